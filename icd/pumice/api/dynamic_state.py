"""The commands that set dynamic state."""

from __future__ import annotations

from collections.abc import Callable

from pumice import jit
from pumice.abi import vk
from pumice.api.pipeline_state import BAD_ATTRIBUTE, BAD_BINDING, UNSUPPORTED_SAMPLES
from pumice.device.pre_rasterization import UNSUPPORTED_TOPOLOGY
from pumice.jit import I8, I32, Fields, Value, Var, when
from pumice.render.layouts import (
    FIRST_VERTEX_STREAM,
    MAX_ATTRIBUTE_OFFSET,
    MAX_ATTRIBUTES,
    MAX_COLORS,
    MAX_STREAMS,
    MAX_VIEWPORTS,
    VERTEX_INPUT,
)
from pumice.render.stages.topologies import TOPOLOGIES
from pumice.stream.arguments import CPointer
from pumice.stream.calls import needs_no_work
from pumice.stream.recording import Bytes, Recording, Scope, command
from pumice.stream.state import EQUATION_MEMBERS, holder_of

_state_command = command(Scope.ANYWHERE)


def _set(recording: Recording, **state: Value) -> None:
    def run(execution: Fields, *values: Value) -> None:
        for name, value in zip(state, values, strict=True):
            holder_of(execution.part("bound"), name).assign(**{name: value})
        execution.set("state", 0)

    recording.then(run, *state.values())


def _set_items(recording: Recording, name: str, *items: Value) -> None:
    def run(execution: Fields, *values: Value) -> None:
        holder_of(execution.part("bound"), name).assign(**{name: values})
        execution.set("state", 0)

    recording.then(run, *items)


def _set_faces(recording: Recording, faces: Value, **state: Value) -> None:
    def run(execution: Fields, faces: Value, *values: Value) -> None:
        for face, bit in enumerate((vk.STENCIL_FACE_FRONT_BIT, vk.STENCIL_FACE_BACK_BIT)):
            with when(faces & bit != 0):
                for name, value in zip(state, values, strict=True):
                    holder = holder_of(execution.part("bound"), name)
                    holder.set(name, value.zext(holder.record.fields[name][0]), face)
        execution.set("state", 0)

    recording.then(run, faces, *state.values())


def _set_colors(
    recording: Recording, first: Value | int, count: Value, read: Callable[[Value], dict[str, Value]]
) -> None:
    """`read` gives the state of one of the `count` attachments."""
    recording.refuse_past(count, first, MAX_COLORS, "there can be {} colour attachments at most")
    with jit.count(0, count) as index:
        state = read(index)

        def run(execution: Fields, slot: Value, *values: Value) -> None:
            for name, value in zip(state, values, strict=True):
                execution.part("bound").part("shape").set(name, value.zext(I8), slot)
            execution.set("state", 0)

        recording.then(run, index + first, *state.values())


def _set_range(recording: Recording, name: str, first: Value, count: Value, given: CPointer) -> None:
    def run(execution: Fields, first: Value, count: Value, items: Value) -> None:
        bound = execution.part("bound")
        with jit.count(0, count) as index:
            item = bound.part(name, first + index)
            item.copy_from(item.record.element(items, index))
        execution.set("state", 0)

    recording.refuse_past(first, count, MAX_VIEWPORTS, f"at most {{}} {name} can be set")
    recording.then(run, first, count, Bytes(count * given.item_size, given.address))


@_state_command
def vkCmdSetViewport(recording: Recording, first: Value, count: Value, given: CPointer) -> None:
    _set_range(recording, "viewports", first, count, given)


@_state_command
def vkCmdSetViewportWithCount(recording: Recording, count: Value, given: CPointer) -> None:
    _set_range(recording, "viewports", jit.const(count.type, 0), count, given)
    _set(recording, viewport_count=count)


@_state_command
def vkCmdSetScissor(recording: Recording, first: Value, count: Value, given: CPointer) -> None:
    _set_range(recording, "scissors", first, count, given)


@_state_command
def vkCmdSetScissorWithCount(recording: Recording, count: Value, given: CPointer) -> None:
    _set_range(recording, "scissors", jit.const(count.type, 0), count, given)


@_state_command
def vkCmdSetDepthBias(recording: Recording, constant: Value, clamp: Value, slope: Value) -> None:
    _set(recording, bias_constant=constant, bias_clamp=clamp, bias_slope=slope)


@_state_command
def vkCmdSetBlendConstants(recording: Recording, constants: CPointer) -> None:
    _set_items(recording, "blend_constants", *[constants[channel] for channel in range(4)])


@_state_command
def vkCmdSetDepthBounds(recording: Recording, low: Value, high: Value) -> None:
    _set_items(recording, "depth_bounds", low, high)


@_state_command
def vkCmdSetStencilOp(
    recording: Recording, faces: Value, fail: Value, passed: Value, depth_fail: Value, compare: Value
) -> None:
    _set_faces(
        recording, faces, stencil_fail=fail, stencil_pass=passed, stencil_depth_fail=depth_fail, stencil_compare=compare
    )


@_state_command
def vkCmdSetPrimitiveTopology(recording: Recording, topology: Value) -> None:
    recording.refuse_if(~topology.ule(max(TOPOLOGIES)), UNSUPPORTED_TOPOLOGY, topology)
    _set(recording, topology=topology)


@_state_command
def vkCmdSetStencilCompareMask(recording: Recording, faces: Value, value: Value) -> None:
    _set_faces(recording, faces, stencil_compare_mask=value)


@_state_command
def vkCmdSetStencilWriteMask(recording: Recording, faces: Value, value: Value) -> None:
    _set_faces(recording, faces, stencil_write_mask=value)


@_state_command
def vkCmdSetStencilReference(recording: Recording, faces: Value, value: Value) -> None:
    _set_faces(recording, faces, stencil_reference=value)


@_state_command
def vkCmdSetLineWidth(recording: Recording, value: Value) -> None:
    _set(recording, line_width=value)


@_state_command
def vkCmdSetCullMode(recording: Recording, value: Value) -> None:
    _set(recording, cull_mode=value)


@_state_command
def vkCmdSetFrontFace(recording: Recording, value: Value) -> None:
    _set(recording, front_face=value)


@_state_command
def vkCmdSetDepthTestEnable(recording: Recording, value: Value) -> None:
    _set(recording, depth_test=value)


@_state_command
def vkCmdSetDepthWriteEnable(recording: Recording, value: Value) -> None:
    _set(recording, depth_write=value)


@_state_command
def vkCmdSetDepthCompareOp(recording: Recording, value: Value) -> None:
    _set(recording, depth_compare=value)


@_state_command
def vkCmdSetDepthBoundsTestEnable(recording: Recording, value: Value) -> None:
    _set(recording, depth_bounds_test=value)


@_state_command
def vkCmdSetStencilTestEnable(recording: Recording, value: Value) -> None:
    _set(recording, stencil_test=value)


@_state_command
def vkCmdSetRasterizerDiscardEnable(recording: Recording, value: Value) -> None:
    _set(recording, rasterizer_discard=value)


@_state_command
def vkCmdSetDepthBiasEnable(recording: Recording, value: Value) -> None:
    _set(recording, bias_enable=value)


@_state_command
def vkCmdSetPrimitiveRestartEnable(recording: Recording, value: Value) -> None:
    _set(recording, primitive_restart=value)


@_state_command
def vkCmdSetLineStipple(recording: Recording, factor: Value, pattern: Value) -> None:
    _set(recording, stipple_factor=factor, stipple_pattern=pattern.zext(I32))


@_state_command
def vkCmdSetLogicOpEXT(recording: Recording, value: Value) -> None:
    _set(recording, logic_op=value)


@_state_command
def vkCmdSetPatchControlPointsEXT(recording: Recording, value: Value) -> None:
    _set(recording, patch_control_points=value)


@_state_command
def vkCmdSetColorWriteEnableEXT(recording: Recording, count: Value, enables: CPointer) -> None:
    _set_colors(recording, 0, count, lambda index: {"color_writes": enables[index]})


@_state_command
def vkCmdSetTessellationDomainOriginEXT(recording: Recording, value: Value) -> None:
    _set(recording, domain_origin=value)


@_state_command
def vkCmdSetRasterizationStreamEXT(recording: Recording, value: Value) -> None:
    _set(recording, rasterization_stream=value)


@_state_command
def vkCmdSetDepthClampEnableEXT(recording: Recording, value: Value) -> None:
    _set(recording, depth_clamp=value)


@_state_command
def vkCmdSetDepthClipEnableEXT(recording: Recording, value: Value) -> None:
    _set(recording, depth_clip=value)


@_state_command
def vkCmdSetDepthClipNegativeOneToOneEXT(recording: Recording, value: Value) -> None:
    _set(recording, negative_depth=value)


@_state_command
def vkCmdSetPolygonModeEXT(recording: Recording, value: Value) -> None:
    _set(recording, polygon_mode=value)


@_state_command
def vkCmdSetProvokingVertexModeEXT(recording: Recording, value: Value) -> None:
    _set(recording, provoking_vertex=value)


@_state_command
def vkCmdSetLineRasterizationModeEXT(recording: Recording, value: Value) -> None:
    _set(recording, line_mode=value)


@_state_command
def vkCmdSetLineStippleEnableEXT(recording: Recording, value: Value) -> None:
    _set(recording, line_stipple=value)


@_state_command
def vkCmdSetAlphaToCoverageEnableEXT(recording: Recording, value: Value) -> None:
    _set(recording, alpha_to_coverage=value)


@_state_command
def vkCmdSetAlphaToOneEnableEXT(recording: Recording, value: Value) -> None:
    _set(recording, alpha_to_one=value)


@_state_command
def vkCmdSetLogicOpEnableEXT(recording: Recording, value: Value) -> None:
    _set(recording, logic_op_enable=value)


@_state_command
def vkCmdSetRasterizationSamplesEXT(recording: Recording, samples: Value) -> None:
    recording.refuse_if((samples != 1) & (samples != 4), UNSUPPORTED_SAMPLES, samples)
    _set(recording, samples=samples)


@_state_command
def vkCmdSetSampleMaskEXT(recording: Recording, samples: Value, mask: CPointer) -> None:
    word = Var(jit.const(I32, -1))
    with when(mask.present):
        word.set(mask[0])
    _set(recording, enabled_samples=word.get())


@_state_command
def vkCmdSetColorBlendEnableEXT(recording: Recording, first: Value, count: Value, enables: CPointer) -> None:
    _set_colors(recording, first, count, lambda index: {"blend_enable": enables[index]})


@_state_command
def vkCmdSetColorBlendEquationEXT(recording: Recording, first: Value, count: Value, equations: CPointer) -> None:
    def read(index: Value) -> dict[str, Value]:
        return {name: getattr(equations[index], member) for name, member in EQUATION_MEMBERS.items()}

    _set_colors(recording, first, count, read)


@_state_command
def vkCmdSetColorWriteMaskEXT(recording: Recording, first: Value, count: Value, masks: CPointer) -> None:
    _set_colors(recording, first, count, lambda index: {"write_masks": masks[index]})


@_state_command
def vkCmdSetVertexInputEXT(
    recording: Recording, stream_count: Value, streams: CPointer, attribute_count: Value, attributes: CPointer
) -> None:
    def set_stride(execution: Fields, binding: Value, stride: Value) -> None:
        execution.part("bound").part("streams", binding + FIRST_VERTEX_STREAM).set("stride", stride)

    def set_attributes(execution: Fields, given: Value) -> None:
        execution.part("bound").part("shape").assign(vertex_input=VERTEX_INPUT.at(given))
        execution.assign(state=0, streams=0)

    given = VERTEX_INPUT.local()
    jit.fill(given.pointer, 0, VERTEX_INPUT.size)
    with streams.each(stream_count) as stream:
        recording.refuse_if(~stream.binding.ult(MAX_STREAMS), BAD_BINDING)
        recording.then(set_stride, stream.binding, stream.stride)
        per_instance = stream.inputRate == vk.VERTEX_INPUT_RATE_INSTANCE
        with attributes.each(attribute_count) as each, when(each.binding == stream.binding):
            recording.refuse_if(
                ~(each.location.ult(MAX_ATTRIBUTES) & each.offset.ule(MAX_ATTRIBUTE_OFFSET)), BAD_ATTRIBUTE
            )
            own = given.part("attributes", each.location)
            own.assign(format=each.format, offset=each.offset, stream=each.binding, per_instance=per_instance)
            given.set("divisors", jit.select(per_instance, stream.divisor, 0), each.location)
    recording.then(set_attributes, Bytes(VERTEX_INPUT.size, given.pointer))


@command(Scope.INSIDE)
def vkCmdSetRenderingAttachmentLocations(recording: Recording, info: CPointer) -> None:
    def read(index: Value) -> dict[str, Value]:
        location = Var(index)
        with when(info.pColorAttachmentLocations.present):
            location.set(info.pColorAttachmentLocations[index])
        return {"locations": location.get()}

    _set_colors(recording, 0, info.colorAttachmentCount, read)


@needs_no_work
def vkCmdSetRenderingInputAttachmentIndices() -> None:
    """An input attachment is read through its descriptor, whatever its index."""


@needs_no_work
def vkCmdSetAttachmentFeedbackLoopEnableEXT() -> None:
    """An image has one layout, in which it can always be read while it is an attachment."""
