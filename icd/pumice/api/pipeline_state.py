"""Reads the state of a graphics pipeline, by the four subsets that a library may have.

A pointer to state that is dynamic, or that does not apply, may dangle.
"""

from __future__ import annotations

from typing import Any, Final

from pumice import formats
from pumice.abi import vk
from pumice.abi.errors import Unsupported
from pumice.abi.handles import objects
from pumice.abi.structs import Pointer, ffi, find
from pumice.device.pipelines import FRAGMENT_OUTPUT, FRAGMENT_SHADER, PRE_RASTERIZATION, VERTEX_INPUT, Description
from pumice.device.pre_rasterization import UNSUPPORTED_TOPOLOGY
from pumice.device.variants import check_attribute_format
from pumice.render.keys import Attribute
from pumice.render.layouts import (
    DEPTH_SLOT,
    MAX_ATTRIBUTE_OFFSET,
    MAX_ATTRIBUTES,
    MAX_COLORS,
    MAX_STREAMS,
    MAX_VIEWPORTS,
    SAMPLE_POSITIONS,
    STENCIL_SLOT,
)
from pumice.render.stages.topologies import TOPOLOGIES
from pumice.stream.state import DYNAMIC_STATES, EQUATION_MEMBERS, UNLESS_CLAMPED, GraphicsState

UNSUPPORTED_SAMPLES: Final = "{} samples a pixel are not supported: 1 and 4 are"
BAD_BINDING: Final = f"vertex bindings are numbered below {MAX_STREAMS}"
BAD_ATTRIBUTE: Final = f"vertex attributes have locations below {MAX_ATTRIBUTES}, and offsets below 65536"
_ORDERED_COLORS: Final = vk.PIPELINE_COLOR_BLEND_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_ACCESS_BIT_EXT
_ORDERED_DEPTH_STENCIL: Final = (
    vk.PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_BIT_EXT
    | vk.PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_BIT_EXT
)
_DEFAULTS: Final = GraphicsState()
_BLEND_MEMBERS: Final = {"blend_enable": "blendEnable", "write_masks": "colorWriteMask", **EQUATION_MEMBERS}


def _items(array: Pointer, count: int) -> list[Pointer]:
    return [array[index] for index in range(count)]


def _extension(head: Pointer, structure_type: int) -> Pointer:
    return find(head, structure_type) if head else None


def _by_slot(values: list[int], rest: int) -> tuple[int, ...]:
    return (*values, *[rest] * MAX_COLORS)[:MAX_COLORS]


def _attribute(given: Pointer, divisors: dict[int, int | None]) -> Attribute:
    check_attribute_format(given.format)
    if given.location >= MAX_ATTRIBUTES or given.offset > MAX_ATTRIBUTE_OFFSET:
        raise Unsupported(BAD_ATTRIBUTE)
    return Attribute(given.location, given.binding, given.format, given.offset, divisors[given.binding])


class _Reader:
    def __init__(self, info: Pointer, described: Description) -> None:
        self._info = info
        self._described = described
        listed = info.pDynamicState
        given = _items(listed.pDynamicStates, listed.dynamicStateCount) if listed else []
        if unknown := set(given) - set(DYNAMIC_STATES):
            raise Unsupported(f"dynamic state {min(unknown)} is not supported")
        self._dynamic = {name for each in given for name in DYNAMIC_STATES[each]}

    def _add(self, **values: Any) -> None:
        for name, value in values.items():
            if name in self._dynamic:
                self._described.dynamic.add(name)
            else:
                self._described.static[name] = value

    def _add_members(self, given: Pointer, **members: str) -> None:
        """State has its default where its struct is left out."""
        self._add(**{n: getattr(given, member) if given else getattr(_DEFAULTS, n) for n, member in members.items()})

    def vertex_input(self) -> None:
        assembly = self._info.pInputAssemblyState
        if assembly and assembly.topology not in TOPOLOGIES:
            raise Unsupported(UNSUPPORTED_TOPOLOGY.format(assembly.topology))
        self._add_members(assembly, topology="topology", primitive_restart="primitiveRestartEnable")
        if "attributes" in self._dynamic or not (given := self._info.pVertexInputState):
            self._add(attributes=())
            return
        streams = _items(given.pVertexBindingDescriptions, given.vertexBindingDescriptionCount)
        if any(stream.binding >= MAX_STREAMS for stream in streams):
            raise Unsupported(BAD_BINDING)
        divisors = {each.binding: 1 if each.inputRate == vk.VERTEX_INPUT_RATE_INSTANCE else None for each in streams}
        if more := find(given, vk.STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO):
            listed = _items(more.pVertexBindingDivisors, more.vertexBindingDivisorCount)
            divisors |= {each.binding: each.divisor for each in listed if divisors.get(each.binding)}
        attributes = _items(given.pVertexAttributeDescriptions, given.vertexAttributeDescriptionCount)
        self._add(attributes=tuple(sorted(_attribute(each, divisors) for each in attributes)))
        self._add(strides={stream.binding: stream.stride for stream in streams})

    def _viewports(self, given: Pointer) -> None:
        control = _extension(given, vk.STRUCTURE_TYPE_PIPELINE_VIEWPORT_DEPTH_CLIP_CONTROL_CREATE_INFO_EXT)
        self._add_members(control, negative_depth="negativeOneToOne")
        if not given:
            return
        self._add(viewport_count=given.viewportCount)
        arrays = {
            "viewports": (given.pViewports, given.viewportCount),
            "scissors": (given.pScissors, given.scissorCount),
        }
        for name, (array, count) in arrays.items():
            if name not in self._dynamic:
                self._add(**{name: ffi.buffer(array[0 : min(count, MAX_VIEWPORTS)])[:] if array else b""})

    def pre_rasterization(self) -> None:
        raster = self._info.pRasterizationState
        self._add_members(
            raster,
            rasterizer_discard="rasterizerDiscardEnable",
            depth_clamp="depthClampEnable",
            polygon_mode="polygonMode",
            cull_mode="cullMode",
            front_face="frontFace",
            line_width="lineWidth",
            bias_enable="depthBiasEnable",
            bias_constant="depthBiasConstantFactor",
            bias_clamp="depthBiasClamp",
            bias_slope="depthBiasSlopeFactor",
        )
        self._add_members(
            _extension(raster, vk.STRUCTURE_TYPE_PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO),
            line_mode="lineRasterizationMode",
            line_stipple="stippledLineEnable",
            stipple_factor="lineStippleFactor",
            stipple_pattern="lineStipplePattern",
        )
        provoking = _extension(raster, vk.STRUCTURE_TYPE_PIPELINE_RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT)
        self._add_members(provoking, provoking_vertex="provokingVertexMode")
        stream = _extension(raster, vk.STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_STREAM_CREATE_INFO_EXT)
        self._add_members(stream, rasterization_stream="rasterizationStream")
        clip = _extension(raster, vk.STRUCTURE_TYPE_PIPELINE_RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT)
        self._add(depth_clip=bool(clip.depthClipEnable) if clip else UNLESS_CLAMPED)
        if self._described.shaders.tessellation_evaluation:
            given = self._info.pTessellationState
            self._add_members(given, patch_control_points="patchControlPoints")
            origin = _extension(given, vk.STRUCTURE_TYPE_PIPELINE_TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO)
            self._add_members(origin, domain_origin="domainOrigin")
        if not self._described.discards:
            self._viewports(self._info.pViewportState)

    def _formats(self) -> tuple[list[int], int, int]:
        """Of the colour attachments, and of the depth and the stencil plane."""
        colors, depth, stencil = [], 0, 0
        if render_pass := objects[self._info.renderPass]:
            subpass = render_pass.subpasses[self._info.subpass]
            colors = [render_pass.format(index) for index in subpass.colors]
            depth = stencil = render_pass.format(subpass.depth_stencil)
        elif given := find(self._info, vk.STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO):
            colors = _items(given.pColorAttachmentFormats, given.colorAttachmentCount)
            depth, stencil = given.depthAttachmentFormat, given.stencilAttachmentFormat
        has_stencil = stencil and formats.get(stencil).has_stencil
        return colors, depth and formats.get(depth).depth_plane, vk.FORMAT_S8_UINT if has_stencil else 0

    def fragment_shader(self, knows_formats: bool) -> None:
        multisample = self._info.pMultisampleState
        self._add(
            min_sample_shading=multisample.minSampleShading if multisample and multisample.sampleShadingEnable else 0
        )
        self._add(ordered_depth=False)
        if (knows_formats or self._info.renderPass) and not any(self._formats()[1:]):
            return
        given = self._info.pDepthStencilState
        self._add_members(
            given,
            depth_test="depthTestEnable",
            depth_bounds_test="depthBoundsTestEnable",
            stencil_test="stencilTestEnable",
        )
        if not given:
            return

        def faces(member: str) -> tuple[int, int]:
            return getattr(given.front, member), getattr(given.back, member)

        self._add(
            ordered_depth=bool(given.flags & _ORDERED_DEPTH_STENCIL),
            depth_write=given.depthWriteEnable,
            depth_compare=given.depthCompareOp,
            depth_bounds=(given.minDepthBounds, given.maxDepthBounds),
            stencil_fail=faces("failOp"),
            stencil_pass=faces("passOp"),
            stencil_depth_fail=faces("depthFailOp"),
            stencil_compare=faces("compareOp"),
            stencil_compare_mask=faces("compareMask"),
            stencil_write_mask=faces("writeMask"),
            stencil_reference=faces("reference"),
        )

    def _blending(self, given: Pointer) -> None:
        self._add_members(given, logic_op_enable="logicOpEnable", logic_op="logicOp")
        has_attachments = given and not self._dynamic.issuperset(_BLEND_MEMBERS) and given.pAttachments
        attachments = _items(given.pAttachments, given.attachmentCount) if has_attachments else []
        for name, member in _BLEND_MEMBERS.items():
            self._add(**{name: _by_slot([getattr(each, member) for each in attachments], 0)})
        writes = _extension(given, vk.STRUCTURE_TYPE_PIPELINE_COLOR_WRITE_CREATE_INFO_EXT)
        enables = []
        if writes and "color_writes" not in self._dynamic:
            enables = _items(writes.pColorWriteEnables, writes.attachmentCount)
        self._add(color_writes=_by_slot(enables, True))
        if given:
            self._add(blend_constants=tuple(given.blendConstants), ordered_colors=bool(given.flags & _ORDERED_COLORS))

    def fragment_output(self) -> None:
        colors, depth, stencil = self._formats()
        for slot, format_ in enumerate(map(formats.find, colors)):
            if colors[slot] and (
                slot >= MAX_COLORS or not format_ or format_.block > 1 or format_.size not in (1, 2, 4, 8, 16)
            ):
                raise Unsupported(
                    f"VK_FORMAT_{formats.get(colors[slot]).name} cannot be rendered to at location {slot}"
                )
        by_slot = dict(enumerate(_by_slot(colors, 0))) | {DEPTH_SLOT: depth, STENCIL_SLOT: stencil}
        self._add(slots=sum(1 << slot for slot, number in by_slot.items() if number))
        self._described.expected["formats"] = tuple(by_slot.values())
        moved = find(self._info, vk.STRUCTURE_TYPE_RENDERING_ATTACHMENT_LOCATION_INFO)
        if moved and moved.pColorAttachmentLocations and not self._info.renderPass:
            locations = _items(moved.pColorAttachmentLocations, moved.colorAttachmentCount)
            self._described.expected["locations"] = _by_slot([each & 0xFF for each in locations], 0xFF)
        self._add(ordered_colors=False)
        if any(colors):
            self._blending(self._info.pColorBlendState)
        given = self._info.pMultisampleState
        if given and "samples" not in self._dynamic and given.rasterizationSamples not in SAMPLE_POSITIONS:
            raise Unsupported(UNSUPPORTED_SAMPLES.format(given.rasterizationSamples))
        self._add_members(
            given,
            samples="rasterizationSamples",
            alpha_to_coverage="alphaToCoverageEnable",
            alpha_to_one="alphaToOneEnable",
        )
        has_mask = given and "enabled_samples" not in self._dynamic and given.pSampleMask
        self._add(enabled_samples=given.pSampleMask[0] if has_mask else -1)


def read(info: Pointer, subsets: int, described: Description) -> None:
    """Add some subsets' state to a description that has their shaders already."""
    reader = _Reader(info, described)
    if subsets & VERTEX_INPUT:
        reader.vertex_input()
    if subsets & PRE_RASTERIZATION:
        reader.pre_rasterization()
    if subsets & FRAGMENT_SHADER and not described.discards:
        reader.fragment_shader(knows_formats=bool(subsets & FRAGMENT_OUTPUT))
    if subsets & FRAGMENT_OUTPUT and not described.discards:
        reader.fragment_output()
