/* Joins the process's interpreter or starts a private one, then runs pumice/abi/bootstrap.py.
 *
 * Python is reached only through dlsym. Linking libpython would put a second copy into Python hosts. */
#include <Python.h>
#include <dlfcn.h>
#include <signal.h>

#include "bootstrap.h"

#define PYTHON_API(X)                                                                                             \
    X(Py_IsInitialized) X(Py_PreInitialize) X(Py_InitializeFromConfig) X(Py_AddPendingCall) X(Py_DecRef)          \
    X(PyPreConfig_InitIsolatedConfig) X(PyConfig_InitIsolatedConfig) X(PyConfig_SetBytesString) X(PyConfig_Clear) \
    X(PyStatus_Exception) X(PyEval_SaveThread) X(PyEval_EvalCode) X(PyGILState_Ensure) X(PyGILState_Release)      \
    X(PyGILState_Check) X(PyImport_ImportModule) X(PyObject_CallMethod) X(PyObject_CallFunction) X(PyDict_New)    \
    X(PyDict_GetItemString) X(PyUnicode_DecodeFSDefault) X(PyErr_Clear) X(PyErr_SetObject) X(PyGC_Disable)        \
    X(PyGC_Enable)
#define DECLARE(name) __typeof__(name) *name;
#define LOOK_UP(name) if (!(py.name = dlsym(library, #name))) return false;

static struct { PYTHON_API(DECLARE) } py;
static int (*is_finalizing)(void);
static bool ours;

static bool look_up(void *library)
{
    PYTHON_API(LOOK_UP)
    is_finalizing = dlsym(library, PY_MINOR_VERSION >= 13 ? "Py_IsFinalizing" : "_Py_IsFinalizing");
    return is_finalizing != NULL;
}

/* Isolated: no PYTHON* variable is read, and locale, stdio and signal handlers stay the host's. */
static bool initialize(const Install *install)
{
    PyPreConfig early;
    py.PyPreConfig_InitIsolatedConfig(&early);
    early.utf8_mode = 1;
    PyStatus status = py.Py_PreInitialize(&early);
    if (!py.PyStatus_Exception(status)) {
        char executable[PATH_MAX + 32];
        snprintf(executable, sizeof executable, "%s/bin/python" PYTHON_VERSION, install->environment);
        PyConfig config;
        py.PyConfig_InitIsolatedConfig(&config);
        config.site_import = 0;
        py.PyConfig_SetBytesString(&config, &config.home, install->prefix);
        py.PyConfig_SetBytesString(&config, &config.executable, executable);
        status = py.Py_InitializeFromConfig(&config);
        py.PyConfig_Clear(&config);
    }
    if (py.PyStatus_Exception(status)) {
        complain("cannot start the Python in %s: %s", install->prefix, status.err_msg ? status.err_msg : "it exited");
        return false;
    }
    /* The first import of _signal takes SIGINT, whoever makes it. Get that over with, and undo it. */
    struct sigaction host;
    sigaction(SIGINT, NULL, &host);
    py.Py_DecRef(py.PyImport_ImportModule("_signal"));
    sigaction(SIGINT, &host, NULL);
    py.PyEval_SaveThread();
    return ours = true;
}

static bool run_bootstrap(const Install *install, PumiceShim *shim)
{
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/abi/bootstrap.py", install->package);
    PyGILState_STATE gil = py.PyGILState_Ensure();
    PyObject *globals = py.PyDict_New(), *machinery, *loader = NULL, *code = NULL, *ran = NULL, *started = NULL;
    if ((machinery = py.PyImport_ImportModule("_frozen_importlib_external")) &&
        (loader = py.PyObject_CallMethod(machinery, "SourceFileLoader", "sN", "bootstrap",
                                         py.PyUnicode_DecodeFSDefault(path))) &&
        (code = py.PyObject_CallMethod(loader, "get_code", "s", "bootstrap")) &&
        (ran = py.PyEval_EvalCode(code, globals, globals)))
        started = py.PyObject_CallFunction(py.PyDict_GetItemString(globals, "start"), "NNKi",
                                           py.PyUnicode_DecodeFSDefault(install->package),
                                           py.PyUnicode_DecodeFSDefault(install->environment),
                                           (unsigned long long)(uintptr_t)shim, ours);
    if (!started) {
        py.PyErr_Clear();
        complain("cannot run %s; reinstall Pumice", path);
    }
    PyObject *references[] = {started, ran, code, loader, machinery, globals};
    for (size_t i = 0; i < sizeof references / sizeof *references; i++)
        py.Py_DecRef(references[i]);
    py.PyGILState_Release(gil);
    return shim->bind != NULL;
}

bool start_python(PumiceShim *shim)
{
    static Install install;
    if (!locate_install(&install)) {
        complain("cannot find where libpumice.so is installed");
        return false;
    }
    /* A host may have loaded Python privately; this makes its symbols visible. */
    dlopen("libpython" PYTHON_VERSION ".so.1.0", RTLD_LAZY | RTLD_GLOBAL | RTLD_NOLOAD);
    const char *(*host_version)(void) = dlsym(RTLD_DEFAULT, "Py_GetVersion");
    int (*host_running)(void) = dlsym(RTLD_DEFAULT, "Py_IsInitialized");
    if (host_version && strncmp(host_version(), PYTHON_VERSION ".", strlen(PYTHON_VERSION "."))) {
        const char *version = host_version();
        complain("this process runs Python %.*s, but Pumice was installed for Python " PYTHON_VERSION
                 "; install it with the process's Python", (int)strcspn(version, " "), version);
        return false;
    }
    bool running = host_running && host_running();
    void *library = running ? RTLD_DEFAULT : open_libpython(&install);
    if (!(running || library) || !look_up(library)) {
        complain("cannot find libpython" PYTHON_VERSION ".so.1.0; install it (libpython" PYTHON_VERSION
                 " on Debian and Ubuntu) or use a Python built with --enable-shared");
        return false;
    }
    return (running || initialize(&install)) && run_bootstrap(&install, shim);
}

bool python_is_ours(void) { return ours; }
bool python_is_finalizing(void) { return !ours && is_finalizing && is_finalizing(); }
bool python_is_running_here(void) { return py.PyGILState_Check(); }

/* As in abi/collector.py. It has to happen here, since cffi allocates before any of the driver's Python runs. */
int python_hold_collector(PumiceShim *shim)
{
    PyGILState_STATE state = py.PyGILState_Ensure();
    shim->collector_holds++;
    shim->collector_was_on |= py.PyGC_Disable();
    return state;
}

void python_release_collector(PumiceShim *shim, int state)
{
    if (--shim->collector_holds <= 0 && shim->collector_was_on) {
        shim->collector_was_on = false;
        py.PyGC_Enable();
    }
    py.PyGILState_Release(state);
}

static int raise_now(void *exception)
{
    py.PyErr_SetObject((PyObject *)((PyObject *)exception)->ob_type, exception);
    return -1;
}

void python_raise_later(uint64_t exception) { py.Py_AddPendingCall(raise_now, (void *)exception); }
