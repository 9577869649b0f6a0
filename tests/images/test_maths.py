"""The elementary functions against numpy's in double precision."""

import numpy as np
import pytest

from images.lanes import apply
from pumice.jit import maths

RANDOM = np.random.default_rng(1)
SPECIALS = np.float32([0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, np.nan])


def uniform(low, high):
    return RANDOM.uniform(low, high, 50_000).astype(np.float32)


def spread(low, high, signs=(1,)):
    """Even in the logarithm."""
    return (np.exp2(uniform(low, high)) * RANDOM.choice(signs, 50_000)).astype(np.float32)


def evaluate(name, *arrays, lanes=16):
    return apply(lambda *values: [getattr(maths, name)(*values)], *arrays, lanes=lanes)[0]


def reference(name, *arrays):
    with np.errstate(all="ignore"):
        return getattr(np, {"pow": "power"}.get(name, name.replace("a", "arc", name[0] == "a")))(
            *map(np.float64, arrays)
        )


def ulps(actual, expected):
    return np.abs(actual - expected) / np.spacing(np.abs(expected).astype(np.float32))


@pytest.mark.parametrize(
    ("name", "x", "limit"),
    [
        ("exp2", uniform(-126, 127.99), 3),
        ("exp", uniform(-1, 1), 3),
        ("log2", spread(-126, 127), 4),
        ("log", spread(-126, 127), 5),
        ("sin", uniform(-3, 3), 3),
        ("tan", uniform(-1.5, 1.5), 6),
        ("asin", uniform(-1, 1), 6),
        ("acos", uniform(-1, 1), 4),
        ("atan", spread(-30, 30, (1, -1)), 4),
        ("sinh", spread(-30, 2, (1, -1)), 8),
        ("cosh", spread(-30, 2, (1, -1)), 6),
        ("tanh", spread(-30, 30, (1, -1)), 8),
        ("asinh", spread(-30, 127, (1, -1)), 10),
        ("acosh", spread(0.1, 127), 8),
        ("atanh", uniform(-0.999, 0.999), 8),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_error_and_special_values(name, x, limit):
    actual = evaluate(name, np.concatenate([SPECIALS, x]))
    assert ulps(actual[len(SPECIALS) :], reference(name, x)).max() <= limit
    np.testing.assert_allclose(actual[: len(SPECIALS)], reference(name, SPECIALS), rtol=1e-6)


def test_logarithms_meet_vulkans_bounds():
    x = np.concatenate([spread(-3, 3), spread(-126, 127)])
    near_one = (x >= 0.5) & (x <= 2)
    for name in ("log", "log2"):
        actual, expected = evaluate(name, x), reference(name, x)
        assert np.abs(actual - expected)[near_one].max() < 2**-21
        assert ulps(actual, expected)[~near_one].max() <= 3


def test_exp_meets_vulkans_bound():
    x = uniform(-87, 88)
    assert (ulps(evaluate("exp", x), reference("exp", x)) <= 3 + 2 * np.abs(x)).all()


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_large_angles_keep_their_precision_and_huge_ones_their_range(name):
    x = uniform(-1e5, 1e5)
    assert np.abs(evaluate(name, x) - reference(name, x)).max() < 3e-7
    assert (np.abs(evaluate(name, spread(20, 127, (1, -1)))) <= 1).all()


def test_exact_cases():
    whole = np.arange(-126, 128, dtype=np.float32)
    assert (evaluate("exp2", whole) == 2.0 ** np.float64(whole)).all()
    assert (evaluate("log2", np.float32(2.0 ** np.float64(whole))) == whole).all()
    assert evaluate("cos", np.float32([0]))[0] == 1
    bases, powers = np.float32([0, 0, 0, 1, 2]), np.float32([2, 0, -1, 50, 10])
    assert evaluate("pow", bases, powers).tolist() == [0, 1, np.inf, 1, 1024]


def test_two_argument_functions():
    x, y = uniform(0.01, 10), uniform(-8, 8)
    np.testing.assert_allclose(evaluate("pow", x, y), reference("pow", x, y), rtol=5e-6)
    grid = [axis.ravel() for axis in np.meshgrid(SPECIALS, SPECIALS)]
    rise, run = np.concatenate([grid[0], y]), np.concatenate([grid[1], uniform(-8, 8)])
    np.testing.assert_allclose(evaluate("atan2", rise, run), reference("atan2", rise, run), rtol=5e-7)


def test_a_scalar_gives_the_same_bits_as_a_vector():
    x = uniform(0.1, 20)
    for name in ("sin", "exp", "log", "atan"):
        assert (evaluate(name, x, lanes=1) == evaluate(name, x)).all()


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_ldexp_and_frexp_are_exact(dtype):
    info = np.finfo(dtype)
    x = np.frombuffer(RANDOM.bytes(40_000), dtype)
    x = np.concatenate([x[np.isfinite(x)], dtype([0, info.smallest_subnormal, info.max])])
    exponents = RANDOM.integers(-2 * info.maxexp, 2 * info.maxexp, len(x), dtype=np.int32)
    scaled, mantissa, exponent = apply(lambda a, e: [maths.ldexp(a, e), *maths.frexp(a)], x, exponents)
    with np.errstate(all="ignore"):
        assert (scaled == np.ldexp(x, exponents)).all()
    assert (mantissa == np.frexp(x)[0]).all()
    assert (exponent == np.frexp(x)[1]).all()
