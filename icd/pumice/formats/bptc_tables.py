"""The constants that define BC6H and BC7."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, Final, NamedTuple

# For 64 partitions into two subsets, then 64 into three: each texel's subset in two bits, texel 0 lowest...
_SUBSETS: Final = """
    50505050 40404040 54545454 54505040 50404000 55545450 55545040 54504000 50400000 55555450 55544000 54400000
    55555440 55550000 55555500 55000000 55150100 00004054 15010000 00405054 00004050 15050100 05010000 40505054
    00404050 05010100 14141414 05141450 01155440 00555500 15014054 05414150 44444444 55005500 11441144 05055050
    05500550 11114444 41144114 44111144 15055054 01055040 05041050 05455150 14414114 50050550 41411414 00141400
    00041504 00105410 10541000 04150400 50410514 41051450 05415014 14054150 41050514 41505014 40011554 54150140
    50505500 00555050 15151010 54540404 aa685050 6a5a5040 5a5a4200 5450a0a8 a5a50000 a0a05050 5555a0a0 5a5a5050
    aa550000 aa555500 aaaa5500 90909090 94949494 a4a4a4a4 a9a59450 2a0a4250 a5945040 0a425054 a5a5a500 55a0a0a0
    a8a85454 6a6a4040 a4a45000 1a1a0500 0050a4a4 aaa59090 14696914 69691400 a08585a0 aa821414 50a4a450 6a5a0200
    a9a58000 5090a0a8 a8a09050 24242424 00aa5500 24924924 24499224 50a50a50 500aa550 aaaa4444 66660000 a5a0a5a0
    50a050a0 69286928 44aaaa44 66666600 aa444444 54a854a8 95809580 96969600 a85454a8 80959580 aa141414 96960000
    aaaa1414 a05050a0 a0a5a5a0 96000000 40804080 a9a8a9a8 aaaaaa44 2a4a5254
"""
# ...and a bit for each texel that is an anchor.
_ANCHORS: Final = """
    8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 8001 0005 0101 0005 0005 0101
    0101 8001 0005 0101 0005 0005 0101 0101 0005 0005 8001 8001 0041 0101 0005 0101 8001 8001 0005 0101 0005 0005
    0005 8001 8001 0041 0041 0005 0041 0101 8001 8001 0005 0005 8001 8001 8001 8001 8001 0005 0005 8001 8009 0109
    8101 8009 8101 8009 8009 8101 8101 8101 8041 8041 8041 8021 8009 0109 8009 0109 8101 8009 8009 0109 8041 0501
    0029 8101 0141 0441 8101 8021 8401 8101 8101 8009 8009 0421 0441 0501 0301 8401 8041 8009 8101 8021 8009 8041
    8041 8101 8009 8009 8021 8021 8021 8101 8021 8401 8021 8401 8101 a001 8009 9001 8009 0109
"""
SUBSETS: Final = [0] * 64 + [int(word, 16) for word in _SUBSETS.split()]
ANCHORS: Final = [1] * 64 + [int(word, 16) for word in _ANCHORS.split()]


class Bc7Mode(NamedTuple):
    """Integers in the table; vectors of them once generated code has looked up each lane's mode."""

    subsets: Any
    partition_bits: Any
    rotation_bits: Any
    selector_bits: Any
    colour_bits: Any
    alpha_bits: Any
    low_bits: Any  # for each subset
    index_bits: Any
    second_index_bits: Any


BC7_MODES: Final = (
    Bc7Mode(3, 4, 0, 0, 4, 0, 2, 3, 0),
    Bc7Mode(2, 6, 0, 0, 6, 0, 1, 3, 0),
    Bc7Mode(3, 6, 0, 0, 5, 0, 0, 2, 0),
    Bc7Mode(2, 6, 0, 0, 7, 0, 2, 2, 0),
    Bc7Mode(1, 0, 2, 1, 5, 6, 0, 2, 3),
    Bc7Mode(1, 0, 2, 0, 7, 8, 0, 2, 2),
    Bc7Mode(1, 0, 0, 0, 7, 7, 2, 4, 0),
    Bc7Mode(2, 6, 0, 0, 5, 5, 2, 2, 0),
)

# What follows each mode's code. `g2:4` is the four low bits of endpoint 2's green, and `g2.4` is its bit 4.
_TEN: Final = "r0:10 g0:10 b0:10"
_FIVES: Final = "r1:5 g3.4 g2:4 g1:5 b3.0 g3:4 b1:5 b3.1 b2:4 r2:5 b3.2 r3:5 b3.3"
_SIXES: Final = "r1:6 g2:4 g1:6 g3:4 b1:6 b2:4 r2:6 r3:6"
_REDS: Final = "b2:4 r2:5 b3.2 r3:5 b3.3"
BC6_LAYOUTS: Final = (
    f"g2.4 b2.4 b3.4 {_TEN} {_FIVES}",
    f"g2.5 g3.4 g3.5 r0:7 b3.0 b3.1 b2.4 g0:7 b2.5 b3.2 g2.4 b0:7 b3.3 b3.5 b3.4 {_SIXES}",
    f"{_TEN} r1:5 r0.10 g2:4 g1:4 g0.10 b3.0 g3:4 b1:4 b0.10 b3.1 {_REDS}",
    f"{_TEN} r1:4 r0.10 g3.4 g2:4 g1:5 g0.10 g3:4 b1:4 b0.10 b3.1 b2:4 r2:4 b3.0 b3.2 r3:4 g2.4 b3.3",
    f"{_TEN} r1:4 r0.10 b2.4 g2:4 g1:4 g0.10 b3.0 g3:4 b1:5 b0.10 b2:4 r2:4 b3.1 b3.2 r3:4 b3.4 b3.3",
    f"r0:9 b2.4 g0:9 g2.4 b0:9 b3.4 {_FIVES}",
    "r0:8 g3.4 b2.4 g0:8 b3.2 g2.4 b0:8 b3.3 b3.4 r1:6 g2:4 g1:5 b3.0 g3:4 b1:5 b3.1 b2:4 r2:6 r3:6",
    f"r0:8 b3.0 b2.4 g0:8 g2.5 g2.4 b0:8 g3.5 b3.4 r1:5 g3.4 g2:4 g1:6 g3:4 b1:5 b3.1 {_REDS}",
    f"r0:8 b3.1 b2.4 g0:8 b2.5 g2.4 b0:8 b3.5 b3.4 r1:5 g3.4 g2:4 g1:5 b3.0 g3:4 b1:6 {_REDS}",
    f"r0:6 g3.4 b3.0 b3.1 b2.4 g0:6 g2.5 b2.5 b3.2 g2.4 b0:6 g3.5 b3.3 b3.5 b3.4 {_SIXES}",
    f"{_TEN} r1:10 g1:10 b1:10",
    f"{_TEN} r1:9 r0.10 g1:9 g0.10 b1:9 b0.10",
    f"{_TEN} r1:8 r0.11 r0.10 g1:8 g0.11 g0.10 b1:8 b0.11 b0.10",
    _TEN + "".join(f" {c}1:4 {c}0.15 {c}0.14 {c}0.13 {c}0.12 {c}0.11 {c}0.10" for c in "rgb"),
    "",  # reserved: black
)
BC6_RUNS: Final = 25


class Run(NamedTuple):
    """Adjacent bits of one word of a block, and where they belong."""

    source: int
    length: int
    field: int  # endpoint * 3 + channel
    shift: int


def _runs(mode: int) -> Iterator[Run]:
    source = 2 if mode < 2 else 5
    for channel, endpoint, kind, number in re.findall(r"(.)(\d)([:.])(\d+)", BC6_LAYOUTS[mode]):
        length, shift = (int(number), 0) if kind == ":" else (1, int(number))
        while length:
            taken = min(length, 32 - source % 32)
            yield Run(source, taken, int(endpoint) * 3 + "rgb".index(channel), shift)
            source, shift, length = source + taken, shift + taken, length - taken


def bc6_runs() -> list[list[Run]]:
    """For each mode, `BC6_RUNS` runs, of which the last may be empty."""
    modes = [list(_runs(mode)) for mode in range(len(BC6_LAYOUTS))]
    return [runs + [Run(0, 0, 0, 0)] * (BC6_RUNS - len(runs)) for runs in modes]


def bc6_widths() -> list[list[int]]:
    """For each mode, the bits of the first endpoint, and of the others' red, green and blue."""
    return [[sum(run.length for run in runs if run.field == field) for field in (0, 3, 4, 5)] for runs in bc6_runs()]
