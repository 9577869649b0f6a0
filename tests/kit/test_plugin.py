"""The pytest plugin, in a project of its own."""

import subprocess
import textwrap

import pytest

from kit.browser import inspect_in_chromium
from pumice.testing import install

LAVAPIPE = "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json"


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


def test_another_drivers_picture_does_not_become_a_golden(project, tmp_path):
    source = """
        import numpy, wgpu

        def test_offscreen(pumice):
            adapters = wgpu.gpu.enumerate_adapters_sync()
            adapter = min(adapters, key=lambda each: "Pumice" in each.info["device"] or "GL" in each.summary)
            device = adapter.request_device_sync()
            buffer = device.create_buffer_with_data(data=bytes(range(16)), usage=wgpu.BufferUsage.COPY_SRC)
            pumice.assert_golden(numpy.array(device.queue.read_buffer(buffer)).reshape(4, 4))
    """
    for drivers in (LAVAPIPE, f"{LAVAPIPE}:{install.MANIFEST}"):
        refused = project(source, "--pumice-update", VK_ICD_FILENAMES=drivers)
        assert "Pumice did not draw this picture" in refused.stdout, refused.stdout
        assert not (tmp_path / "goldens").exists()
    assert "1 passed" in project(source, "--pumice-update", "--pumice", VK_ICD_FILENAMES=LAVAPIPE).stdout


INSPECTION = """(() => {
    const slider = page.querySelector('input[type=range]'), actual = page.querySelector('.stage .actual');
    slider.value = 20;
    slider.dispatchEvent(new Event('input'));
    return {
        tests: all('summary').map(node => node.textContent),
        title: page.title,
        scripts: page.scripts.length,
        images: all('details').map(node => [...node.querySelectorAll('img')].map(image => image.alt)),
        addresses: all('img').map(image => image.src.slice(0, 15)),
        split: page.defaultView.getComputedStyle(actual).clipPath,
    };
})()"""


@pytest.mark.parametrize("flags", [[], ["-n2"]])
def test_one_page_shows_every_mismatch_with_a_slider_and_goes_when_they_do(project, tmp_path, flags):
    markup = '</summary><script>document.title="run"</script><img src=x> &amp;'
    source = f"""
        import numpy, os, pytest

        @pytest.mark.parametrize("label", [{markup!r}, "same", "new"])
        def test_grey(pumice, label):
            level = 0 if label == "same" else int(os.environ["LEVEL"])
            pumice.assert_golden(numpy.full((6, 8), level, numpy.uint8))
    """
    path = tmp_path / "pumice-failures/golden-mismatches.html"
    project(source, "--pumice-update", "-k", "not new", LEVEL="10")
    assert str(path) in project(source, *flags, LEVEL="200").stdout
    page = inspect_in_chromium(path, INSPECTION)
    assert page["tests"] == [f"test_app.py::test_grey[{label}]" for label in (markup, "new")]
    assert (page["title"], page["scripts"]) == ("Pumice golden images", 1)
    assert page["images"] == [["expected", "actual", "expected", "actual", "difference"], ["actual"]]
    assert set(page["addresses"]) == {"data:image/png;"}
    assert page["split"] == "inset(0px 0px 0px 20%)"
    assert "3 passed" in project(source, *flags, "--pumice-update", LEVEL="200").stdout
    assert not path.exists()
