"""PUMICE_ATTACHMENTS shows what a program that never presents has drawn."""

import numpy as np
import pytest
from PIL import Image

from harness import Gpu, vk

ORANGE = "layout(location = 0) out vec4 color; void main() { color = vec4(1, 0.2, 0, 1); gl_FragDepth = 0.25; }"


def pictures(folder):
    return {path.name: np.asarray(Image.open(path)) for path in sorted(folder.iterdir())}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("B8G8R8A8_UNORM", (255, 51, 0, 255)),
        ("R8G8B8A8_SRGB", (255, 124, 0, 255)),
        ("R16G16B16A16_SFLOAT", (255, 51, 0, 255)),
        ("A2B10G10R10_UNORM_PACK32", (255, 51, 0, 255)),
        ("R32G32_SFLOAT", (255, 51, 0)),
    ],
)
def test_a_colour_attachment_of_any_format_becomes_a_picture(tmp_path, name, expected):
    with Gpu(env={"PUMICE_ATTACHMENTS": tmp_path}) as gpu:
        gpu.draw(ORANGE, size=(21, 10), format=getattr(vk, f"FORMAT_{name}"))
    (picture,) = pictures(tmp_path).values()
    assert picture.shape[:2] == (10, 21)
    assert (picture == expected).all()


def test_passes_sort_in_order_with_their_depth_stencil_and_integers(tmp_path):
    with Gpu(env={"PUMICE_ATTACHMENTS": tmp_path}) as gpu:
        depth = gpu.image((16, 16), vk.FORMAT_D32_SFLOAT_S8_UINT, samples=4)
        gpu.draw(ORANGE, samples=4, depth=depth, clear_depth=(1.0, 7))
        counts = "layout(location = 0) out ivec2 color; void main() { color = ivec2(-5, 1000); }"
        gpu.draw(counts, format=vk.FORMAT_R16G16_SINT)
    assert [(name, picture[3, 3].tolist()) for name, picture in pictures(tmp_path).items()] == [
        ("run001-pass0000001-color0.png", [255, 51, 0, 255]),
        ("run001-pass0000001-depth.png", 0x4000),
        ("run001-pass0000001-stencil.png", 7),
        ("run001-pass0000002-color0.png", [0, 255, 0]),
    ]


def test_the_pictures_of_an_earlier_run_are_kept(tmp_path):
    earlier = tmp_path / "run001-pass0000001-color0.png"
    earlier.write_bytes(b"earlier")
    with Gpu(env={"PUMICE_ATTACHMENTS": tmp_path}) as gpu:
        gpu.draw(ORANGE)
    assert earlier.read_bytes() == b"earlier"
    assert (tmp_path / "run002-pass0000001-color0.png").exists()


def test_a_folder_that_cannot_be_made_is_reported_once_and_drawing_goes_on(tmp_path, capfd):
    (tmp_path / "file").touch()
    with Gpu(env={"PUMICE_ATTACHMENTS": tmp_path / "file" / "folder"}) as gpu:
        for _ in range(2):
            assert (gpu.draw(ORANGE) == (255, 51, 0, 255)).all()
    assert capfd.readouterr().err.count("cannot write attachments") == 1
