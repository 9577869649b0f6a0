"""`pumice sweep`: it passes programs that get it right, and finds each planted bug."""

import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from pumice.display.scenario import MAX_EVENTS


def outcomes(run):
    """The table's rows, without the plain run's."""
    rows = [re.split(r"  +", line) for line in run.stdout.strip().split("\n\n")[0].splitlines()[2:]]
    return {name: outcome for name, outcome, _ in rows}


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("exclusive", [], {"resize", "minimize", "rotate", "focus-loss", "surface-loss", "unplug", "device-loss"}),
        ("correct", [], {"suboptimal", "image-count-minimum", "image-order-shuffled", "format-order-reversed"}),
        ("android", ["--direct"], {"resize", "resize-at-start", "minimize", "rotate", "surface-loss", "device-loss"}),
        ("direct_display", [], {"surface-loss", "unplug", "device-loss", "out-of-memory-vkCreateSwapchainKHR"}),
    ],
)
def test_the_examples_survive_everything(cli, program, name, flags, expected):
    run = cli("sweep", *flags, "--", program(name))
    assert run.returncode == 0, run.stdout + run.stderr
    assert set(outcomes(run).values()) == {"survived"}
    assert expected <= set(outcomes(run))


@pytest.mark.parametrize(
    ("name", "flags", "fault", "outcome", "evidence"),
    [
        ("ignores_out_of_date", [], "resize", "stopped presenting", "VK_ERROR_OUT_OF_DATE_KHR"),
        ("zero_swapchain", [], "minimize", "broke a rule", "imageExtent-01689"),
        ("never_retakes_exclusivity", [], "focus-loss", "stopped presenting", "EXCLUSIVE_MODE_LOST"),
        ("second_android_surface", ["--direct"], "surface-loss", "exited with an error", "NATIVE_WINDOW_IN_USE"),
        ("spins_on_device_loss", ["--accept", "device-loss"], "device-loss", "hung", "VK_ERROR_DEVICE_LOST"),
    ],
)
def test_a_planted_bug_is_found_under_its_fault_and_not_under_another(
    cli, program, name, flags, fault, outcome, evidence
):
    harmless = "rotate" if fault == "surface-loss" else "surface-loss"
    run = cli("sweep", *flags, "--faults", f"{fault},{harmless}", "--", program(name))
    assert run.returncode == 1, run.stdout + run.stderr
    assert (outcomes(run)[fault], outcomes(run)[harmless]) == (outcome, "survived")
    assert evidence in run.stdout


@pytest.mark.parametrize(
    ("assumption", "run_name", "outcome", "evidence"),
    [
        ("suboptimal-gives-no-image", "suboptimal", "broke a rule", "semaphore-01286"),
        ("count-is-as-asked", "image-count-extra", "crashed", "SIGABRT"),
        ("three-images-are-allowed", "image-count-maximum", "broke a rule", "minImageCount-01272"),
        ("images-take-turns", "image-order-newest", "showed other pictures", "frame 1 differs"),
        ("bgra-is-first", "format-order-rgba-first", "crashed", "SIGABRT"),
    ],
)
def test_what_only_most_drivers_do_cannot_be_relied_on(cli, program, assumption, run_name, outcome, evidence):
    fault = "-".join(run_name.split("-")[:2])
    run = cli("sweep", "--faults", f"{fault},resize", "--", program("assumes"), ASSUME=assumption)
    assert (run.returncode, outcomes(run)[run_name], outcomes(run)["resize"]) == (1, outcome, "survived")
    assert evidence in run.stdout


def test_pictures_that_differ_from_run_to_run_are_no_finding(cli, program):
    changeable = ["sh", "-c", 'echo >> runs; exec "$0" demo --count 10 --size $(wc -l < runs)x8', "pumice"]
    assert cli("sweep", "--faults", "image-order", "-j1", "--", *changeable).returncode == 0


def test_a_window_that_stops_is_named_though_another_draws_on(cli, program):
    run = cli("sweep", "--faults", "resize", "--", program("two_windows"), FORGET="1")
    assert (run.returncode, outcomes(run)["resize"]) == (1, "stopped presenting")
    assert "window 1 showed no frame after the fault" in run.stdout
    assert cli("sweep", "--faults", "resize,surface-loss", "--", program("two_windows")).returncode == 0


def test_an_x_window_is_minimised_as_x_does_it_and_is_zero_sized_only_on_request(cli, program, x_display, tmp_path):
    run = cli("sweep", "--junit", "junit.xml", "--", program("x_toolkit"), DISPLAY=x_display)
    assert (run.returncode, outcomes(run)["minimize"]) == (0, "survived"), run.stdout
    assert "zero-size" not in run.stdout
    assert (tmp_path / "junit.xml").read_text().count("minimised") == 1
    run = cli("sweep", "--faults", "zero-size", "--", program("x_toolkit"), DISPLAY=x_display)
    assert outcomes(run) == {"zero-size": "broke a rule"}


def test_a_scenario_of_the_largest_legal_size_can_be_swept_and_its_runs_replayed(cli, program, tmp_path):
    (tmp_path / "long.toml").write_text('[[event]]\nafter_frame = 2\ndo = "gain-focus"\n' * MAX_EVENTS)
    run = cli("sweep", "--scenario", "long.toml", "--faults", "minimize", "--keep", "kept", "--", program("correct"))
    assert (run.returncode, outcomes(run)) == (0, {"minimize": "survived"})
    assert cli("run", "--scenario", "kept/minimize/scenario.toml", "--", program("correct")).returncode == 0


def test_the_frames_before_a_crash_are_on_the_page(cli, x_display, tmp_path):
    run = cli("sweep", "--faults", "device-loss", "--report", "page.html", "vkcube", "--c", "10", DISPLAY=x_display)
    assert outcomes(run) == {"device-loss": "crashed"}
    card = (tmp_path / "page.html").read_text().split('<details id="device-loss"')[1].split("</details>")[0]
    assert re.findall(r"<figcaption>frame (\d)", card) == ["2", "3"]


def test_a_program_that_never_exits_is_swept_and_only_named_error_exits_are_accepted(cli, program):
    flags = ["--max-frames", "10", "--faults", "Rotate,surface-loss", "--faults", "device-loss"]
    run = cli("sweep", *flags, "--accept", "device-loss,surface-loss", "--", program("endless"))
    assert outcomes(run) == {
        "rotate": "survived",
        "surface-loss": "crashed",
        "device-loss": "exited with an error (accepted)",
    }
    assert cli("sweep", "--faults", "device-loss", "--accept", "device-loss", program("endless")).returncode == 0
    assert cli("sweep", "--faults", "device-loss", program("endless")).returncode == 1


def test_a_plain_run_that_fails_is_said_to(cli, program):
    run = cli("sweep", "--", "sh", "-c", '"$0"; echo no settings file >&2; exit 5', program("correct"))
    assert run.returncode == 2
    assert "The plain run already fails" in run.stdout
    assert "no settings file" in run.stderr
    assert "never fired" not in run.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["true"], 2, "never loaded the driver"),
        (["./absent"], 127, "cannot run ./absent"),
        (["--faults", "minimise", "true"], 2, "'minimize'"),
        (["--report", "/dev/null/report.html", "true"], 2, "cannot write"),
    ],
)
def test_a_sweep_that_cannot_be_made_says_why(cli, arguments, status, cause):
    run = cli("sweep", *arguments)
    assert run.returncode == status
    assert cause in run.stderr


def test_a_sweep_that_tested_nothing_does_not_pass(cli, program):
    run = cli("sweep", "--faults", "focus-loss", "--", program("correct"))
    assert run.returncode == 2
    assert "nothing was tested" in run.stdout


def test_a_sweep_that_is_ended_takes_its_runs_with_it(program, tmp_path, user_environment):
    record_pid = ["sh", "-c", 'echo $$ >> pids; exec "$0"', program("spins_on_device_loss")]
    command = ["pumice", "sweep", "--timeout", "600", "--faults", "device-loss", "--", *record_pid]
    pids, deadline = tmp_path / "pids", time.monotonic() + 60
    pids.touch()
    with subprocess.Popen(command, cwd=tmp_path, env=user_environment) as sweep:
        while len(pids.read_text().split()) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        sweep.send_signal(signal.SIGTERM)
        assert sweep.wait(30) != 0
    assert [Path("/proc", pid).exists() for pid in pids.read_text().split()] == [False, False]
