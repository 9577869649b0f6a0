"""The commands that set dynamic state."""

from __future__ import annotations

from collections.abc import Sequence

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.structs import Pointer
from pumice.api.pipelines import checked_topology, scissors, viewports
from pumice.device.commands import CommandBuffer
from pumice.render.keys import StencilOps


def _set_range(commands: CommandBuffer, name: int, first: int, items: Sequence[tuple[float, ...]]) -> None:
    old = commands.state[name]
    padding = [(0,) * len(items[0])] * (first - len(old))
    commands.set_state(name, (*old[:first], *padding, *items, *old[first + len(items) :]))


def _set_faces(commands: CommandBuffer, name: int, faces: int, value: object) -> None:
    front, back = commands.state[name]
    front = value if faces & vk.STENCIL_FACE_FRONT_BIT else front
    commands.set_state(name, (front, value if faces & vk.STENCIL_FACE_BACK_BIT else back))


@entry_point
def vkCmdSetViewport(commands: CommandBuffer, first: int, count: int, given: Pointer) -> None:
    _set_range(commands, vk.DYNAMIC_STATE_VIEWPORT, first, viewports(given, count))


@entry_point
def vkCmdSetViewportWithCount(commands: CommandBuffer, count: int, given: Pointer) -> None:
    vkCmdSetViewport(commands, 0, count, given)
    commands.set_state(vk.DYNAMIC_STATE_VIEWPORT_WITH_COUNT, count)


@entry_point
def vkCmdSetScissor(commands: CommandBuffer, first: int, count: int, given: Pointer) -> None:
    _set_range(commands, vk.DYNAMIC_STATE_SCISSOR, first, scissors(given, count))


@entry_point
def vkCmdSetScissorWithCount(commands: CommandBuffer, count: int, given: Pointer) -> None:
    vkCmdSetScissor(commands, 0, count, given)


@entry_point
def vkCmdSetDepthBias(commands: CommandBuffer, constant: float, clamp: float, slope: float) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_BIAS, (constant, clamp, slope))


@entry_point
def vkCmdSetBlendConstants(commands: CommandBuffer, constants: Pointer) -> None:
    commands.set_state(vk.DYNAMIC_STATE_BLEND_CONSTANTS, tuple(constants[0:4]))


@entry_point
def vkCmdSetDepthBounds(commands: CommandBuffer, low: float, high: float) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_BOUNDS, (low, high))


@entry_point
def vkCmdSetStencilOp(
    commands: CommandBuffer, faces: int, fail: int, passed: int, depth_fail: int, compare: int
) -> None:
    _set_faces(commands, vk.DYNAMIC_STATE_STENCIL_OP, faces, StencilOps(fail, passed, depth_fail, compare))


@entry_point
def vkCmdSetPrimitiveTopology(commands: CommandBuffer, topology: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_PRIMITIVE_TOPOLOGY, checked_topology(topology))


@entry_point
def vkCmdSetLineWidth(commands: CommandBuffer, width: float) -> None:
    commands.set_state(vk.DYNAMIC_STATE_LINE_WIDTH, width)


@entry_point
def vkCmdSetStencilCompareMask(commands: CommandBuffer, faces: int, value: int) -> None:
    _set_faces(commands, vk.DYNAMIC_STATE_STENCIL_COMPARE_MASK, faces, value)


@entry_point
def vkCmdSetStencilWriteMask(commands: CommandBuffer, faces: int, value: int) -> None:
    _set_faces(commands, vk.DYNAMIC_STATE_STENCIL_WRITE_MASK, faces, value)


@entry_point
def vkCmdSetStencilReference(commands: CommandBuffer, faces: int, value: int) -> None:
    _set_faces(commands, vk.DYNAMIC_STATE_STENCIL_REFERENCE, faces, value)


@entry_point
def vkCmdSetCullMode(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_CULL_MODE, value)


@entry_point
def vkCmdSetFrontFace(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_FRONT_FACE, value)


@entry_point
def vkCmdSetDepthTestEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_TEST_ENABLE, value)


@entry_point
def vkCmdSetDepthWriteEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_WRITE_ENABLE, value)


@entry_point
def vkCmdSetDepthCompareOp(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_COMPARE_OP, value)


@entry_point
def vkCmdSetDepthBoundsTestEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE, value)


@entry_point
def vkCmdSetStencilTestEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_STENCIL_TEST_ENABLE, value)


@entry_point
def vkCmdSetRasterizerDiscardEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE, value)


@entry_point
def vkCmdSetDepthBiasEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_DEPTH_BIAS_ENABLE, value)


@entry_point
def vkCmdSetPrimitiveRestartEnable(commands: CommandBuffer, value: int) -> None:
    commands.set_state(vk.DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE, value)
