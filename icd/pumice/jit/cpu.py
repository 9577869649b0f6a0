"""Which CPU code is generated for, found without loading LLVM."""

from __future__ import annotations

from functools import cache
from typing import Final

from pumice import settings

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


@cache
def _host() -> dict[str, str]:
    try:
        with open("/proc/cpuinfo", "rb") as file:
            text = file.read(8192).decode("ascii", "replace")
    except OSError:
        return {}
    pairs = (line.partition(":") for line in text.partition("\n\n")[0].splitlines())
    return {name.strip(): value.strip() for name, _, value in pairs}


def check(name: str | None) -> None:
    """Raise `SettingError` unless this machine can run code for the named CPU."""
    if name is None:
        return
    if name not in _NEEDS:
        raise settings.SettingError(f"PUMICE_CPU={name!r} is not valid: expected one of {', '.join(_NEEDS)}")
    missing = sorted(set(_NEEDS[name].split()) - set(_host().get("flags", "").split()))
    if missing:
        raise settings.SettingError(f"PUMICE_CPU={name!r} is not valid: this CPU lacks {', '.join(missing)}")


def identity() -> str | None:
    """What tells this target's code from another's, or None if that cannot be known."""
    host = _host()
    return settings.current().cpu or " ".join(host.get(name, "") for name in ("cpu family", "model", "flags")).strip()


@cache
def _flags(name: str | None) -> frozenset[str]:
    return frozenset((_NEEDS[name] if name else _host().get("flags", "")).split())


def has(flag: str) -> bool:
    """Whether the target has a feature, by its name in /proc/cpuinfo. It may change speed, never a result."""
    return flag in _flags(settings.current().cpu)
