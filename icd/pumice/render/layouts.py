"""The records that Python and the renderer's routines share, and the sizes that shape them."""

from __future__ import annotations

from typing import Final

from pumice.jit import F32, I8, I32, I64, LANES, Record
from pumice.shader.resources import BINDINGS, MAX_PRIVATE_BYTES

SUBPIXELS: Final = 256
TILE: Final = 64  # pixels a side: 16 by 16 blocks of 4 by 4
BLOCKS: Final = 256  # in a tile
VECTOR: Final = 4 * LANES  # bytes
CHUNK: Final = 256  # primitives that a thread takes at a time
MAX_SIDE: Final = 16384
MAX_STREAMS: Final = 32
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
STATE: Final = Record(
    assemble=I64,
    vertex=I64,
    early_tests=I64,  # or 0
    fragment=I64,  # or 0
    pipeline=I64,
    passed_samples=I64,  # the address of an occlusion query's count, or 0
    statistics=I64,  # the address of a query's STATISTICS, or 0
    sample_mask=I64,  # 16 bits for each sample
    rasterizes=I32,
    vertex_size=I32,
    corners=I32,
    primitive_step=I32,  # vertices from one primitive to the next
    cull_mode=I32,
    front_is_clockwise=I32,
    polygon_mode=I32,
    depth_clamp=I32,
    line_width=F32,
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
    vertices=I64, primitives=I64, shaded_vertices=I64, rasterized=I64, fragments=I64, invocations=I64
)
STREAM: Final = Record(address=I64, size=I32, stride=I32)
INDEX_STREAM: Final = MAX_STREAMS  # the index buffer follows the vertex buffers, with an index's size as its stride
DRAW_HEAD: Final = Record(
    state=I64,
    streams=I64,
    count=I32,
    instances=I32,
    first=I32,
    vertex_offset=I32,
    first_instance=I32,
    indexed=I32,
    draw_index=I32,
)
DRAW_SIZE: Final = DRAW_HEAD.size + BINDINGS.size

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

BIN: Final = Record(first=I32, end=I32)  # a thread's list for a tile: pages of (chunk number, primitive) entries
BIN_PAGE: Final = 1024  # bytes; the first entry links to the next page
BIN_ENTRY: Final = 8
FRAGMENTS: Final = Record(primitive=I32, block=I32, coverage=I64)  # coverage has 16 bits for each sample
QUEUE_LENGTH: Final = 384

ATTACHMENT: Final = Record(
    read=I64,  # routines between rows of texels and a tile's blocks
    write=I64,
    resolve=I64,  # or 0
    address=I64,
    row_pitch=I64,
    layer_pitch=I64,
    sample_pitch=I64,
    resolve_address=I64,
    resolve_row_pitch=I64,
    resolve_layer_pitch=I64,
    slot_offset=I32,
    texel_size=I32,
    words=I32,
    samples=I32,
    clears=I32,
    stores=I32,
    clear=(I32, 4),
)
PASS: Final = Record(
    draws=I64,
    attachments=I64,
    arena=I64,
    workers=I64,
    bins=I64,  # by thread, then by tile
    spilled=I64,  # a byte for each tile: whether an earlier round left it in memory
    setup=I64,
    find_expansion=I64,  # a callback that fills in the next two, so that they are compiled only if needed
    expanded_setup=I64,
    expand=I64,
    budget=I64,
    draw_count=I32,
    attachment_count=I32,
    area=(I32, 4),
    tiles_across=I32,
    tiles_in_layer=I32,
    layers=I32,
    threads=I32,
    samples=I32,
    view=I32,
    gap=(I8, 64),  # keeps the counters off the cache lines of what is only read
    next_chunk=I64,
    allocated=I64,
    next_tile=I32,
    last_round=I32,
    failed=I32,
)
ARENA_BYTES: Final = 1 << 30
ARENA_START: Final = 1 << 20  # what lies below is where allocations go once the arena is full

_VERTICES: Final = 1024
EXPANDED: Final = 64  # triangles that are gathered before set-up
WORKER: Final = Record(
    job=I64,
    draw=I64,
    bins=I64,
    first_primitive=I64,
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
    generation=I32,  # of the vertex cache
    gap=(I8, 36),
    corner0=(I32, CHUNK + LANES),  # vertex numbers within the chunk
    corner1=(I32, CHUNK + LANES),
    corner2=(I32, CHUNK + LANES),
    vertex_index=(I32, _VERTICES),
    instance=(I32, _VERTICES),
    indices=(I32, _VERTICES),
    vertex_cache=(I64, _VERTICES),
    screen=(I32, 4 * _VERTICES),  # x, y, z, 1 / w
    clip=(F32, 4 * _VERTICES),  # this and the next by 16 vertices, then by component
    extras=(I32, 4 * _VERTICES),  # point size, layer, viewport, cull bits
    expanded=(I8, 3 * CORNER.size * (EXPANDED + LANES)),
    queue=(I8, FRAGMENTS.size * (QUEUE_LENGTH + BLOCKS)),
)
# A worker's memory: its record, a tile of rows for ragged edges, a tile for each attachment, the shader's variables.
ROWS_OFFSET: Final = WORKER.size + -WORKER.size % 4096
_SLOT_BYTES: Final = TILE * TILE * 16 * 4 + 5 * VECTOR  # the odd end spreads the slots over the cache's sets


def slot_offset(slot: int) -> int:
    """A slot holds a tile by block, then sample, then 32-bit word of the texel, then lane."""
    return ROWS_OFFSET + TILE * TILE * 16 + slot * _SLOT_BYTES


PRIVATE_OFFSET: Final = slot_offset(STENCIL_SLOT + 1)
WORKER_BYTES: Final = PRIVATE_OFFSET + MAX_PRIVATE_BYTES * LANES

DISPATCH: Final = Record(
    workers=I64,
    worker_bytes=I64,
    pipeline=I64,
    batch=I64,
    base=(I32, 3),
    groups=(I32, 3),
    gap=(I8, 64),
    next_group=I64,
    gap_after=(I8, 64),  # BINDINGS follow
)
