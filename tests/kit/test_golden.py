"""Golden images."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from pumice.testing import GoldenMismatch, assert_golden
from pumice.testing.pictures import read_picture

LFS_POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12345\n"


@pytest.fixture
def picture():
    return np.random.default_rng(1).integers(20, 200, (6, 8, 3), dtype=np.uint8)


@pytest.fixture
def golden(tmp_path, picture):
    assert_golden(picture, tmp_path / "new/golden.png", update=True)
    return tmp_path / "new/golden.png"


def test_a_missing_golden_fails_and_is_not_written(tmp_path, picture):
    with pytest.raises(GoldenMismatch, match="no golden image"):
        assert_golden(picture, tmp_path / "golden.png", failures=tmp_path / "failures")
    assert not (tmp_path / "golden.png").exists()
    assert (read_picture(tmp_path / "failures/golden.actual.png") == picture).all()


def test_one_level_in_one_pixel_fails_and_leaves_three_pictures_until_it_is_mended(tmp_path, picture, golden):
    changed, failures = picture.copy(), tmp_path / "failures"
    changed[2, 5, 1] += 1
    with pytest.raises(GoldenMismatch, match="1 of 48 pixels") as mismatch:
        assert_golden(changed, golden, failures=failures)
    expected, actual, difference = (failures / f"golden.{kind}.png" for kind in ("expected", "actual", "difference"))
    assert all(str(path) in str(mismatch.value) for path in (expected, actual, difference))
    assert (read_picture(expected) == picture).all()
    assert (read_picture(actual) == changed).all()
    assert np.argwhere(read_picture(difference)[..., 0] == 255).tolist() == [[2, 5]]
    assert_golden(picture, golden, failures=failures)
    assert not list(failures.iterdir())


@pytest.mark.parametrize(
    ("passing", "failing"), [({"tolerance": 5}, {"tolerance": 4}), ({"max_pixels": 2}, {"max_pixels": 1})]
)
def test_tolerances_are_inclusive(tmp_path, picture, golden, passing, failing):
    picture[0, :2] -= 5
    assert_golden(picture, golden, **passing)
    with pytest.raises(GoldenMismatch):
        assert_golden(picture, golden, failures=tmp_path, **failing)


def test_a_different_size_and_a_damaged_golden_are_named(tmp_path, picture, golden):
    with pytest.raises(GoldenMismatch, match=r"is 8x3, but .* is 8x6"):
        assert_golden(picture[:3], golden, failures=tmp_path)
    for damaged in (golden.read_bytes()[:-40], b"text", b""):
        golden.write_bytes(damaged)
        with pytest.raises(GoldenMismatch, match="cannot be read"):
            assert_golden(picture, golden, failures=tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("update", [False, True])
def test_a_git_lfs_pointer_is_named_and_kept(tmp_path, picture, golden, encoding, update):
    golden.write_text(LFS_POINTER, encoding)
    with pytest.raises(GoldenMismatch, match="Git LFS pointer"):
        assert_golden(picture, golden, update=update, failures=tmp_path)
    assert golden.read_text(encoding) == LFS_POINTER


def test_the_pixels_count_and_not_how_they_are_stored(tmp_path, picture, golden):
    opaque = Image.fromarray(picture).convert("RGBA")
    assert_golden(opaque, golden)
    opaque.putalpha(254)
    with pytest.raises(GoldenMismatch):
        assert_golden(opaque, golden, failures=tmp_path)
    Image.fromarray(picture).quantize(256).save(golden)
    assert_golden(picture, golden)


def test_a_picture_of_a_type_that_no_attachment_has_is_refused(picture, golden):
    with pytest.raises(ValueError, match=r"uint8.*not float64"):
        assert_golden(picture / 255, golden)
    with pytest.raises(ValueError, match="mode LAB"):
        assert_golden(Image.new("LAB", (8, 6)), golden)


def png_of(levels, depth, color_type, *chunks, size=None):
    """A PNG written by the book, with no filter. `levels` has one row of bytes for each of the picture's."""
    header = struct.pack(">IIBBBBB", *(size or levels.shape[1::-1]), depth, color_type, 0, 0, 0)
    stream = zlib.compress(b"".join(b"\0" + row.tobytes() for row in levels))
    parts = [b"IHDR" + header, *chunks, b"IDAT" + stream, b"IEND"]
    framed = (struct.pack(">I", len(part) - 4) + part + struct.pack(">I", zlib.crc32(part)) for part in parts)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@pytest.mark.parametrize(("channels", "color_type"), [(1, 0), (2, 4), (3, 2), (4, 6)])
def test_every_bit_of_a_16_bit_picture_counts(tmp_path, channels, color_type):
    levels = np.random.default_rng(2).integers(1000, 60000, (6, 8, channels), np.uint16)
    theirs, ours = tmp_path / "theirs.png", tmp_path / "ours.png"
    theirs.write_bytes(png_of(levels.astype(">u2"), 16, color_type))
    assert_golden(levels, theirs)
    with Image.open(theirs) as image:
        assert_golden(image, ours, update=True)
    assert_golden(levels + 1, ours, tolerance=1)
    with pytest.raises(GoldenMismatch, match=r"48 of 48 pixels .* up to 1 of 65535"):
        assert_golden(levels + 1, ours, failures=tmp_path)


@pytest.mark.parametrize(("mode", "one", "other"), [("I;16", 30000, 30100), ("I", -5, 70000), ("F", 0.25, 0.2500001)])
def test_pillow_images_of_wide_modes_are_kept_whole(tmp_path, mode, one, other):
    assert_golden(Image.new(mode, (4, 4), one), tmp_path / "golden.png", update=True)
    assert_golden(Image.new(mode, (4, 4), one), tmp_path / "golden.png")
    with pytest.raises(GoldenMismatch):
        assert_golden(Image.new(mode, (4, 4), other), tmp_path / "golden.png", failures=tmp_path)


def test_floats_are_compared_exactly_or_within_a_tolerance_and_can_be_looked_at(tmp_path):
    values, golden = np.array([[0.5, -3, np.inf, np.nan]], np.float32), tmp_path / "golden.png"
    assert_golden(values, golden, update=True)
    assert np.asarray(Image.open(golden)).tolist() == [[128, 0, 255, 0]]
    assert_golden(values + np.float32(0.125), golden, tolerance=0.125)
    for wrong in (values + np.float32(0.25), np.nan_to_num(values, posinf=np.inf), np.zeros((1, 4), np.int32)):
        with pytest.raises(GoldenMismatch):
            assert_golden(wrong, golden, tolerance=0.125, failures=tmp_path)


@pytest.mark.parametrize(
    ("levels", "depth", "color_type", "key", "expected"),
    [
        (np.array([[[1, 2, 3], [1, 2, 4]]], "u1"), 8, 2, (1, 2, 3), [[1, 2, 3, 0], [1, 2, 4, 255]]),
        (np.array([[[1, 2, 3], [1, 2, 259]]], ">u2"), 16, 2, (1, 2, 3), [[1, 2, 3, 0], [1, 2, 259, 65535]]),
        (np.array([[7, 8]], "u1"), 8, 0, (8,), [[7, 255], [8, 0]]),
        (np.array([[0x12]], "u1"), 4, 0, (2,), [[17, 255], [34, 0]]),
    ],
)
def test_a_transparent_colour_is_alpha(tmp_path, levels, depth, color_type, key, expected):
    path = tmp_path / "keyed.png"
    path.write_bytes(png_of(levels, depth, color_type, b"tRNS" + struct.pack(f">{len(key)}H", *key), size=(2, 1)))
    assert read_picture(path).tolist() == [expected]
    if depth == 8:
        with Image.open(path) as image:
            assert_golden(image.copy(), path)


def test_a_palette_needs_nothing_that_the_oldest_pillow_lacks(tmp_path, monkeypatch):
    monkeypatch.delattr(Image.Image, "has_transparency_data", raising=False)  # new in 10.1
    path, palette = tmp_path / "palette.png", (b"PLTE\1\2\3\4\5\6", b"tRNS\x80")
    path.write_bytes(png_of(np.array([[0, 1]], "u1"), 8, 3, *palette))
    assert read_picture(path).tolist() == [[[1, 2, 3, 128], [4, 5, 6, 255]]]
    with Image.open(path) as image:
        assert_golden(image.copy(), path)


def test_a_picture_as_large_as_a_swapchain_can_be_is_read_and_a_larger_one_refused(tmp_path):
    side, path = 16384, tmp_path / "large.png"
    path.write_bytes(png_of(np.zeros((side, side // 8), "u1"), 1, 0, size=(side, side)))
    assert_golden(np.zeros((side, side), np.uint8), path)
    path.write_bytes(png_of(np.zeros((1, 1), "u1"), 1, 0, size=(side, side + 1)))
    with pytest.raises(GoldenMismatch, match="limit of 16384x16384"):
        assert_golden(np.zeros((1, 1), np.uint8), path, failures=tmp_path)
