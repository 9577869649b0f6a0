"""Sampling through a Y'CbCr conversion: each part of the format is filtered as an image of its own."""

from __future__ import annotations

from pumice import formats, jit
from pumice.formats import codec, ycbcr
from pumice.jit import F32, Fields, Value
from pumice.shader.texture.records import VIEW, ViewState
from pumice.shader.texture.sampling import Sampling
from pumice.shader.texture.storage import Operands
from pumice.shader.texture.variant import Variant


def sample(variant: Variant, view: Fields, sampler: Fields, operands: Operands, mask: Value) -> list[Value]:
    """The channels before the conversion's swizzle. Chroma is reconstructed implicitly, by the sampler's own filter."""
    conversion = variant.view.conversion
    assert conversion
    format_ = formats.get(conversion.format)
    channels = codec.defaults(format_)
    for number, part in enumerate(ycbcr.parts(format_)):
        own = VIEW.fixed(view.item("parts", number - 1)) if number else view
        position = list(operands["position"])
        for axis in range(2):
            if part.halved[axis] and conversion.cosited[axis] and variant.sampler.mag_linear:
                position[axis] = position[axis].bitcast(F32) + 0.5 / view.item("size", axis).to_float()
        plain = variant._replace(view=ViewState(part.format, conversion=conversion))
        values = Sampling(plain, own, sampler, {**operands, "position": position}, mask).sample(memo=jit.stack(4))
        for channel, value in zip(part.channels, values, strict=False):
            if channel is not None:
                channels[channel] = value
    return channels
