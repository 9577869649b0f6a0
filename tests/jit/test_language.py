"""The vector language folds and tracks integers as it emits them. Whatever it concludes must match numpy."""

import operator

import numpy as np
import pytest

from pumice import jit
from pumice.jit import I32
from pumice.jit.compaction import Compaction
from pumice.jit.resumable import suspend


def signed(x):
    return x.astype(np.int32).astype(np.int64)


def divisor(x):
    return np.where(x == 0, 1, x)


OPERATIONS = [
    *[
        (op, op)
        for op in (operator.add, operator.add, operator.sub, operator.mul, operator.and_, operator.or_, operator.xor)
    ],
    (operator.lshift, lambda a, b: a << (b & 31)),
    (jit.Value.lshr, lambda a, b: a >> (b & 31)),
    (operator.rshift, lambda a, b: signed(a) >> (b & 31)),
    (jit.Value.udiv, lambda a, b: a // divisor(b)),
    (jit.Value.urem, lambda a, b: a % divisor(b)),
    (operator.mod, lambda a, b: np.fmod(signed(a), divisor(signed(b)))),
    (jit.umin, np.minimum),
    (jit.subtract_to_zero, lambda a, b: np.where(a > b, a - b, 0)),
    (lambda a, b: a.ult(b).zext(I32), operator.lt),
    (lambda a, b: (a.zext(jit.I64) + b.sext(jit.I64)).lshr(8).zext(I32), lambda a, b: (a + signed(b)) >> 8),
]
NUMBERS = [0, 1, 2, 3, 15, 16, 255, 1000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFE, 0xFFFFFFFF]


@pytest.mark.parametrize("seed", range(12))
def test_random_integer_expressions(seed):
    random = np.random.default_rng(seed)
    inputs = random.choice(NUMBERS, 18).astype(np.uint32)
    expected = []

    def generate():
        with jit.function("main", 2) as (source, target):
            pool = [(jit.const(I32, number), np.full(16, number)) for number in NUMBERS]
            pool += [(jit.load(I32, source + 4 * i), np.full(16, inputs[i])) for i in (16, 17)] * 4
            pool += [(jit.load(I32.vector, source), inputs[:16]), *[(jit.lane_index(), np.arange(16))] * 3]
            for step in range(300):
                (a, x), (b, y) = (
                    pool[random.integers(len(pool))],
                    pool[random.integers(24 if step % 2 else len(pool))],
                )
                emit, compute = OPERATIONS[random.integers(len(OPERATIONS))]
                pool.append((emit(a, b), np.asarray(compute(x.astype(np.int64), y.astype(np.int64))).astype(np.uint32)))
                jit.store(target + 64 * step, jit.splat(pool[-1][0]))
                expected.append(pool[-1][1])
                assert pool[-1][1].max() <= pool[-1][0].top

    results = np.zeros((300, 16), np.uint32)
    jit.routine("expressions", (seed, id(results)), generate)(inputs.ctypes.data, results.ctypes.data)
    assert (results == expected).all()


def test_compaction_round_trips_every_mask():
    def generate():
        with jit.function("main", 3) as (bits, dense, spread):
            lanes = Compaction(bits.zext(I32))
            lanes.store(dense, jit.lane_index())
            jit.store(spread, lanes.load(dense))
            jit.ret(lanes.count)

    routine, (dense, spread) = jit.routine("compaction", (), generate), np.zeros((2, 32), np.uint32)
    for bits in range(0, 65536, 7):
        chosen = [lane for lane in range(16) if bits >> lane & 1]
        count = routine(bits, dense.ctypes.data, spread.ctypes.data)
        assert dense[:count].tolist() == chosen == spread[chosen].tolist()


def test_a_resumable_function_goes_on_where_it_stopped():
    def generate():
        with jit.function("main", 3, resumable=True) as (_, _, target):
            first = jit.load(I32, target)
            with jit.count(1, 4) as turn:
                jit.store(target, first * turn)
                suspend()
        return jit.frame_size()

    routine = jit.routine("resumable", (), generate)
    frame, target, place, seen = np.zeros(routine.facts, np.uint8), np.array([7], np.uint32), 0, []
    while place := routine(frame.ctypes.data, place, target.ctypes.data):
        seen.append(int(target[0]))
    assert seen == [7, 14, 21]
