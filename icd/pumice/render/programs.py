"""Parsed shaders, kept while their routines are being generated."""

from __future__ import annotations

from functools import lru_cache

from pumice.abi.spv import BuiltIn, Decoration, ExecutionMode, ExecutionModel
from pumice.render.keys import FragmentFacts
from pumice.shader.program import Program
from pumice.shader.resources import ShaderKey

program = lru_cache(maxsize=4)(Program)


def fragment_facts(shader: ShaderKey) -> FragmentFacts:
    parsed = program(shader, ExecutionModel.Fragment)
    written = {slot.builtin for slot in parsed.output_slots()}
    return FragmentFacts(
        has_effects=parsed.has_effects,
        needs_order=parsed.needs_order,
        changes_coverage=parsed.discards or BuiltIn.SampleMask in written,
        writes_depth=BuiltIn.FragDepth in written and ExecutionMode.DepthReplacing in parsed.modes,
        writes_stencil=BuiltIn.FragStencilRefEXT in written,
        reads_attachments=parsed.reads_attachments,
        early_tests=ExecutionMode.EarlyFragmentTests in parsed.modes,
        per_sample=any(
            slot.builtin in (BuiltIn.SampleId, BuiltIn.SamplePosition) or Decoration.Sample in slot.decorations
            for slot in parsed.used_inputs()
        ),
    )
