"""Runs generated code over numpy arrays."""

import itertools

import numpy as np

from pumice import jit

_numbers = itertools.count()
_TYPES = {"f2": jit.F16, "f4": jit.F32, "f8": jit.F64, "i4": jit.I32, "u4": jit.I32}


def kernel(emit, dtypes, lanes=16):
    """Compile `emit(*values, *addresses)`, which returns values, into a function of arrays and addresses."""

    def generate():
        with jit.function("main", 6) as (inputs, outputs, count, *addresses), jit.count(0, count, lanes) as first:

            def place(table, index, size):
                return jit.load(jit.I64, table + 8 * index) + first * size

            types = [_TYPES[np.dtype(dtype).str[1:]] for dtype in dtypes]
            values = [jit.load(kind.times(lanes), place(inputs, index, kind.size)) for index, kind in enumerate(types)]
            results = emit(*values) if emit.__code__.co_kwonlyargcount == 0 else emit(*values, addresses=addresses)
            for index, result in enumerate(results):
                jit.store(place(outputs, index, result.type.scalar.size), jit.splat(result, lanes))
        return [f"{'f' if result.type.is_float else 'i'}{result.type.scalar.size}" for result in results]

    routine = jit.routine("test", (next(_numbers), np.random.default_rng().bytes(8)), generate)

    def run(arrays, *addresses):
        count = len(arrays[0])
        padded = [np.resize(np.asarray(array, dtype), count + 16) for array, dtype in zip(arrays, dtypes, strict=True)]
        results = [np.zeros(count + 16, dtype) for dtype in routine.facts]
        tables = [np.array([array.ctypes.data for array in group], np.uint64) for group in (padded, results)]
        routine(tables[0].ctypes.data, tables[1].ctypes.data, count, *addresses)
        return [result[:count] for result in results]

    return run


def apply(emit, *arrays, lanes=16):
    return kernel(emit, [array.dtype for array in arrays], lanes)(arrays)
