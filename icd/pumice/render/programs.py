"""Parsed shaders, kept while their routines are being generated."""

from __future__ import annotations

from functools import lru_cache

from pumice.abi.spv import BuiltIn, Decoration, ExecutionMode, ExecutionModel
from pumice.render.keys import FragmentFacts
from pumice.render.stages.keys import Outline
from pumice.shader.program import Program
from pumice.shader.resources import ShaderKey

program = lru_cache(maxsize=5)(Program)  # one for each stage of a pipeline


def fragment_facts(shader: ShaderKey) -> FragmentFacts:
    parsed = program(shader, ExecutionModel.Fragment)
    written = {slot.builtin for slot in parsed.output_slots()}
    return FragmentFacts(
        has_effects=parsed.has_effects,
        needs_order=parsed.needs_order,
        changes_coverage=parsed.discards or BuiltIn.SampleMask in written,
        writes_depth=BuiltIn.FragDepth in written and ExecutionMode.DepthReplacing in parsed.modes,
        writes_stencil=BuiltIn.FragStencilRefEXT in written,
        reads_rasterized_samples=parsed.reads(BuiltIn.SampleMask)
        and ExecutionMode.PostDepthCoverage not in parsed.modes,
        reads_attachments=parsed.reads_attachments,
        early_tests=ExecutionMode.EarlyFragmentTests in parsed.modes,
        per_sample=any(
            slot.builtin in (BuiltIn.SampleId, BuiltIn.SamplePosition) or Decoration.Sample in slot.decorations
            for slot in parsed.used_inputs()
        ),
        reads_primitive_id=parsed.reads(BuiltIn.PrimitiveId),
    )


def outline(shader: ShaderKey, model: int) -> Outline:
    modes = program(shader, model).modes

    def one_of(*choices: int) -> int:
        return next((mode for mode in choices if mode in modes), 0)

    return Outline(
        captures=ExecutionMode.Xfb in modes,
        domain=one_of(ExecutionMode.Triangles, ExecutionMode.Quads, ExecutionMode.Isolines),
        spacing=one_of(
            ExecutionMode.SpacingEqual, ExecutionMode.SpacingFractionalEven, ExecutionMode.SpacingFractionalOdd
        ),
        winding=one_of(ExecutionMode.VertexOrderCw, ExecutionMode.VertexOrderCcw),
        point_mode=ExecutionMode.PointMode in modes,
        output_vertices=next(iter(modes.get(ExecutionMode.OutputVertices, ())), 0),
    )
