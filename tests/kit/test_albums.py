"""`pumice animate` and `pumice sheet`."""

import pytest
from PIL import Image, ImageSequence


@pytest.fixture
def frames(tmp_path):
    """Two runs. In the second, frame N has red 20 N, and the window shrinks after frame 4."""
    folder = tmp_path / "frames"
    folder.mkdir()
    Image.new("RGB", (8, 8), "white").save(folder / "run001-frame0000001-w0.png")
    for number in range(1, 8):
        size = (40, 20) if number <= 4 else (20, 10)
        Image.new("RGB", size, (20 * number, 0, 0)).save(folder / f"run002-frame{number:07}-w0.png")
    return folder


def reds(path):
    with Image.open(path) as animation:
        middle = (animation.width // 2, animation.height // 2)
        return [page.convert("RGB").getpixel(middle)[0] for page in ImageSequence.Iterator(animation)]


def test_an_animation_has_the_chosen_frames_of_the_newest_run(cli, frames, tmp_path):
    assert cli("animate", frames, "out.png", "--select", "every:3,last").returncode == 0
    assert reds(tmp_path / "out.png") == [60, 120, 140]


def test_other_pngs_are_taken_in_natural_order(cli, tmp_path):
    for number in (10, 9, 100):
        Image.new("RGB", (4, 4), (number, 0, 0)).save(tmp_path / f"shot{number}.PNG")
    cli("animate", ".", "out/all.png")
    assert reds(tmp_path / "out/all.png") == [9, 10, 100]


def test_a_sheet_shows_every_frame_at_its_own_size(cli, frames, tmp_path):
    assert cli("sheet", frames, "sheet.png", "--columns", "3").returncode == 0
    areas = {color: count for count, color in Image.open(tmp_path / "sheet.png").getcolors(1 << 16)}
    assert [areas[20 * number, 0, 0] for number in range(1, 8)] == [800] * 4 + [200] * 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([".", "out.png"], "has no PNG frames"),
        (["frames", "out.png", "--select", "50-"], "among those chosen"),
        (["frames", "frames/run002-frame0000001-w0.png"], "is one of the frames"),
        (["frames", "out.png", "--width", "900000"], "limit"),
        (["frames", "out.png", "--run", "1"], "run001-frame0000002"),
    ],
)
def test_bad_input_is_named(cli, frames, arguments, cause):
    (frames / "run001-frame0000002-w0.png").write_text("not a picture")
    run = cli("animate", *arguments)
    assert run.returncode == 2
    assert cause in run.stderr


def test_a_depth_dump_is_grey_on_a_sheet_and_a_git_lfs_pointer_is_named(cli, tmp_path):
    (tmp_path / "dumps").mkdir()
    Image.new("I;16", (40, 40), 30000).save(tmp_path / "dumps/depth.png")
    assert cli("sheet", "dumps", "sheet.png").returncode == 0
    assert Image.open(tmp_path / "sheet.png").getpixel((20, 20)) == (117, 117, 117)
    (tmp_path / "dumps/other.png").write_text("version https://git-lfs.github.com/spec/v1\n")
    assert "Git LFS pointer" in cli("sheet", "dumps", "sheet.png").stderr
