"""Golden images."""

import numpy as np
import pytest
from PIL import Image

from pumice.testing import GoldenMismatch, assert_golden
from pumice.testing.pictures import read_picture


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
    golden.write_text("version https://git-lfs")
    with pytest.raises(GoldenMismatch, match="cannot be read"):
        assert_golden(picture, golden, failures=tmp_path)


def test_the_pixels_count_and_not_how_they_are_stored(tmp_path, picture, golden):
    opaque = Image.fromarray(picture).convert("RGBA")
    assert_golden(opaque, golden)
    opaque.putalpha(254)
    with pytest.raises(GoldenMismatch):
        assert_golden(opaque, golden, failures=tmp_path)
    Image.fromarray(picture).quantize(256).save(golden)
    assert_golden(picture, golden)


def test_an_array_of_floats_is_refused(picture, golden):
    with pytest.raises(ValueError, match="uint8"):
        assert_golden(picture / 255, golden)
