"""Which CPU code is generated for, found without loading LLVM.

The CPU itself is asked. Under valgrind or an emulator it has less than /proc/cpuinfo says.
"""

from __future__ import annotations

from functools import cache
from typing import Final

from pumice import settings
from pumice.abi.native import ffi, lib

_V2: Final = "ssse3 sse4_1 sse4_2 popcnt"
_V3: Final = f"{_V2} avx avx2 bmi1 bmi2 f16c fma movbe abm"
_V4: Final = f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl"
_ICE_LAKE: Final = f"{_V4} avx512vbmi avx512_vbmi2 avx512_vnni avx512_bitalg avx512_vpopcntdq avx512ifma gfni"

# LLVM aborts the process on a name that it does not know, and code for a richer CPU would crash it.
_NEEDS: Final = {
    name: flags
    for names, flags in {
        "x86-64": "",
        "x86-64-v2 nehalem westmere": _V2,
        "sandybridge": f"{_V2} avx",
        "ivybridge": f"{_V2} avx f16c",
        "x86-64-v3 haswell broadwell skylake": _V3,
        "alderlake raptorlake meteorlake": f"{_V3} avx_vnni gfni",
        "znver1 znver2 znver3": f"{_V3} sse4a",
        "x86-64-v4 skylake-avx512": _V4,
        "cascadelake": f"{_V4} avx512_vnni",
        "icelake-client icelake-server tigerlake rocketlake": _ICE_LAKE,
        "sapphirerapids emeraldrapids graniterapids": f"{_ICE_LAKE} avx512_bf16 avx512_fp16 avx_vnni",
        "znver4": f"{_ICE_LAKE} sse4a avx512_bf16",
        "znver5": f"{_ICE_LAKE} sse4a avx512_bf16 avx_vnni",
    }.items()
    for name in names.split()
}


# The words of CPUID that list features, as leaf, subleaf and register, and the bits that code may depend on.
_EAX, _EBX, _ECX, _EDX = range(4)
_FEATURES: Final[dict[tuple[int, int, int], dict[str, int]]] = {
    (1, 0, _EAX): {},  # the family and model, which LLVM tunes for
    (1, 0, _ECX): {
        "ssse3": 9,
        "fma": 12,
        "sse4_1": 19,
        "sse4_2": 20,
        "movbe": 22,
        "popcnt": 23,
        "osxsave": 27,
        "avx": 28,
        "f16c": 29,
    },
    (7, 0, _EBX): {
        "bmi1": 3,
        "avx2": 5,
        "bmi2": 8,
        "avx512f": 16,
        "avx512dq": 17,
        "avx512ifma": 21,
        "avx512cd": 28,
        "avx512bw": 30,
        "avx512vl": 31,
    },
    (7, 0, _ECX): {
        "avx512vbmi": 1,
        "avx512_vbmi2": 6,
        "gfni": 8,
        "avx512_vnni": 11,
        "avx512_bitalg": 12,
        "avx512_vpopcntdq": 14,
    },
    (7, 0, _EDX): {"avx512_fp16": 23},
    (7, 1, _EAX): {"avx_vnni": 4, "avx512_bf16": 5},
    (7, 1, _EDX): {},
    (0x80000001, 0, _ECX): {"abm": 5, "sse4a": 6},
}
# Features count only if the kernel saves their registers: these bits of XCR0, by the start of a feature's name.
_REGISTERS: Final = {("avx", "fma", "f16c"): 0x06, ("avx512",): 0xE6}


@cache
def _host() -> tuple[str, frozenset[str]]:
    """All that the CPU says of its kind, and the features that can be used."""
    words, flags = [], set()
    for (leaf, subleaf, register), bits in _FEATURES.items():
        answer = ffi.new("uint32_t[4]")
        lib.read_cpuid(leaf, subleaf, answer)
        words.append(answer[register])
        flags |= {name for name, bit in bits.items() if answer[register] >> bit & 1}
    saved = lib.read_saved_registers() if "osxsave" in flags else 0
    for names, needed in _REGISTERS.items():
        if saved & needed != needed:
            flags = {name for name in flags if not name.startswith(names)}
    return repr([*words, saved]), frozenset(flags)


def check(name: str | None) -> None:
    """Raise `SettingError` unless this machine can run code for the named CPU."""
    if name is None:
        return
    if name not in _NEEDS:
        raise settings.SettingError(f"PUMICE_CPU={name!r} is not valid: expected one of {', '.join(_NEEDS)}")
    missing = sorted(set(_NEEDS[name].split()) - _host()[1])
    if missing:
        raise settings.SettingError(f"PUMICE_CPU={name!r} is not valid: this CPU lacks {', '.join(missing)}")


def identity() -> str:
    """What tells this target's code from another's."""
    return settings.current().cpu or _host()[0]


@cache
def _flags(name: str | None) -> frozenset[str]:
    return frozenset(_NEEDS[name].split()) if name else _host()[1]


def has(flag: str) -> bool:
    """Whether the target has a feature, by its name in `_FEATURES`. It may change speed, never a result."""
    return flag in _flags(settings.current().cpu)
