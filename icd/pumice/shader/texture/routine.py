"""Generates the routine for a variant: `main(view, sampler, result, mask, *vectors)` stores four vectors.

The word after them is the routine's own, for a guess that lasts from one call to the next.
"""

from __future__ import annotations

from itertools import islice

from pumice import formats, jit
from pumice.abi import vk
from pumice.formats import codec
from pumice.jit import I32, I64
from pumice.shader.texture import planes, storage
from pumice.shader.texture.records import SAMPLER, VIEW
from pumice.shader.texture.sampling import Sampling
from pumice.shader.texture.variant import FETCH, GATHER, QUERY_LOD, WRITE, Variant


def generate(variant: Variant) -> None:
    operation, state, _ = variant
    counts = operation.operands()
    with jit.function("main", [I64, I64, I64, I32] + [I32.vector] * sum(counts.values())) as parameters:
        view, sampler, result = VIEW.fixed(parameters[0]), SAMPLER.fixed(parameters[1]), parameters[2]
        if state.format == vk.FORMAT_UNDEFINED:
            jit.store(result, jit.const(I32.times(64), 0))
            return
        vectors = iter(parameters[4:])
        operands = {name: list(islice(vectors, count)) for name, count in counts.items()}
        format_, mask = formats.get(state.format), jit.lane_mask(parameters[3])

        def swizzled(channels: list[jit.Value]) -> list[jit.Value]:
            sources = [*channels, *codec.defaults(format_)[2:]]
            return [sources[source] for source in state.swizzle]

        if operation.kind == WRITE:
            storage.write(format_, view, operands, mask)
            return
        if operation.kind == FETCH:
            values = swizzled(storage.fetch(format_, view, operands, mipmapped=state.mipmapped))
        elif state.conversion:
            sources = [*planes.sample(variant, view, sampler, operands, mask), *codec.defaults(format_)[2:]]
            values = state.conversion.to_rgb([sources[source] for source in state.conversion.swizzle])
        else:
            sampling = Sampling(variant, view, sampler, operands, mask)
            if operation.kind == QUERY_LOD:
                values = sampling.query_lod()
            elif operation.kind == GATHER:
                values = [swizzled(texel)[operation.component] for texel in sampling.gather()]
            else:
                values = swizzled(sampling.sample(memo=result + 256))[: 1 if operation.compare else 4]
        for index, value in enumerate(values):
            jit.store(result + 64 * index, jit.splat(value))
