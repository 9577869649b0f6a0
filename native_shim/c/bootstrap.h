/* Declarations shared by the parts of libpumice.so. */
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "shim_state.h"

#define EXPORT __attribute__((visibility("default")))
#define LIBPYTHON "libpython" PYTHON_VERSION ".so.1.0"

/* Where the driver is installed, and the Python that it was installed for. */
typedef struct {
    char package[PATH_MAX];     /* the pumice folder */
    char environment[PATH_MAX]; /* the venv or prefix that it is installed in */
    char site[PATH_MAX];        /* the folder of its dependencies */
    char bridge[PATH_MAX];
    char prefix[PATH_MAX]; /* the Python installation that `libpython` belongs to */
    char libpython[PATH_MAX];
} Install;

/* dispatch.c */
extern PumiceShim shim;
void prepare_commands(void);
void refuse_commands(void);

/* process.c */
bool start(void);
bool has_started(void);
int64_t enter(void);
void leave(int64_t entry);
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* install.c */
bool locate_install(Install *install);
bool locate_libpython(Install *install);

/* namespace.c */
void *open_namespace(const Install *install);
void adopt_thread(void);

/* python.c. A function that fails has printed one line. */
bool start_own_python(void *library, const Install *install);
bool run_script(void *library, const Install *install, const char *name);
bool python_is_running_here(void);
void python_before_fork(void);
void python_after_fork(bool in_child);

/* host_python.c */
uint64_t host_is_interrupted(void);
bool host_has_python(void);
bool can_share_python(void);
bool share_python(const Install *install);
bool python_is_shared(void);
bool shared_python_is_gone(void);
int enter_shared_python(void);
void leave_shared_python(int state);
