/* The command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include "bench.h"

Options parse_options(int count, char **arguments);

#endif
