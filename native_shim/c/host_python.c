/* All that touches an interpreter of the host's: its signal handlers, and sharing it when the driver can have none
 * of its own. abi/shared.py is the other half of that fallback. */
#include <Python.h>
#include <dlfcn.h>
#include <pthread.h>
#include <sys/syscall.h>

#include "bootstrap.h"

/* Every Python 3 has the first list. */
#define SIGNAL_API(X)                                                                                  \
    X(Py_IsInitialized) X(Py_GetVersion) X(Py_AddPendingCall) X(PyGILState_GetThisThreadState)         \
    X(PyGILState_Ensure) X(PyGILState_Release) X(PyErr_CheckSignals) X(PyErr_Fetch) X(PyErr_SetObject) \
    X(PyErr_NormalizeException) X(Py_DecRef)
#define SHARING_API(X) X(PyGC_Disable) X(PyGC_Enable)
#define DECLARE(name) __typeof__(name) *name;
#define LOOK_UP(name) if (!(host.name = dlsym(RTLD_DEFAULT, #name))) return false;

static struct { SIGNAL_API(DECLARE) SHARING_API(DECLARE) } host;

bool host_has_python(void)
{
    dlopen(LIBPYTHON, RTLD_LAZY | RTLD_GLOBAL | RTLD_NOLOAD); /* one that it loaded privately becomes visible */
    return dlsym(RTLD_DEFAULT, "Py_IsInitialized");
}

static bool host_runs_python(void)
{
    SIGNAL_API(LOOK_UP)
    return host.Py_IsInitialized();
}

static int raise_now(void *exception)
{
    host.PyErr_SetObject((PyObject *)((PyObject *)exception)->ob_type, exception);
    return -1;
}

/* Python runs its handlers on the main thread, between bytecodes, so Ctrl-C would do nothing until a wait had ended.
 * What a handler raises here is raised again once the call has returned. */
uint64_t host_is_interrupted(void)
{
    if (syscall(SYS_gettid) != getpid() || !host_runs_python() || !host.PyGILState_GetThisThreadState())
        return false;
    PyGILState_STATE state = host.PyGILState_Ensure();
    bool raised = host.PyErr_CheckSignals() < 0;
    if (raised) {
        PyObject *kind, *exception, *traceback;
        host.PyErr_Fetch(&kind, &exception, &traceback);
        host.PyErr_NormalizeException(&kind, &exception, &traceback);
        host.Py_DecRef(kind);
        host.Py_DecRef(traceback);
        host.Py_AddPendingCall(raise_now, exception);
    }
    host.PyGILState_Release(state);
    return raised;
}

/* The fallback. */

static bool shared;
static int (*is_finalizing)(void);
static __thread void *deferred_exception;

static void raise_in_host(uint64_t exception) { deferred_exception = (void *)exception; }

bool can_share_python(void)
{
    if (!host_has_python() || !host_runs_python() ||
        strncmp(host.Py_GetVersion(), PYTHON_VERSION ".", strlen(PYTHON_VERSION ".")))
        return false;
    SHARING_API(LOOK_UP)
    is_finalizing = dlsym(RTLD_DEFAULT, PY_MINOR_VERSION >= 13 ? "Py_IsFinalizing" : "_Py_IsFinalizing");
    return is_finalizing != NULL;
}

bool share_python(const Install *install)
{
    shim.raise_in_host = raise_in_host;
    shared = true;
    return run_script(RTLD_DEFAULT, install, "shared");
}

bool python_is_shared(void) { return shared; }
bool shared_python_is_gone(void) { return shared && is_finalizing(); }

/* The collector has to be held from here, since cffi allocates before any of the driver's Python runs. */
int enter_shared_python(void)
{
    PyGILState_STATE state = host.PyGILState_Ensure();
    shim.collector_holds++;
    shim.collector_was_on |= host.PyGC_Disable();
    return state;
}

void leave_shared_python(int state)
{
    if (--shim.collector_holds <= 0 && shim.collector_was_on) {
        shim.collector_was_on = false;
        host.PyGC_Enable();
    }
    if (deferred_exception && !shim.entered()) {
        host.Py_AddPendingCall(raise_now, deferred_exception);
        deferred_exception = NULL;
    }
    host.PyGILState_Release(state);
}
