"""The pytest plugin, in a project of its own."""

import subprocess
import textwrap

import pytest

from pumice.testing import install


@pytest.fixture
def project(tmp_path, user_environment):
    def run_pytest(source, *flags, **variables):
        (tmp_path / "test_app.py").write_text(textwrap.dedent(source))
        command = ["pytest", "-q", "-p", "no:cacheprovider", *flags]
        return subprocess.run(command, cwd=tmp_path, env=user_environment | variables, capture_output=True, text=True)

    return run_pytest


def test_goldens_are_missing_then_updated_then_compared_under_xdist(project, program, tmp_path):
    source = """
        import os, pytest

        @pytest.mark.parametrize("label", ["a/b", "a:b"])
        def test_frame(pumice, label):
            run = pumice.run([os.environ["APP"]])
            pumice.assert_golden(run.frames[int(os.environ["FRAME"]) + (label == "a:b")])
    """
    app = program("correct")
    missing = project(source, APP=app, FRAME="0")
    assert "2 failed" in missing.stdout
    assert "--pumice-update" in missing.stdout
    assert "2 passed" in project(source, "-n2", "--pumice-update", APP=app, FRAME="0").stdout
    assert len(list(tmp_path.glob("goldens/test_app/test_frame*.png"))) == 2
    assert "2 passed" in project(source, APP=app, FRAME="0").stdout
    changed = project(source, "-n2", APP=app, FRAME="5")
    assert f"{64 * 48 - 8 * 8} of {64 * 48} pixels" in changed.stdout
    assert len(list(tmp_path.glob("pumice-failures/test_app/*.png"))) == 6


def test_two_pictures_cannot_share_a_golden(project):
    source = """
        import numpy

        def test_twice(pumice):
            for level in (0, 1):
                pumice.assert_golden(numpy.full((2, 2), level, numpy.uint8))
    """
    assert "a name of its own" in project(source, "--pumice-update").stdout


def test_a_suite_that_does_not_use_it_pays_nothing(project):
    source = """
        import os, sys

        def test_untouched():
            assert {name for name in sys.modules if name.startswith(("pumice", "numpy", "PIL", "cffi"))} == {
                "pumice", "pumice.testing", "pumice.testing.plugin"
            }
            assert "VK_ICD_FILENAMES" not in os.environ
    """
    assert "1 passed" in project(source).stdout


def test_the_flag_chooses_pumice_before_any_conftest_is_imported(project, tmp_path):
    (tmp_path / "conftest.py").write_text("import os\nSEEN = os.environ['VK_DRIVER_FILES']\n")
    source = f"""
        import conftest

        def test_chosen():
            assert conftest.SEEN == {install.MANIFEST!r}
    """
    assert "1 passed" in project(source, "--pumice", VK_DRIVER_FILES="/other.json").stdout
