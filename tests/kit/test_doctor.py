"""`pumice doctor`, on a healthy install and on each kind of fault."""

import shutil
import subprocess
import sys

from pumice.testing import install


def lines_of(report, level):
    return [line for line in report.splitlines() if line.startswith(level)]


def test_a_healthy_install_has_no_fault(cli):
    run = cli("doctor", VK_ICD_FILENAMES=install.MANIFEST)
    assert (run.returncode, lines_of(run.stdout, "FAULT")) == (0, [])
    assert "drew and presented a frame on Pumice" in run.stdout


def test_each_bad_variable_is_named_with_its_remedy_and_the_frame_is_still_drawn(cli, tmp_path):
    (tmp_path / "file").touch()
    run = cli(
        "doctor",
        VK_ICD_FILENAMES=install.MANIFEST,
        VK_DRIVER_FILES="/old/icd.json",
        VK_LOADER_DRIVERS_DISABLE="*pumice*",
        PUMICE_THREADS="0",
        PUMICE_CPU="pentium",
        PUMICE_SCENARIO="absent.toml",
        PUMICE_FRAME="out",
        PUMICE_CACHE="file/cache",
    )
    faults = lines_of(run.stdout, "FAULT")
    causes = ["PUMICE_CPU", "absent.toml", "PUMICE_THREADS", "overrides VK_ICD_FILENAMES", "VK_LOADER_DRIVERS_DISABLE"]
    assert run.returncode == 1
    assert all(cause in line for cause, line in zip(causes, faults, strict=True))
    assert run.stdout.count("To mend it") == len(faults) + 2
    assert "use PUMICE_FRAMES" in run.stdout
    assert "file/cache cannot be written" in run.stdout
    assert "drew and presented a frame" in run.stdout


def test_a_damaged_install_is_found(tmp_path, user_environment):
    shutil.copytree(install.PACKAGE_FOLDER, tmp_path / "pumice", ignore=shutil.ignore_patterns("libpumice.so"))
    variables = user_environment | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run([sys.executable, "-m", "pumice", "doctor"], env=variables, capture_output=True, text=True)
    assert run.returncode == 1
    assert "libpumice.so" in lines_of(run.stdout, "FAULT")[0]
    assert any("rendering" in line for line in lines_of(run.stdout, "FAULT"))
