/* Starts the driver's own interpreter, and runs the script that attaches the driver to this library.
 *
 * Python is reached only through dlsym: this library lives among the host's, which may include another Python. */
#include <Python.h>
#include <dlfcn.h>
#include <signal.h>
#include <sys/mman.h>

#include "bootstrap.h"

#define PYTHON_API(X)                                                                                           \
    X(Py_PreInitialize) X(Py_InitializeFromConfig) X(Py_DecRef) X(PyPreConfig_InitIsolatedConfig)               \
    X(PyConfig_InitIsolatedConfig) X(PyConfig_SetBytesString) X(PyConfig_Clear) X(PyStatus_Exception)           \
    X(PyEval_SaveThread) X(PyEval_EvalCode) X(PyGILState_Ensure) X(PyGILState_Release) X(PyGILState_Check)      \
    X(PyImport_ImportModule) X(PyObject_CallMethod) X(PyObject_CallFunction) X(PyDict_New)                      \
    X(PyDict_GetItemString) X(PyUnicode_DecodeFSDefault) X(PyUnicode_FromFormat) X(PyUnicode_AsUTF8AndSize)     \
    X(PyErr_Fetch) X(PyErr_Clear) X(PyOS_BeforeFork) X(PyOS_AfterFork_Parent) X(PyOS_AfterFork_Child)      \
    X(PyObject_SetArenaAllocator)
#define DECLARE(name) __typeof__(name) *name;
#define LOOK_UP(name)                                                   \
    if (!(py.name = dlsym(library, #name))) {                           \
        complain("%s has no " #name "; reinstall Python", LIBPYTHON);   \
        return false;                                                   \
    }

static struct { PYTHON_API(DECLARE) } py;

static bool look_up(void *library)
{
    PYTHON_API(LOOK_UP)
    return true;
}

/* Python soon fills each arena, and pages cost far less together than by a fault each. */
static void *map_arena(void *context, size_t size)
{
    void *arena = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    return arena == MAP_FAILED ? NULL : arena;
}

static void unmap_arena(void *context, void *arena, size_t size) { munmap(arena, size); }

/* Isolated: no PYTHON* variable is read, and locale, stdio and signal handlers stay the host's. */
bool start_own_python(void *library, const Install *install)
{
    if (!look_up(library))
        return false;
    py.PyObject_SetArenaAllocator(&(PyObjectArenaAllocator){NULL, map_arena, unmap_arena});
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
        complain("cannot start the Python in %s: %s; reinstall it", install->prefix,
                 status.err_msg ? status.err_msg : "it exited");
        return false;
    }
    /* The first import of _signal takes SIGINT, whoever makes it. Get that over with, and undo it. */
    struct sigaction host;
    sigaction(SIGINT, NULL, &host);
    py.Py_DecRef(py.PyImport_ImportModule("_signal"));
    sigaction(SIGINT, &host, NULL);
    py.PyEval_SaveThread();
    return true;
}

static void report_failure(const Install *install)
{
    PyObject *kind, *error, *traceback;
    py.PyErr_Fetch(&kind, &error, &traceback);
    PyObject *text = py.PyUnicode_FromFormat("%S", error ? error : kind);
    const char *cause = text ? py.PyUnicode_AsUTF8AndSize(text, NULL) : NULL;
    complain("cannot load the driver in %s, so reinstall Pumice: %s", install->package, cause ? cause : "it failed");
    py.PyErr_Clear();
}

/* Run the named file of pumice/abi, which cannot be imported yet, and call its `start`. */
bool run_script(void *library, const Install *install, const char *name)
{
    if (!look_up(library))
        return false;
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/abi/%s.py", install->package, name);
    PyGILState_STATE gil = py.PyGILState_Ensure();
    PyObject *globals = py.PyDict_New(), *machinery, *loader = NULL, *code = NULL, *ran = NULL, *started = NULL;
    if ((machinery = py.PyImport_ImportModule("_frozen_importlib_external")) &&
        (loader = py.PyObject_CallMethod(machinery, "SourceFileLoader", "sN", name,
                                         py.PyUnicode_DecodeFSDefault(path))) &&
        (code = py.PyObject_CallMethod(loader, "get_code", "s", name)) &&
        (ran = py.PyEval_EvalCode(code, globals, globals)))
        started = py.PyObject_CallFunction(py.PyDict_GetItemString(globals, "start"), "NNK",
                                           py.PyUnicode_DecodeFSDefault(install->package),
                                           py.PyUnicode_DecodeFSDefault(install->site),
                                           (unsigned long long)(uintptr_t)&shim);
    if (!started)
        report_failure(install);
    PyObject *references[] = {started, ran, code, loader, machinery, globals};
    for (size_t i = 0; i < sizeof references / sizeof *references; i++)
        py.Py_DecRef(references[i]);
    py.PyGILState_Release(gil);
    return started != NULL;
}

bool python_is_running_here(void) { return py.PyGILState_Check(); }

/* What os.fork does around the system call. The GIL, held throughout, guards `forking`. */
static PyGILState_STATE forking;

void python_before_fork(void)
{
    PyGILState_STATE state = py.PyGILState_Ensure();
    shim.around_fork(true);
    py.PyOS_BeforeFork();
    forking = state;
}

void python_after_fork(bool in_child)
{
    PyGILState_STATE state = forking;
    (in_child ? py.PyOS_AfterFork_Child : py.PyOS_AfterFork_Parent)();
    shim.around_fork(false);
    py.PyGILState_Release(state);
}
