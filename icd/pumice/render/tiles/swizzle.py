"""Rearranges a tile between an image's rows and the renderer's blocks of 32-bit words."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from pumice import jit
from pumice.jit import I32, I64, LANES, Value
from pumice.render.layouts import LANE_X, LANE_Y, TILE, VECTOR

Labels = list[list[tuple[int, int]]]  # the (x, y) in each lane of each of four vectors
_ROWS: Labels = [[(x, y) for x in range(LANES)] for y in range(4)]
_BLOCKS: Labels = [[(4 * block + x, y) for x, y in zip(LANE_X, LANE_Y, strict=True)] for block in range(4)]
# Half-way: two blocks' upper or lower quads. Each step then takes from only two vectors, which is one instruction.
_HALVES: Labels = [
    _BLOCKS[block][half : half + 8] + _BLOCKS[block + 1][half : half + 8] for half in (0, 8) for block in (0, 2)
]


def _rearrange(vectors: Sequence[Value], *steps: Labels) -> Sequence[Value]:
    for before, after in pairwise(steps):
        moved = []
        for wanted in after:
            one, other = (number for number, held in enumerate(before) if not set(held).isdisjoint(wanted))
            both = before[one] + before[other]
            moved.append(jit.shuffle(vectors[one], [both.index(label) for label in wanted], vectors[other]))
        vectors = moved
    return vectors


def generate(texel_size: int, storing: bool) -> None:
    words, element = max(texel_size // 4, 1), jit.integer(8 * min(texel_size, 4))
    with jit.function("main", 5) as (blocks, block_pitch, image, row_pitch, height):
        with jit.count(jit.const(I64, 0), height, 4) as y, jit.count(jit.const(I64, 0), TILE, LANES) as x:
            rows = [image + (y + row) * row_pitch + x * texel_size for row in range(4)]
            places = [blocks + (y * 4 + x.lshr(2) + block) * block_pitch for block in range(4)]
            if storing:
                by_word = [
                    _rearrange(
                        [jit.load(I32.vector, place + word * VECTOR) for place in places], _BLOCKS, _HALVES, _ROWS
                    )
                    for word in range(words)
                ]
                interleaved = [word * LANES + texel for texel in range(LANES) for word in range(words)]
                for address, *planes in zip(rows, *by_word, strict=True):
                    jit.store(address, jit.shuffle(jit.concatenate(planes), interleaved).zext(element))
            else:
                texels = [jit.load(element.times(LANES * words), address).zext(I32) for address in rows]
                for word in range(words):
                    planes = [jit.shuffle(row, range(word, LANES * words, words)) for row in texels]
                    for place, block in zip(places, _rearrange(planes, _ROWS, _HALVES, _BLOCKS), strict=True):
                        jit.store(place + word * VECTOR, block)
