"""Blending, logic operations and write masks: from a fragment's colour to an attachment's words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from pumice import formats, jit
from pumice.abi import vk
from pumice.formats import codec
from pumice.jit import F32, I32, Value
from pumice.render.keys import ColorKey, Equation
from pumice.render.layouts import VECTOR

Color = Sequence[Value]

# Each factor's colour, whether it takes that colour's alpha, and whether it is one minus that.
_FACTORS: Final = {
    getattr(vk, f"BLEND_FACTOR_{'ONE_MINUS_' * inverted}{color}_{part}"): (color, part == "ALPHA", inverted)
    for color in ("SRC", "DST", "CONSTANT", "SRC1")
    for part in ("COLOR", "ALPHA")
    for inverted in (False, True)
}


def _factor(factor: int, channel: int, colors: dict[str, Color]) -> Value | None:
    """None stands for one."""
    if factor == vk.BLEND_FACTOR_ONE or (factor == vk.BLEND_FACTOR_SRC_ALPHA_SATURATE and channel == 3):
        return None
    if factor == vk.BLEND_FACTOR_SRC_ALPHA_SATURATE:
        return jit.minimum(colors["SRC"][3], 1.0 - colors["DST"][3])
    color, alpha, inverted = _FACTORS[factor]
    value = colors[color][3 if alpha else channel]
    return 1.0 - value if inverted else value


def _blend(equation: Equation, channel: int, colors: dict[str, Color]) -> Value:
    source, target = colors["SRC"][channel], colors["DST"][channel]
    if equation.op in (vk.BLEND_OP_MIN, vk.BLEND_OP_MAX):
        return (jit.minimum if equation.op == vk.BLEND_OP_MIN else jit.maximum)(source, target)
    source = -source if equation.op == vk.BLEND_OP_REVERSE_SUBTRACT else source
    target = -target if equation.op == vk.BLEND_OP_SUBTRACT else target
    total = None
    for value, factor in ((source, equation.source), (target, equation.target)):
        if factor != vk.BLEND_FACTOR_ZERO:
            weight = _factor(factor, channel, colors)
            if total is None:
                total = value if weight is None else value * weight
            else:
                total = total + value if weight is None else jit.fma(value, weight, total)
    return jit.const(F32, 0) if total is None else total


def _add_bytes(
    equations: tuple[Equation, Equation], format_: formats.Format, old: Value, colors: dict[str, Color]
) -> Value:
    """The commonest blend, in levels of 0 to 255. No term is negative, and a weighted mean cannot overflow."""
    word = jit.const(I32, 0)
    for part in format_.components:
        source, target, _ = equations[part.channel == 3]
        level = jit.const(F32, 0)
        if source != vk.BLEND_FACTOR_ZERO:
            weight = _factor(source, part.channel, colors)
            level = colors["SRC"][part.channel] * (255.0 if weight is None else weight * 255.0)
        if target != vk.BLEND_FACTOR_ZERO:
            weight, before = _factor(target, part.channel, colors), (old.lshr(part.shift) & 255).to_float()
            level = level + before if weight is None else jit.fma(before, weight, level)
        of_alpha = source == vk.BLEND_FACTOR_SRC_ALPHA or (source == vk.BLEND_FACTOR_ONE and part.channel == 3)
        if not (of_alpha and target == vk.BLEND_FACTOR_ONE_MINUS_SRC_ALPHA):
            level = jit.minimum(level, 255.0)
        word |= level.round_to_int() << part.shift
    return word


def _logic(op: int, source: Value, target: Value) -> Value:
    """A VkLogicOp's bits are its truth table."""
    result = jit.const(I32, 0)
    for bit, term in enumerate((source & target, source & ~target, ~source & target, ~source & ~target)):
        if op >> bit & 1:
            result |= term
    return result


def write(key: ColorKey, address: Value, mask: Value, source: Color, second: Color, constants: Color) -> None:
    format_ = formats.get(key.format)
    old = [jit.load(I32.vector, address + word * VECTOR) for word in range(format_.words)]
    if key.blend:
        colors = {"SRC": source, "SRC1": second, "CONSTANT": constants}
        if format_.is_normalized:
            low = -1.0 if format_.is_signed else 0.0
            colors = {name: [jit.clamp(part, low, 1.0) for part in color] for name, color in colors.items()}
        colors["DST"] = codec.unpack(format_, old)
        source = [_blend(key.blend[channel == 3], channel, colors) for channel in range(4)]
    is_bytes = all((part.bits, part.numeric) == (8, "UNORM") for part in format_.components)
    if key.blend and is_bytes and all(equation.op == vk.BLEND_OP_ADD for equation in key.blend):
        words = [_add_bytes(key.blend, format_, old[0], colors)]
    else:
        words = codec.pack(format_, source)
    wanted, present = format_.write_mask(key.write_mask), format_.write_mask(0xF)
    for word, (new, before) in enumerate(zip(words, old, strict=True)):
        if key.logic_op is not None:
            new = _logic(key.logic_op, new, before)
        if wanted[word] != present[word]:
            new = new & wanted[word] | before & ~wanted[word]
        if wanted[word]:
            jit.update(address + word * VECTOR, new, mask)
