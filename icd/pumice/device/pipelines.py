"""Pipelines. A graphics pipeline is shaders, and patches to the bound state; a draw finds its routines from that."""

from __future__ import annotations

import weakref
from typing import Any, Final

from pumice.abi import native, vk
from pumice.abi.handles import Object
from pumice.device import pre_rasterization, variants
from pumice.device.shaders import Shaders
from pumice.jit import Stored
from pumice.render import routines
from pumice.render.layouts import COMPUTE_PIPELINE, SHAPE
from pumice.shader.resources import ShaderKey
from pumice.stream import handles
from pumice.stream.handles import NativeObject
from pumice.stream.layouts import GRAPHICS_PIPELINE, VARIANT
from pumice.stream.state import GraphicsState, patches

VERTEX_INPUT: Final = vk.GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT
PRE_RASTERIZATION: Final = vk.GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT
FRAGMENT_SHADER: Final = vk.GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT
FRAGMENT_OUTPUT: Final = vk.GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT
ALL_SUBSETS: Final = VERTEX_INPUT | PRE_RASTERIZATION | FRAGMENT_SHADER | FRAGMENT_OUTPUT

_PAGE: Final = 4096
# A guess at any of these would most likely be compiled in vain.
_SHAPE_FRAGMENTS: Final = frozenset({"samples", "blend_enable", "write_masks", "color_op"})


class ComputePipeline(NativeObject):
    kind = handles.COMPUTE_PIPELINE

    def __init__(self, shader: ShaderKey, *, may_compile: bool) -> None:
        self.key = shader
        self._routine, facts = routines.compute(shader, may_compile=may_compile)
        self.record = Stored.new(
            COMPUTE_PIPELINE,
            routine=self._routine.address,
            worker_bytes=facts.worker_bytes + -facts.worker_bytes % _PAGE,
            invocations=facts.invocations,
            needs_order=facts.needs_order,
        )


class Description:
    """All or part of a graphics pipeline. The names of its state are those of `GraphicsState`."""

    def __init__(self) -> None:
        self.shaders = Shaders()
        self.static: dict[str, Any] = {}  # what binding it sets. All the rest is left undisturbed.
        self.dynamic: set[str] = set()
        self.expected: dict[str, Any] = {}  # of the render pass instance

    @property
    def discards(self) -> bool:
        return bool(self.static.get("rasterizer_discard"))

    def link(self, library: Description) -> None:
        self.shaders = Shaders(*[own or other for own, other in zip(self.shaders, library.shaders, strict=True)])
        self.static |= library.static
        self.dynamic |= library.dynamic
        self.expected |= library.expected

    def check(self) -> None:
        for shader in filter(None, self.shaders):
            shader.check()

    def compile(self, *, may_compile: bool) -> object:
        """Compile for the likeliest state, so that a bad shader fails now and not in the middle of a frame."""
        state = GraphicsState(**self.static, **self.expected)
        if self.dynamic.isdisjoint({"attributes", *_SHAPE_FRAGMENTS}):
            return variants.choose(self.shaders, state, may_compile=may_compile)
        self.check()
        return "attributes" in self.dynamic or pre_rasterization.choose(self.shaders, state, may_compile=may_compile)


class PipelineLibrary(Object):
    def __init__(self, described: Description) -> None:
        described.check()
        self.described = described


class GraphicsPipeline(NativeObject):
    """It also keeps the variants that were chosen while it was bound."""

    kind = handles.GRAPHICS_PIPELINE

    def __init__(self, static: dict[str, Any], *kept: object) -> None:
        """`kept` must have the shaders whose numbers are in `static`."""
        self._kept = list(kept)
        own = patches(static)
        self.record = Stored.new(GRAPHICS_PIPELINE, b"".join(own), patch_count=len(own))

    @classmethod
    def described(cls, described: Description, compiled: object = None) -> GraphicsPipeline:
        numbers = {model: shader.number if shader else 0 for model, shader in enumerate(described.shaders)}
        return cls(described.static | {"shaders": numbers}, described.shaders, compiled)

    def add_variant(self, shape: Stored) -> int:
        """Find the routines for a SHAPE, and give the address of their VARIANT."""
        shaders = Shaders.numbered(shape.items_of("shaders"))
        chosen = variants.choose(shaders, GraphicsState.of_shape(shape))
        variant = Stored.new(
            VARIANT,
            b"",
            shape=bytes(native.view(shape.pointer, SHAPE.size)),
            next=self.record["variants"],
            **{name: each if isinstance(each, (int, float)) else each.address for name, each in chosen.items()},
        )
        # A shader object may outlive the others that it was drawn with. Their code goes with the first of them to go.
        code = [chosen]
        self._kept += (variant, code, *[weakref.ref(each, lambda _: code.clear()) for each in shaders if each])
        self.record["variants"] = variant.pointer
        return variant.pointer
