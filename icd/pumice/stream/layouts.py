"""The records of the objects that generated code reads. Python makes them, and `handles` finds them."""

from __future__ import annotations

from typing import Final

from pumice.jit import F32, I8, I32, I64, Record
from pumice.render.layouts import PACE, SHAPE
from pumice.render.plane import PLANE
from pumice.shader.resources import MAX_SETS

BUFFER: Final = Record(address=I64, size=I64)  # the address is 0 until it is bound

MAX_PLANES: Final = 3
# A PLANE follows for each level of each aspect, once the image is bound.
IMAGE: Final = Record(is_volume=I32, levels=I32, plane_count=I32, aspects=(I32, MAX_PLANES))
# What descriptors hold, and then colour, depth and stencil.
IMAGE_VIEW: Final = Record(sampled=I64, stored=I64, planes=(PLANE, 3))
OPAQUE: Final = Record()  # a descriptor holds the record's own address

# A fence, a semaphore or an event. `promised` says that it is signalled, or that a submission is bound to signal it.
# `payload` is the address of its value: its own, or one that other devices and processes share. Once a temporary
# import has been used, that is `permanent` again.
SYNC: Final = Record(value=I64, payload=I64, permanent=I64, promised=I32, is_timeline=I32)

MAX_QUERY_VALUES: Final = 16
NO_COUNTER: Final = -1
QUERY_POOL: Final = Record(
    counters=I64,
    available=I64,  # a word for each query
    type=I32,
    count=I32,
    size=I32,  # of a query's counters
    value_count=I32,
    offsets=(I32, MAX_QUERY_VALUES),  # of each value of a result, among the counters
)

DESCRIPTOR_TYPES: Final = 16  # numbered by `descriptors.type_number`
BINDING: Final = Record(number=I32, length=I32, offset=I32, is_inline=I8, has_samplers=I8)
IMMUTABLE_SAMPLER: Final = Record(offset=I64, sampler=I64)
SET_LAYOUT: Final = Record(  # its BINDINGs follow in order, then its IMMUTABLE_SAMPLERs
    needs=(I64, DESCRIPTOR_TYPES),  # from a pool, without the variable binding
    shape=I64,  # the same for layouts that are laid out alike
    sets=I64,  # how many live ones have it
    size=I32,  # without the variable binding
    variable_length=I32,  # at most
    variable_type=I32,
    variable_size=I32,  # of an element
    binding_count=I32,
    sampler_count=I32,
)
PIPELINE_LAYOUT: Final = Record(sets=(I64, MAX_SETS), dynamic_counts=(I32, MAX_SETS), set_count=I32)
DESCRIPTOR_POOL: Final = Record(
    sizes=(I64, DESCRIPTOR_TYPES),
    left=(I64, DESCRIPTOR_TYPES),
    places=I64,  # an array of places in the table of handles: those of live sets, then spare ones
    place_count=I32,
    set_count=I32,
    max_sets=I32,
)
# A template's entry: a run of descriptors to write.
UPDATE: Final = Record(offset=I64, stride=I64, binding=I32, element=I32, count=I32, type=I32)
TEMPLATE: Final = Record(count=I32, bind_point=I32)  # its UPDATEs follow

# One aspect of one attachment, as dynamic rendering describes it. In a SUBPASS, views are attachments' numbers.
ATTACHMENT_INFO: Final = Record(
    view=I64, resolve_view=I64, slot=I32, cleared_views=I32, stores=I32, resolve_mode=I32, clear=(I32, 4)
)
# Its ATTACHMENT_INFOs follow. One that `only_clears` comes before a subpass that reads attachments from memory.
SUBPASS: Final = Record(view_mask=I32, attachment_count=I32, only_clears=I32)
RENDER_PASS: Final = Record(size=I64, attachment_count=I32, clear_count=I32)  # `size` bytes of SUBPASSes follow
FRAMEBUFFER: Final = Record(layers=I32, view_count=I32)  # their handles follow

PATCH_BYTES: Final = 64
PATCH: Final = Record(given=(I8, PATCH_BYTES), touched=(I8, PATCH_BYTES), offset=I64)  # to a part of the bound state
# What was chosen for one SHAPE. A field with a namesake in STATE is copied there.
VARIANT: Final = Record(
    shape=SHAPE,
    next=I64,
    assemble=I64,
    vertex=I64,
    shape_line=I64,
    trim_lines=I64,
    early_tests=I64,
    fragment=I64,
    chain=I64,
    stage_bytes=I32,
    needs_order=I32,
    rasterizes=I32,
    vertex_size=I32,
    corners=I32,
    primitive_span=I32,
    primitive_step=I32,
    chunk_size=I32,
    polygon_mode=I32,
    provoking_vertex=I32,
    carries_stipple=I32,
    reads_attachments=I32,
    reads_in_order=I32,
    clips_depth=I32,
    near_plane=F32,
    stream_count=I32,
    bias_unit=F32,
)
GRAPHICS_PIPELINE: Final = Record(variants=I64, pace=PACE, patch_count=I32)  # its PATCHes follow

COMMAND_POOL: Final = Record(recorders=I64, count=I64)
