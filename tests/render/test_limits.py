"""The advertised limits stand apart from the renderer's, so that listing devices imports no code generator."""

from pumice.device import limits
from pumice.render import layouts
from pumice.render.stages import layouts as stages
from pumice.shader import interface, resources


def test_the_renderer_has_room_for_what_is_advertised():
    assert limits.MAX_BOUND_DESCRIPTOR_SETS <= resources.MAX_SETS
    assert 2 * limits.MAX_DYNAMIC_BUFFERS <= resources.MAX_DYNAMIC_BUFFERS
    assert limits.MAX_PUSH_CONSTANTS_SIZE <= resources.PUSH_CONSTANT_BYTES
    assert limits.MAX_SHARED_MEMORY_SIZE <= resources.MAX_SHARED_BYTES
    assert limits.MAX_VARYING_COMPONENTS <= 4 * interface.MAX_LOCATIONS
    assert limits.MAX_IMAGE_DIMENSION_2D <= layouts.MAX_SIDE
    assert limits.MAX_VERTEX_BINDINGS <= layouts.MAX_STREAMS
    assert limits.MAX_VIEWPORTS <= layouts.MAX_VIEWPORTS
    assert limits.MAX_COLOR_ATTACHMENTS <= layouts.MAX_COLORS
    assert limits.MAX_TESSELLATION_LEVEL == stages.MAX_LEVEL
    assert limits.MAX_PATCH_SIZE <= stages.MAX_PATCH_SIZE
    assert limits.MAX_GEOMETRY_INVOCATIONS <= stages.MAX_INVOCATIONS
    assert limits.MAX_GEOMETRY_VERTICES <= stages.MAX_EMITTED_VERTICES
    assert limits.MAX_VERTEX_STREAMS <= resources.MAX_VERTEX_STREAMS
    assert limits.MAX_FEEDBACK_BUFFERS <= resources.MAX_FEEDBACK_BUFFERS
    assert limits.MAX_FEEDBACK_STRIDE <= resources.MAX_FEEDBACK_STRIDE
