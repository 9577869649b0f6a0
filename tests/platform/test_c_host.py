"""The driver as a guest in a C program."""

import signal
import subprocess
import time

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


def test_refuses_a_host_that_holds_another_python(guest, tmp_path):
    (tmp_path / "python.c").write_text('const char *Py_GetVersion(void) { return "3.6.15 (default)"; }')
    subprocess.run(["cc", "-shared", "-fPIC", "python.c", "-o", "python.so"], cwd=tmp_path, check=True)
    status, output, errors = guest.run("plain", {"LD_PRELOAD": tmp_path / "python.so"})
    assert (status, output) == (2, f"vkCreateInstance: {vk.ERROR_INCOMPATIBLE_DRIVER}\n")
    assert errors.startswith("pumice: this process runs Python 3.6.15, but Pumice was installed for Python 3.")
    assert errors.count("\n") == 1
