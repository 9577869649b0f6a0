/* libvulkan.so.1 and libandroid.so: each exports one list of names, and forwards them to libpumice.so. */
#include "commands.h"

extern void *pumice_slots[COMMAND_COUNT];

#define FORWARD(slot, type, name, parameters, arguments, failure) \
    type name parameters { return ((type(*) parameters)pumice_slots[slot])arguments; }
#define VOID_FORWARD(slot, name, parameters, arguments) \
    void name parameters { ((void(*) parameters)pumice_slots[slot]) arguments; }
EXPORTS(FORWARD, VOID_FORWARD)
