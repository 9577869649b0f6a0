"""For each instruction family: inputs, and GLSL expressions with what numpy makes of them."""

from functools import partial

import numpy as np

from shaders.support import COUNT


def _integers(dtype):
    random, info = np.random.default_rng(1), np.iinfo(dtype)
    a, b = random.integers(info.min, info.max, (2, COUNT), dtype, endpoint=True)
    a[:4], b[4:8] = [0, 1, info.max, info.min + 1], a[4:8]
    d = random.integers(1, 100, COUNT).astype(dtype)
    s = random.integers(0, info.bits, COUNT).astype(dtype)
    return {"a": a, "b": b, "d": d, "s": s}, {
        "a + b": a + b,
        "a - b": a - b,
        "a * b": a * b,
        "-a": -a,
        "a / d": (a - np.fmod(a, d)) // d,
        "a % d": a % d,
        "a << s": a << s,
        "a >> s": a >> s,
        "a & b | ~a ^ d": a & b | ~a ^ d,
        "min(a, b)": np.minimum(a, b),
        "clamp(a, s, d + s)": np.clip(a, s, d + s) if info.bits > 8 else np.minimum(np.maximum(a, s), d + s),
        "a < b": (a < b).astype("u4"),
        "a >= b ? a : d": np.where(a >= b, a, d),
    }


def _floats(dtype):
    a, b = np.random.default_rng(2).normal(0, 8, (2, COUNT)).astype(dtype)
    a[:4] = [0.5, 1.5, -2.5, 3]
    return {"a": a, "b": b}, {
        "a + b": a + b,
        "a * b": a * b,
        "b / a": b / a,
        "-abs(a)": -abs(a),
        "sign(a)": np.sign(a),
        "floor(a)": np.floor(a),
        "ceil(a)": np.ceil(a),
        "trunc(a)": np.trunc(a),
        "roundEven(a)": np.rint(a),
        "fract(a)": a - np.floor(a),
        "sqrt(abs(a))": np.sqrt(abs(a)),
        "max(a, b)": np.maximum(a, b),
        "step(a, b)": (b >= a).astype(dtype),
        "ldexp(a, 3)": a * 8,
        "a <= b": (a <= b).astype("u4"),
    }


def special_floats():
    values = np.array([0, -0.0, 1, -1, np.inf, -np.inf, np.nan, 1e-40], "f4")
    a, b = values.repeat(8), np.tile(values, 8)
    with np.errstate(all="ignore"):
        return {"a": a, "b": b}, {
            "isnan(a)": np.isnan(a).astype("u4"),
            "isinf(a)": np.isinf(a).astype("u4"),
            "a == b": (a == b).astype("u4"),
            "a != b": (a != b).astype("u4"),
            "a > b": (a > b).astype("u4"),
            "a + b": a + b,
            "a * b": a * b,
            "a / b": a / b,
        }


def bits():
    a, b = np.random.default_rng(3).integers(0, 1 << 32, (2, COUNT), "u4")
    a[:2] = [0, 0xFFFFFFFF]
    a, s = a >> np.arange(COUNT, dtype="u4") % 29 * (np.arange(COUNT) > 1).astype("u4"), b % 24

    def each(function):
        return np.array([function(int(word)) for word in a], "i8").astype("i4")

    return {"a": a, "b": b, "s": s, "high": a}, {
        "bitCount(a)": each(int.bit_count),
        "findMSB(a)": each(lambda word: word.bit_length() - 1),
        "findLSB(a)": each(lambda word: (word & -word).bit_length() - 1),
        "bitfieldReverse(a)": each(lambda word: int(f"{word:032b}"[::-1], 2)),
        "bitfieldExtract(a, int(s), 8)": a >> s & 255,
        "bitfieldExtract(int(a), int(s), 8)": (a >> s).astype("i1").astype("i4"),
        "bitfieldInsert(a, b, int(s), 8)": a & ~(255 << s) | (b & 255) << s,
        "(uaddCarry(a, b, high), high)": (a + b < a).astype("u4"),
        "(usubBorrow(a, b, high), high)": (a < b).astype("u4"),
        "(umulExtended(a, b, high, s), high)": (a.astype("u8") * b >> 32).astype("u4"),
    }


def conversions():
    random = np.random.default_rng(4)
    x, v = random.normal(0, 1000, COUNT).astype("f4"), random.uniform(-1.2, 1.2, (COUNT, 4)).astype("f4")
    n = random.integers(-(1 << 31), 1 << 31, COUNT, "i4")
    return {"x": x, "n": n, "v": v}, {
        "int(x)": x.astype("i4"),
        "uint64_t(abs(x))": abs(x).astype("u8"),
        "float16_t(x)": x.astype("f2"),
        "double(x)": x.astype("f8"),
        "float(n)": n.astype("f4"),
        "float(uint(n))": n.astype("u4").astype("f4"),
        "int8_t(n)": n.astype("i1"),
        "int64_t(n)": n.astype("i8"),
        "floatBitsToUint(x)": x.view("u4"),
        "unpack8(n)": n.view("i1").reshape(-1, 4),
        "packHalf2x16(v.xy)": v[:, :2].astype("f2").view("u4")[:, 0],
        "packUnorm4x8(v)": np.rint(v.clip(0, 1) * 255).astype("u1").view("u4")[:, 0],
        "packSnorm4x8(v)": np.rint(v.clip(-1, 1) * 127).astype("i1").view("u4")[:, 0],
        "unpackUnorm2x16(n)": n.view("u2").reshape(-1, 2) / np.float32(65535),
    }


def composites():
    v, w = np.random.default_rng(5).integers(0, 99, (2, COUNT, 4), "i4")
    rows = np.arange(COUNT)
    changed = v.copy()
    changed[rows, rows % 4] = -1
    return {"v": v, "w": w}, {
        "ivec4(v.wy, w.xx)": np.stack([v[:, 3], v[:, 1], w[:, 0], w[:, 0]], 1),
        "v[i % 4]": v[rows, rows % 4],
        "(v + w)[i % 3]": (v + w)[rows, rows % 3],
        "mix(v, w, lessThan(v, w))": np.maximum(v, w),
        "any(greaterThan(v, w))": (v > w).any(1).astype("u4"),
        "all(greaterThan(v, w))": (v > w).all(1).astype("u4"),
        "int[](2, 3, 5, 7, 11, 13, 17, 19)[i % 8]": np.array([2, 3, 5, 7, 11, 13, 17, 19], "i4")[rows % 8],
        "(v[i % 4] = -1, v)": changed,
    }


def subgroups():
    a = np.random.default_rng(6).integers(0, 1000, COUNT, "u4")
    groups, lanes = a.reshape(-1, 16), np.arange(COUNT)
    odd = (groups & 1).astype("u4")

    def spread(values, width=16):
        return values.repeat(width).astype("u4")

    return {"a": a}, {
        "subgroupAdd(a)": spread(groups.sum(1)),
        "subgroupMin(a)": spread(groups.min(1)),
        "subgroupInclusiveMax(a)": np.maximum.accumulate(groups, 1).ravel(),
        "subgroupExclusiveAdd(float(a))": (groups.cumsum(1).ravel() - a).astype("f4"),
        "subgroupClusteredXor(a, 4)": spread(np.bitwise_xor.reduce(a.reshape(-1, 4), 1), 4),
        "subgroupBallot(a % 2 == 1).x": spread((odd << np.arange(16, dtype="u4")).sum(1)),
        "subgroupAny(a > 950)": spread((groups > 950).any(1)),
        "subgroupElect()": (lanes % 16 == 0).astype("u4"),
        "subgroupBroadcast(a, 5)": spread(groups[:, 5]),
        "subgroupShuffle(a, a % 16)": a[lanes // 16 * 16 + a % 16],
        "subgroupShuffleXor(a, 9)": a[lanes ^ 9],
        "subgroupQuadSwapVertical(a)": a[lanes ^ 2],
        "a % 2 == 1 ? subgroupAdd(a) : 0": spread((groups * odd).sum(1)) * (a & 1),
    }


def geometry():
    a, b = np.random.default_rng(7).normal(0, 1, (2, COUNT, 3)).astype("f4")
    dot, t = (a * b).sum(1, keepdims=True), (a.clip(-1, 1) + 1) / 2
    return {"a": a, "b": b}, {
        "dot(a, b)": dot[:, 0],
        "distance(a, b)": np.linalg.norm(a - b, axis=1),
        "normalize(a)": a / np.linalg.norm(a, axis=1, keepdims=True),
        "cross(a, b)": np.cross(a, b),
        "reflect(a, b)": a - 2 * dot * b,
        "faceforward(a, a, b)": np.where(dot < 0, a, -a),
        "mix(a, b, 0.25)": a * 0.75 + b * 0.25,
        "smoothstep(-1.0, 1.0, a)": t * t * (3 - 2 * t),
        "fma(a, b, a)": a * b + a,
        "mod(a, 0.75)": np.mod(a, 0.75),
        "degrees(a)": np.degrees(a),
        "sin(a) + exp(b)": np.sin(a) + np.exp(b),
        "atan(a, b)": np.arctan2(a, b),
        "pow(abs(a), b)": abs(a) ** b,
    }


def matrices():
    """Arrays are indexed [column][row], so each is the transpose of its matrix."""
    random = np.random.default_rng(8)
    m = (random.normal(0, 1, (COUNT, 3, 3)) + 5 * np.eye(3)).astype("f4")
    n, v = random.normal(0, 1, (COUNT, 2, 3)).astype("f4"), random.normal(0, 1, (COUNT, 3)).astype("f4")
    return {"m": m, "n": n, "v": v}, {
        "m * n": n @ m,
        "m * v": np.einsum("icr,ic->ir", m, v),
        "v * n": np.einsum("icr,ir->ic", n, v),
        "transpose(n) * 2.0": n.transpose(0, 2, 1) * 2,
        "outerProduct(v, v.xy)": v[:, :2, None] * v[:, None, :],
        "determinant(m)": np.linalg.det(m),
        "inverse(m)": np.linalg.inv(m),
    }


EXACT = {
    **{name: partial(_integers, name) for name in ("int8", "uint16", "int32", "uint32", "int64")},
    **{name: partial(_floats, name) for name in ("float16", "float32", "float64")},
    **{family.__name__: family for family in (special_floats, bits, conversions, composites, subgroups)},
}
ROUNDED = {"geometry": geometry, "matrices": matrices}
