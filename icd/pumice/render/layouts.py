"""The records that Python and the renderer's routines share, and the sizes that shape them."""

from __future__ import annotations

from typing import Final, TypeVar

from pumice.jit import F32, I8, I16, I32, I64, LANES, Record, Shared, Value
from pumice.render.plane import PLANE
from pumice.shader.resources import MAX_FEEDBACK_BUFFERS, MAX_PRIVATE_BYTES, MAX_VERTEX_STREAMS

_Number = TypeVar("_Number", int, Value)

SUBPIXEL_BITS: Final = 8
SUBPIXELS: Final = 1 << SUBPIXEL_BITS
TILE: Final = 64  # pixels a side: 16 by 16 blocks of 4 by 4
BLOCKS: Final = 256  # in a tile
VECTOR: Final = 4 * LANES  # bytes
CHUNK: Final = 256  # primitives that a thread takes at a time, unless stages amplify them
LAST_CHUNK: Final = 0x7FFFFFFE
MAX_SIDE: Final = 16384
OFFERED: Final = Shared(__name__, "OFFERED", Record(point_size=I32))  # limits that differ between releases
MAX_STREAMS: Final = 32
MAX_ATTRIBUTES: Final = 32
MAX_ATTRIBUTE_OFFSET: Final = 0xFFFF
MAX_VIEWPORTS: Final = 16
MAX_COLORS: Final = 8
DEPTH_SLOT, STENCIL_SLOT = MAX_COLORS, MAX_COLORS + 1

# Where each lane lies in its block. Four lanes in a row make a quad.
LANE_X: Final = tuple(lane & 1 | lane >> 1 & 2 for lane in range(LANES))
LANE_Y: Final = tuple(lane >> 1 & 1 | lane >> 2 & 2 for lane in range(LANES))
SAMPLE_POSITIONS: Final = {1: ((128, 128),), 4: ((96, 32), (224, 96), (32, 160), (160, 224))}  # in subpixels

# Vertices stay within this many pixels of the centre, which keeps edge functions to 32 bits inside a tile.
GUARD_CENTRE: Final = 8192
GUARD_REACH: Final = 16000

# Rectangles are (left, top, right, bottom), inclusive. This scissor lies within the viewport.
VIEWPORT: Final = Record(scale=(F32, 3), centre=(F32, 3), depth_range=(F32, 2), scissor=(I32, 4))
# A vertex attribute. Its format is 0 where a location has none.
ATTRIBUTE: Final = Record(format=I32, offset=I16, stream=I8, per_instance=I8)
VERTEX_INPUT: Final = Record(attributes=(ATTRIBUTE, MAX_ATTRIBUTES), divisors=(I32, MAX_ATTRIBUTES))  # by location
_BY_COLOR: Final = (I8, MAX_COLORS)
# All the bound state from which routines are chosen. The stencil fields are for the front, then the back.
SHAPE: Final = Record(
    shaders=(I64, 5),  # their numbers by execution model, or 0
    topology=I8,
    primitive_restart=I8,
    provoking_vertex=I8,
    patch_control_points=I8,
    domain_origin=I8,
    rasterization_stream=I8,
    rasterizer_discard=I8,
    polygon_mode=I8,
    line_mode=I8,
    line_stipple=I8,
    depth_clamp=I8,
    depth_clip=I8,
    negative_depth=I8,  # clip space has z from -w
    unrestricted_depth=I8,  # this and the next say that the device has the extension
    post_depth_coverage=I8,
    ordered_colors=I8,  # whether input attachments show what earlier primitives wrote
    ordered_depth=I8,
    depth_test=I8,
    depth_write=I8,
    depth_compare=I8,
    depth_bounds_test=I8,
    stencil_test=I8,
    stencil_fail=(I8, 2),
    stencil_pass=(I8, 2),
    stencil_depth_fail=(I8, 2),
    stencil_compare=(I8, 2),
    samples=I8,
    alpha_to_coverage=I8,
    alpha_to_one=I8,
    logic_op_enable=I8,
    logic_op=I8,
    slots=I16,  # a bit for each attachment that may be used
    min_sample_shading=F32,
    blend_enable=_BY_COLOR,
    color_source=_BY_COLOR,
    color_target=_BY_COLOR,
    color_op=_BY_COLOR,
    alpha_source=_BY_COLOR,
    alpha_target=_BY_COLOR,
    alpha_op=_BY_COLOR,
    write_masks=_BY_COLOR,
    color_writes=_BY_COLOR,
    locations=_BY_COLOR,  # this and the next are the render pass instance's
    formats=(I32, STENCIL_SLOT + 1),
    vertex_input=VERTEX_INPUT,
)
STATE: Final = Record(
    assemble=I64,
    vertex=I64,
    shape_line=I64,  # this and the next are 0 unless there are LINEs
    trim_lines=I64,
    early_tests=I64,  # or 0
    fragment=I64,  # or 0
    chain=I64,  # the CHAIN of stages after the vertex shader, or 0
    pipeline=I64,
    passed_samples=I64,  # the address of an occlusion query's count, or 0
    statistics=I64,  # the address of a query's STATISTICS, or 0
    sample_mask=I64,  # 16 bits for each sample
    rasterizes=I32,
    vertex_size=I32,
    corners=I32,  # of the primitives that are rasterised
    primitive_span=I32,  # vertices in one that is assembled
    primitive_step=I32,  # and from one to the next
    chunk_size=I32,
    cull_mode=I32,
    front_face=I32,
    polygon_mode=I32,
    clips_depth=I32,
    near_plane=F32,  # as a multiple of w
    stream_count=I32,
    view_index_mask=I32,  # 0 where shaders see the device's index for the view's
    fragment_view_mask=I32,  # the same for the fragment shader
    line_width=F32,
    provoking_vertex=I32,
    carries_stipple=I32,  # from a line to the next, where that one's `corner2` is not 0
    reads_in_order=I32,
    stipple_factor=I32,
    stipple_pattern=I32,
    bias_enable=I32,  # where this is 0, so are the next three
    bias_constant=F32,
    bias_clamp=F32,
    bias_slope=F32,
    bias_unit=F32,  # 0 for a floating-point depth buffer, whose unit follows the depth
    depth_bounds=(F32, 2),
    blend_constants=(F32, 4),
    stencil_compare_mask=(I32, 2),  # front, back
    stencil_write_mask=(I32, 2),
    stencil_reference=(I32, 2),
    viewport_count=I32,  # that many VIEWPORT records follow
)
STATISTICS: Final = Record(
    vertices=I64,
    primitives=I64,
    shaded_vertices=I64,
    rasterized=I64,
    fragments=I64,
    invocations=I64,
    geometry_invocations=I64,
    geometry_primitives=I64,
    patches=I64,
    evaluations=I64,
)
STREAM_COUNTS: Final = Record(written=I64, needed=I64)  # of a transform feedback query
# Transform feedback, and the queries that count vertex streams. Only the offsets change while a pass runs.
FEEDBACK: Final = Record(
    buffers=(Record(address=I64, size=I64, offset=I64), MAX_FEEDBACK_BUFFERS),
    counts=(I64, MAX_VERTEX_STREAMS),  # the address of a query's STREAM_COUNTS, or 0
    generated=(I64, MAX_VERTEX_STREAMS),  # the address of a primitives-generated query's count, or 0
    active=I32,
    turns=I32,  # the chunks so far in this pass that capture
)
NO_TURN: Final = -1
STREAM: Final = Record(address=I64, size=I32, stride=I32)
# The index buffer comes before the vertex buffers, with an index's size as its stride.
INDEX_STREAM, FIRST_VERTEX_STREAM = 0, 1
DRAW: Final = Record(
    state=I64,
    streams=I64,
    bindings=I64,
    first_chunk=I64,  # counted through the pass; no draw is empty
    primitives=I64,  # in all its instances
    count=I32,
    instances=I32,
    first=I32,
    vertex_offset=I32,
    first_instance=I32,
    indexed=I32,
    draw_index=I32,
    first_turn=I32,  # counted through the chunks that capture, or NO_TURN
)

# A triangle that is ready to rasterise. Planes are (value at the first corner, slope in x, slope in y), by subpixels.
# The weights of the second and third vertex are weight1 / inverse_w and weight2 / inverse_w, even after clipping.
PRIMITIVE: Final = Record(
    depth=(F32, 3),
    flags=I32,
    inverse_w=(F32, 3),
    vertex0=I32,  # offsets in the arena
    weight1=(F32, 3),
    vertex1=I32,
    weight2=(F32, 3),
    vertex2=I32,
    box=(I32, 2),  # the lowest and highest pixel, each x | y << 16
    corners=(I32, 6),  # x, y in subpixels, clockwise
)
# From its second corner on, a SMALL triangle has instead each sample's coverage of two by two blocks, 64 bits each.
BACK_FACING, SCISSORED, SMALL, VIEWPORT_SHIFT, DRAW_SHIFT = 1, 2, 4, 3, 7
# A corner of a triangle that was made by clipping, or from a line or a point.
CORNER: Final = Record(x=I32, y=I32, z=F32, inverse_w=F32, weight1=F32, weight2=F32, vertex=I32, flags=I32)
NEVER_CULLED: Final = 2  # beside BACK_FACING: not a polygon's own triangle, so neither culled nor biased
# A pixel's distances from the origin are its dot products with `along` and `aside`. `stipple` is the counter there.
LINE: Final = Record(origin=(F32, 2), along=(F32, 2), aside=(F32, 2), length=F32, half_width=F32, stipple=F32)
STIPPLE_BITS: Final = 16

BIN: Final = Record(first=I32, end=I32)  # a thread's list for a tile: pages of (chunk number, primitive) entries
BIN_PAGE: Final = 1024  # bytes; the first entry links to the next page
BIN_ENTRY: Final = 8
FRAGMENTS: Final = Record(primitive=I32, block=I32, coverage=I64)  # coverage has 16 bits for each sample
QUEUE_LENGTH: Final = 384

# One aspect of one attachment.
ATTACHMENT: Final = Record(
    plane=PLANE,
    resolved=PLANE,  # if there is a resolve
    read=I64,  # routines between rows of texels and a tile's blocks
    write=I64,
    resolve=I64,  # or 0
    slot=I32,
    slot_offset=I32,
    words=I32,
    cleared_views=I32,  # a bit for each view that starts cleared; without multiview, bit 0
    stores=I32,
    clear=(I32, 4),  # a texel
)
# What a pass is asked to do: a run of draws, for one view. A render pass instance may take several.
PASS_REQUEST: Final = Record(
    device=I64,  # the handle of the one to lose, should the pass fail
    draws=I64,
    chunk_count=I64,
    attachments=I64,
    pace=I64,  # the address of a PACE
    feedback=I64,  # and of a FEEDBACK
    stage_bytes=I32,  # the most that a thread needs for the CHAIN of any draw
    draw_count=I32,
    attachment_count=I32,
    area=(I32, 4),
    first_layer=I32,
    layers=I32,
    samples=I32,
    view=I32,
    first=I32,  # only the first pass of an instance clears
    last=I32,  # and only the last resolves or discards
    ordered=I32,  # asks for one thread, as some atomics need
)
# The ticks that an item took when work of some kind last ran, from which the next run's need for threads is judged.
PACE: Final = Record(chunk=I64, tile=I64, workgroup=I64)
PASS: Final = Record(
    **{name: (type_, length) for name, (type_, _, length) in PASS_REQUEST.fields.items()},
    arena=I64,
    arena_bytes=I64,
    workers=I64,
    bins=I64,  # by thread, then by tile
    spilled=I64,  # a byte for each tile: whether an earlier round left it in memory
    setup=I64,
    budget=I64,  # past this much of the arena no chunk is started
    limit=I64,  # and past this a chain sets its chunk aside
    stage_memory=I64,
    horizon=I32,  # the last chunk that tiles may draw in this round
    tiles_across=I32,
    tiles_in_layer=I32,
    threads=I32,  # that have bins
    gap=(I8, 64),  # keeps the counters off the cache lines of what is only read
    next_chunk=I64,
    allocated=I64,
    turn=I64,  # of the chunk that may capture
    next_tile=I32,
    all_taken=I32,
    last_round=I32,
    failed=I32,
)
ARENA_START: Final = 1 << 20  # what lies below is where allocations go once the arena is full

MAX_VERTICES: Final = 1024  # of a chunk
EXPANDED: Final = 64  # triangles that are gathered before set-up
WORKER: Final = Record(
    job=I64,
    draw=I64,
    bins=I64,
    first_primitive=I64,
    stage_memory=I64,
    chunk=I32,
    draw_number=I32,
    primitives=I32,
    vertex_count=I32,
    vertices=I32,  # their offset in the arena
    free=I32,
    free_end=I32,
    viewport=I32,
    layer=I32,
    tile_x=I32,
    tile_y=I32,
    scanned_draw=I32,
    scanned=I32,  # how far that draw's indices were searched for restarts
    strip_start=I32,
    scanned_primitives=I32,
    generation=I32,  # of the vertex cache
    stipple=F32,  # the counter
    gap=(I8, 20),
    corner0=(I32, CHUNK + LANES),  # vertex numbers within the chunk
    corner1=(I32, CHUNK + LANES),
    corner2=(I32, CHUNK + LANES),
    vertex_index=(I32, MAX_VERTICES),
    instance=(I32, MAX_VERTICES),
    indices=(I32, MAX_VERTICES),
    vertex_cache=(I64, MAX_VERTICES),
    screen=(I32, 4 * MAX_VERTICES),  # x, y, z, 1 / w
    clip=(F32, 4 * MAX_VERTICES),  # this and the next by 16 vertices, then by component
    extras=(I32, 4 * MAX_VERTICES),  # point size, layer, viewport, cull bits
    expanded=(I8, 3 * CORNER.size * (EXPANDED + LANES)),
    queue=(I8, FRAGMENTS.size * (QUEUE_LENGTH + BLOCKS)),
)
# A worker's memory: its record, a tile of rows for ragged edges, a tile for each attachment, the shader's variables.
ROWS_OFFSET: Final = WORKER.size + -WORKER.size % 4096
_SLOT_BYTES: Final = TILE * TILE * 16 * 4 + 5 * VECTOR  # the odd end spreads the slots over the cache's sets


def slot_offset(slot: _Number) -> _Number:
    """A slot holds a tile by block, then sample, then 32-bit word of the texel, then lane."""
    return slot * _SLOT_BYTES + (ROWS_OFFSET + TILE * TILE * 16)


PRIVATE_OFFSET: Final = slot_offset(STENCIL_SLOT + 1)
WORKER_BYTES: Final = PRIVATE_OFFSET + MAX_PRIVATE_BYTES * LANES

DISPATCH: Final = Record(
    workers=I64,
    worker_bytes=I64,
    pipeline=I64,
    bindings=I64,
    batch=I64,
    base=(I32, 3),
    groups=(I32, 3),
    gap=(I8, 64),
    next_group=I64,
    gap_after=(I8, 64),
)
COMPUTE_PIPELINE: Final = Record(routine=I64, worker_bytes=I64, invocations=I32, needs_order=I32, pace=PACE)
