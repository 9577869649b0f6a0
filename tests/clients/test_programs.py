"""Real programs from packages, each run on Pumice and on lavapipe by the runners in tools/clients."""

import numpy as np
import pytest

from harness import MANIFEST
from tools.bench.drivers import installed_peers
from tools.clients import pictures
from tools.clients.__main__ import main


@pytest.mark.parametrize(
    ("client", "checks"), [("vkd3d", 2), ("replay", 4), ("ffmpeg", 5), ("ncnn", 2), ("zink", 2), ("webgl", 4)]
)
def test_a_client_agrees_with_its_reference(client, checks, tmp_path, capsys):
    status = main([client, "--icd", str(MANIFEST), "-o", str(tmp_path)])
    printed = capsys.readouterr()
    assert (status, printed.out.count("ok  ")) == (0, checks), printed.out + printed.err


def test_a_folder_that_is_not_a_checkout_is_refused(tmp_path, capsys):
    assert main(["pygfx", str(tmp_path), "-o", str(tmp_path)]) == 2
    assert "is not a checkout of pygfx" in capsys.readouterr().err


def test_a_run_on_another_device_is_refused(tmp_path, capsys):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/testutils.py").touch()
    (tmp_path / "tests/test_it.py").write_text("def test_it(): pass")
    lavapipe = installed_peers()[0].manifest
    assert main(["wgpu", str(tmp_path), "--icd", str(lavapipe), "-o", str(tmp_path)]) == 2
    assert "wgpu used llvmpipe" in capsys.readouterr().err


def test_opengl_on_another_device_is_refused(tmp_path, capsys):
    assert main(["zink", "--icd", str(installed_peers()[0].manifest), "-o", str(tmp_path)]) == 2
    assert "llvmpipe" in capsys.readouterr().err


def test_pictures_differ_by_the_share_of_pixels_past_the_tolerance():
    reference = np.zeros((10, 10, 3), np.uint8)
    assert not pictures.compare("blank", reference, reference).good
    reference[0, 0] = 200
    assert pictures.compare("faint", reference + 8, reference).good
    marked = reference.copy()
    marked[5, 5, 1] = 9
    assert not pictures.compare("marked", marked, reference).good
