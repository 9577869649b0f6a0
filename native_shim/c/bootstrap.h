/* Declarations shared by the parts of libpumice.so. */
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "shim_state.h"

#define EXPORT __attribute__((visibility("default")))

/* Where the driver is installed, and the Python that it was installed for. */
typedef struct {
    char package[PATH_MAX];     /* the pumice folder */
    char environment[PATH_MAX]; /* the venv or prefix that holds the dependencies */
    char prefix[PATH_MAX];      /* the Python installation whose libpython was opened */
} Install;

bool locate_install(Install *install);
void *open_libpython(Install *install);

/* Start or join an interpreter and hand it `shim`. On failure one line has been printed. */
bool start_python(PumiceShim *shim);
bool python_is_ours(void);
bool python_is_finalizing(void);
bool python_is_running_here(void);
int python_hold_collector(PumiceShim *shim);
void python_release_collector(PumiceShim *shim, int state);
void python_raise_later(uint64_t exception);

void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
