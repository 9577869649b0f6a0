"""The driver as a guest in a C program."""

import resource
import signal
import sys
import sysconfig
import time
from pathlib import Path

import pytest

from harness import LIBRARY_FOLDER, vk

OK = (0, "ok\n", "")
DIRECT = LIBRARY_FOLDER / "libvulkan.so.1"


@pytest.mark.parametrize("library", ["libvulkan.so.1", DIRECT, LIBRARY_FOLDER / "libvulkan.so"], ids=str)
def test_computes_in_an_empty_environment(guest, library):
    assert guest.run("plain", library=library) == OK


def test_ignores_the_hosts_python_variables(guest, tmp_path):
    for name in ("pumice", "os", "typing", "sitecustomize", "_cffi_backend"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the host\\'s module was imported')")
    env = {"PYTHONHOME": tmp_path, "PYTHONPATH": tmp_path, "PYTHONVERBOSE": "1", "PYTHONMALLOC": "nonsense"}
    assert guest.run("plain", env) == OK


def test_leaves_signals_locale_environment_and_float_mode_alone(guest):
    assert guest.run("untouched", {"LANG": "C.UTF-8", "PUMICE_THREADS": "2"}) == OK


def test_outlives_the_thread_that_loaded_it_and_repeated_unloading(guest):
    assert guest.run("threads") == OK


def test_host_forks_and_execs_while_a_shader_runs(guest):
    assert guest.run("fork") == OK


def test_a_forked_child_gets_errors_from_its_parents_device_and_computes_on_its_own(guest):
    assert guest.run("children", {"PUMICE_THREADS": "2"}) == OK


def test_a_child_forked_in_the_middle_of_a_call_gets_errors(guest):
    assert guest.run("fork-in-call") == OK


def test_host_replaces_its_environment(guest):
    assert guest.run("environment") == OK


@pytest.mark.parametrize("scene", ["compile-in-handler", "compile-in-destructor"])
def test_a_shader_is_compiled_while_the_host_exits(guest, scene):
    assert guest.run(scene, {"LATE_SHADER": guest.other_shader}) == OK


@pytest.mark.parametrize("scene", ["exit-busy", "exit-spinning", "exit-handler"])
def test_host_exits_without_waiting(guest, scene):
    assert guest.run(scene, {"PUMICE_TIMEOUT": "off"}) == OK


@pytest.mark.parametrize(("scene", "status"), [("wait", -signal.SIGINT), ("wait-with-handler", 40 + signal.SIGINT)])
def test_ctrl_c_ends_a_host_that_is_waiting(guest, scene, status):
    def default_interrupt():  # a shell starts background jobs with SIGINT ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with guest.start(scene, {"PUMICE_TIMEOUT": "off"}, preexec_fn=default_interrupt) as process:
        try:
            assert process.stdout.readline() == "waiting\n"
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == status
        finally:
            process.kill()


def test_a_bad_setting_gives_one_line_and_a_code(guest):
    status, output, errors = guest.run("plain", {"PUMICE_THREADS": "many"}, library=DIRECT)
    assert (status, output) == (2, f"vkCreateInstance: {vk.ERROR_INITIALIZATION_FAILED}\n")
    assert errors == "pumice: PUMICE_THREADS='many' is not valid: expected a whole number from 1 to 256\n"


def test_a_bad_setting_is_reported_once_through_the_loader(guest):
    status, _, errors = guest.run("plain", {"PUMICE_CPU": "z80"})
    assert status == 2
    assert errors.count("pumice: PUMICE_CPU='z80' is not valid") == 1


def test_host_starts_and_ends_a_python_of_its_own_after_its_first_call(guest):
    name = f"libpython{sysconfig.get_python_version()}.so.1.0"
    library = next(Path(sys.base_prefix).glob(f"lib/{name}"), name)
    assert guest.run("python-later", {"LIBPYTHON": library, "PYTHONHOME": sys.base_prefix}) == OK


def test_another_python_in_the_host_is_never_called(guest, compile_library):
    names = ["Py_IsInitialized", "Py_GetVersion", "PyGILState_Ensure", "PyDict_New", "PyModule_Create2", "PyErr_Clear"]
    python = compile_library("".join(f"void {name}(void) {{ __builtin_trap(); }}" for name in names))
    assert guest.run("plain", {"LD_PRELOAD": python}) == OK


def test_with_no_libpython_one_line_says_what_to_install(guest, no_libpython):
    for library in ("libvulkan.so.1", DIRECT):
        status, output, errors = guest.run("plain", no_libpython, library=library)
        assert (status, output) == (2, f"vkCreateInstance: {vk.ERROR_INCOMPATIBLE_DRIVER}\n")
        (line,) = errors.splitlines()
        assert line.startswith("pumice: cannot find libpython3.") and "install it" in line


@pytest.mark.parametrize("scene", ["plain", "exit-busy", "children"])
def test_a_host_that_can_have_no_further_linker_namespace(guest, compile_library, scene):
    source = """
    #define _GNU_SOURCE
    #include <dlfcn.h>
    void *dlmopen(Lmid_t namespace, const char *name, int flags) { return namespace ? 0 : dlopen(name, flags); }
    """
    assert guest.run(scene, {"LD_PRELOAD": compile_library(source)}) == OK


def test_the_address_sanitizer_reports_the_hosts_leaks_alone(guest, tmp_path):
    sanitized = type(guest)(tmp_path, "-fsanitize=address")
    assert sanitized.run("threads") == OK
    status, _, errors = sanitized.run("leak")
    assert status == 1
    assert "SUMMARY: AddressSanitizer: 12345 byte(s) leaked in 1 allocation(s)." in errors


def test_under_valgrind_code_is_made_for_valgrinds_cpu_and_memcheck_finds_nothing(guest, tmp_path):
    """That has no AVX-512, so the code that a plain run has just cached would be fatal there."""
    cache, valgrind = {"PUMICE_CACHE": tmp_path}, ["/usr/bin/valgrind", "-q"]
    assert guest.run("plain", cache) == OK
    assert guest.run("plain", cache, under=[*valgrind, "--tool=none"]) == OK
    assert guest.run("plain", cache, under=[*valgrind, "--undef-value-errors=no"]) == OK


def test_computes_in_little_address_space(guest):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))

    assert guest.run("plain", {"PUMICE_THREADS": "2"}, preexec_fn=limit) == OK
