"""The fixed-function state that OpenGL and Direct3D need beyond Vulkan 1.3's."""

import numpy as np
import pytest

from commands.painting import (
    BLUE,
    GENERAL,
    GRAPHICS,
    GREEN,
    LEFT,
    NOTHING,
    RED,
    RGBA,
    RIGHT,
    SIZE,
    Brush,
    attachment,
    halves,
    rendering,
)
from harness import Gpu, struct, vk
from render.scene import ADD, FLOATS, clip_space, covers, fragment, render

EXTENSIONS = """EXT_provoking_vertex EXT_primitive_topology_list_restart EXT_depth_clip_enable EXT_depth_clip_control
    EXT_index_type_uint8 EXT_vertex_attribute_divisor EXT_shader_stencil_export EXT_color_write_enable
    EXT_extended_dynamic_state2 EXT_attachment_feedback_loop_layout"""
FEATURES = """ProvokingVertexFeaturesEXT PrimitiveTopologyListRestartFeaturesEXT DepthClipEnableFeaturesEXT
    DepthClipControlFeaturesEXT IndexTypeUint8Features VertexAttributeDivisorFeatures ColorWriteEnableFeaturesEXT
    ExtendedDynamicState2FeaturesEXT AttachmentFeedbackLoopLayoutFeaturesEXT"""
POINTS = {"topology": vk.PRIMITIVE_TOPOLOGY_POINT_LIST}
SHOW_VALUE = (
    "layout(location = 0) flat in uint value; layout(location = 0) out uint color; void main() { color = value; }"
)


@pytest.fixture(scope="module")
def gpu():
    with Gpu.with_extensions(EXTENSIONS, *FEATURES.split()) as gpu:
        yield gpu


@pytest.fixture(scope="module")
def newer():
    """For extensions that the validation layer does not know, and those that change what others do."""
    names = """KHR_dynamic_rendering_local_read EXT_dynamic_rendering_unused_attachments EXT_depth_range_unrestricted
        EXT_rasterization_order_attachment_access EXT_legacy_vertex_attributes EXT_post_depth_coverage"""
    features = """DynamicRenderingLocalReadFeatures DynamicRenderingUnusedAttachmentsFeaturesEXT
        RasterizationOrderAttachmentAccessFeaturesEXT LegacyVertexAttributesFeaturesEXT"""
    with Gpu.with_extensions(names, *features.split(), direct=True) as gpu:
        yield gpu


@pytest.mark.parametrize(
    ("topology", "first", "last"),
    [
        ("TRIANGLE_LIST", [0], [2]),
        ("TRIANGLE_STRIP", [0, 1], [2, 3]),
        ("TRIANGLE_FAN", [1, 2], [2, 3]),
        ("LINE_STRIP", [0, 1, 2], [1, 2, 3]),
    ],
)
def test_flat_values_come_from_the_provoking_vertex(gpu, topology, first, last):
    corners = [(2, 2), (14, 2), (14, 14), (2, 14)] if "FAN" in topology else [(2, 2), (14, 2), (2, 14), (14, 14)]
    for mode, expected in enumerate((first, last)):
        own = struct("VkPipelineRasterizationProvokingVertexStateCreateInfoEXT", provokingVertexMode=mode)
        raster = {"pNext": own, "cullMode": vk.CULL_MODE_FRONT_BIT}
        values, kind = np.arange(1, 5)[:, None], getattr(vk, f"PRIMITIVE_TOPOLOGY_{topology}")
        picture = render(
            gpu, clip_space(corners, 16), values, fragment(qualifier="flat"), 16, topology=kind, raster=raster
        )
        assert (np.unique(picture)[1:] - 1).tolist() == expected


def test_a_restart_in_a_list_drops_the_unfinished_primitive(gpu):
    corners, restart = [(1, 1), (15, 1), (1, 15), (15, 15)], 0xFFFFFFFF
    indices = [3, 1, restart, 0, 1, 2, 3, restart] * 100
    options = {"size": 16, "blend": ADD, "restart": True}
    positions, once = clip_space(corners, 16), covers(corners[:3], 16)
    assert np.array_equal(render(gpu, positions, indices=indices, **options)[..., 0], 100 * once)
    assert np.array_equal(render(gpu, np.tile(positions[:3], (300, 1)), **options)[..., 0], 300 * once)


@pytest.mark.parametrize(("clamps", "clips", "columns"), [(0, 0, (0, 16)), (1, 1, (4, 12)), (1, None, (0, 16))])
def test_depth_clipping_is_set_apart_from_clamping(gpu, clamps, clips, columns):
    clip = (
        [] if clips is None else [struct("VkPipelineRasterizationDepthClipStateCreateInfoEXT", depthClipEnable=clips)]
    )
    positions = clip_space([(0, 0), (32, 0), (0, 32)], 16, z=[-0.5, 3.5, -0.5])
    picture = render(gpu, positions, size=16, raster={"pNext": clip, "depthClampEnable": clamps})
    assert np.flatnonzero(picture[0, :, 0]).tolist() == list(range(*columns))


def test_clip_space_may_have_depth_from_minus_one(gpu):
    vertex = """void main() {
        vec2 at = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1;
        gl_Position = vec4(at, 2 * at.x, 1);
    }"""
    depth = "layout(location = 0) out float color; void main() { color = gl_FragCoord.z; }"
    control = struct("VkPipelineViewportDepthClipControlCreateInfoEXT", negativeOneToOne=True)
    viewports = {"pNext": control, "pViewports": [(0, 0, *SIZE, 0.5, 1)], "scissorCount": 1}
    target = gpu.image(SIZE, vk.FORMAT_R32_SFLOAT)
    brush = Brush(gpu, depth, vertex, formats={"pColorAttachmentFormats": [target.format]}, pViewportState=viewports)
    with gpu.commands() as commands, rendering(commands, target):
        brush.fill(commands)
    assert np.allclose(target.read()[0].ravel(), [0] * 4 + [0.5 + (x + 0.5) / 16 for x in range(8)] + [0] * 4)


def points_in_a_row(gpu, column, value, **info):
    vertex = f"""layout(location = 0) in uint given; layout(location = 0) flat out uint value;
    void main() {{ gl_Position = vec4(({column} + 0.5) / 8 - 1, -0.95, 0, 1); gl_PointSize = 1; value = {value}; }}"""
    target = gpu.image(SIZE, vk.FORMAT_R32_UINT)
    formats = {"pColorAttachmentFormats": [target.format]}
    return target, Brush(gpu, SHOW_VALUE, vertex, formats=formats, pInputAssemblyState=POINTS, **info)


def one_attribute(rate, **members):
    attributes = [(0, 0, vk.FORMAT_R32_UINT, 0)]
    return {"pVertexBindingDescriptions": [(0, 4, rate)], "pVertexAttributeDescriptions": attributes} | members


@pytest.mark.parametrize("divisor", [0, 1, 3])
def test_a_divisor_counts_instances_from_the_first(gpu, divisor):
    divisors = struct("VkPipelineVertexInputDivisorStateCreateInfo", pVertexBindingDivisors=[(0, divisor)])
    state = one_attribute(vk.VERTEX_INPUT_RATE_INSTANCE, pNext=divisors)
    target, brush = points_in_a_row(gpu, "gl_InstanceIndex - 2", "given", pVertexInputState=state)
    with gpu.commands() as commands, rendering(commands, target):
        commands.vkCmdBindVertexBuffers(0, 1, [gpu.buffer(np.arange(32, dtype=np.uint32))], [0])
        brush.bind(commands)
        commands.vkCmdDraw(1, 16, 0, 2)
    assert target.read()[0].ravel().tolist() == [2 + (each // divisor if divisor else 0) for each in range(16)]


def test_indices_may_be_bytes(gpu):
    indices = np.random.default_rng(1).integers(0, 256, 300, np.uint8)
    target, brush = points_in_a_row(gpu, "(given & 15)", "given", pVertexInputState=one_attribute(0))
    with gpu.commands() as commands, rendering(commands, target):
        commands.vkCmdBindVertexBuffers(0, 1, [gpu.buffer(np.arange(256, dtype=np.uint32))], [0])
        commands.vkCmdBindIndexBuffer(gpu.buffer(indices), 0, vk.INDEX_TYPE_UINT8)
        brush.bind(commands)
        commands.vkCmdDrawIndexed(len(indices), 1, 0, 0, 0)
    assert target.read()[0].ravel().tolist() == [indices[indices & 15 == column][-1] for column in range(16)]


def test_a_shader_may_give_the_stencil_reference(gpu):
    shader = """#version 450
    #extension GL_ARB_shader_stencil_export : require
    layout(location = 0) out vec4 color;
    void main() { gl_FragStencilRefARB = 256 + int(gl_FragCoord.x); color = vec4(1); }"""
    face = {"compareOp": vk.COMPARE_OP_LESS, "compareMask": 255, "reference": 99}
    state = {"depthTestEnable": False, "stencilTestEnable": True, "front": face, "back": face}
    picture = gpu.draw(shader, depth=gpu.image(SIZE, vk.FORMAT_S8_UINT), clear_depth=(1, 8), depth_stencil=state)
    assert halves(picture) == ((255,) * 4, NOTHING)


def test_colour_writes_and_the_logic_operation_may_be_set_by_commands(gpu):
    targets, shader = (
        [gpu.image(SIZE), gpu.image(SIZE)],
        "layout(location = 0) out vec4 colors[2]; void main() { colors[0] = colors[1] = vec4(1, 0, 0, 0); }",
    )
    dynamic = [vk.DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT, vk.DYNAMIC_STATE_LOGIC_OP_EXT]
    blend = {"logicOpEnable": True, "pAttachments": [{"colorWriteMask": 15}] * 2}
    brush = Brush(gpu, shader, dynamic=dynamic, formats={"pColorAttachmentFormats": [RGBA] * 2}, pColorBlendState=blend)
    with gpu.commands() as commands, rendering(commands, *[attachment(each, BLUE) for each in targets]):
        for area, enables, operation in ((LEFT, [1, 0], vk.LOGIC_OP_OR), (RIGHT, [0, 1], vk.LOGIC_OP_AND)):
            commands.vkCmdSetColorWriteEnableEXT(2, enables)
            commands.vkCmdSetLogicOpEXT(operation)
            brush.fill(commands, area=area)
    assert [halves(each.read()) for each in targets] == [((255, 0, 255, 255), BLUE), (BLUE, NOTHING)]


def input_attachment(gpu, image):
    """A pipeline layout, and its set."""
    kind = vk.DESCRIPTOR_TYPE_INPUT_ATTACHMENT
    set_layout = gpu.vkCreateDescriptorSetLayout({"pBindings": [(0, kind, 1, vk.SHADER_STAGE_FRAGMENT_BIT)]})
    pool = gpu.vkCreateDescriptorPool({"maxSets": 1, "pPoolSizes": [(kind, 1)]})
    own = gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [set_layout]})
    write = {"dstSet": own, "descriptorType": kind, "pImageInfo": [(0, image.view, GENERAL)]}
    gpu.vkUpdateDescriptorSets(1, [write], 0, None)
    return gpu.vkCreatePipelineLayout({"pSetLayouts": [set_layout]}), own


def test_a_shader_reads_a_cleared_attachment_and_writes_to_a_moved_location(newer):
    gpu, source, target = newer, newer.image(SIZE), newer.image(SIZE)
    layout, own = input_attachment(gpu, source)
    shader = """layout(input_attachment_index = 0, binding = 0) uniform subpassInput before;
    layout(location = 0) out vec4 color; void main() { color = subpassLoad(before).grba; }"""
    moved = {"pColorAttachmentLocations": [vk.ATTACHMENT_UNUSED, 0]}
    chain = [
        struct("VkPipelineRenderingCreateInfo", pColorAttachmentFormats=[RGBA] * 2),
        struct("VkRenderingAttachmentLocationInfo", **moved),
    ]
    brush = Brush(gpu, shader, formats={"pColorAttachmentFormats": [RGBA] * 2}, pNext=chain, layout=layout)
    with gpu.commands() as commands, rendering(commands, attachment(source, RED), target):
        commands.vkCmdSetRenderingAttachmentLocationsKHR(moved)
        commands.vkCmdBindDescriptorSets(GRAPHICS, layout, 0, 1, [own], 0, None)
        brush.fill(commands, area=LEFT)
    assert [halves(each.read()) for each in (source, target)] == [(RED, RED), (GREEN, NOTHING)]


def test_a_test_applies_only_if_the_pipeline_and_the_instance_both_have_the_attachment(newer):
    target, depth = newer.image(SIZE), newer.image(SIZE, vk.FORMAT_D32_SFLOAT)
    never = {"depthTestEnable": True, "depthCompareOp": vk.COMPARE_OP_NEVER}
    testing, plain = (
        Brush(newer, formats={"depthAttachmentFormat": depth.format}, pDepthStencilState=never),
        Brush(newer),
    )
    with newer.commands() as commands:
        with rendering(commands, target):
            testing.fill(commands, RED)
        with rendering(commands, attachment(target, None), pDepthAttachment=attachment(depth)):
            testing.fill(commands, GREEN)
            plain.fill(commands, BLUE, RIGHT)
    assert halves(target.read()) == (RED, BLUE)


def test_each_triangle_may_read_what_the_one_before_wrote(newer):
    target = newer.image(SIZE, vk.FORMAT_R32_UINT)
    layout, own = input_attachment(newer, target)
    shader = """layout(input_attachment_index = 0, binding = 0) uniform usubpassInput before;
    layout(location = 0) out uint color; void main() { color = 3 * subpassLoad(before).x + 1; }"""
    flags = vk.PIPELINE_COLOR_BLEND_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_ACCESS_BIT_EXT
    state = {"layout": layout, "pColorBlendState": {"flags": flags, "pAttachments": [{"colorWriteMask": 15}]}}
    brush = Brush(newer, shader, formats={"pColorAttachmentFormats": [target.format]}, **state)
    with newer.commands() as commands, rendering(commands, target):
        commands.vkCmdBindDescriptorSets(GRAPHICS, layout, 0, 1, [own], 0, None)
        brush.bind(commands)
        commands.vkCmdDraw(3, 10, 0, 0)
    assert np.unique(target.read()).tolist() == [(3**10 - 1) // 2]


@pytest.mark.parametrize(
    ("device", "format_", "passes"),
    [("newer", vk.FORMAT_D32_SFLOAT, False), ("newer", vk.FORMAT_D16_UNORM, True), ("gpu", vk.FORMAT_D32_SFLOAT, True)],
)
def test_depth_passes_one_only_in_floats_and_where_its_range_is_unrestricted(request, device, format_, passes):
    gpu = request.getfixturevalue(device)
    shader = "layout(location = 0) out vec4 color; void main() { gl_FragDepth = 2.5; color = vec4(1); }"
    picture = gpu.draw(shader, depth=gpu.image(SIZE, format_), depth_stencil={"depthCompareOp": vk.COMPARE_OP_EQUAL})
    assert np.unique(picture).tolist() == [255 * passes]


def test_attributes_need_no_alignment(newer):
    values = np.arange(16, dtype="<u4") * 0x01020304
    data = np.frombuffer(b"\0" + b"".join(each.tobytes() + b"\xff" for each in values), np.uint8)
    state = one_attribute(0) | {"pVertexBindingDescriptions": [(0, 5)]}
    target, brush = points_in_a_row(newer, "gl_VertexIndex", "given", pVertexInputState=state)
    with newer.commands() as commands, rendering(commands, target):
        commands.vkCmdBindVertexBuffers(0, 1, [newer.buffer(data)], [1])
        brush.bind(commands)
        commands.vkCmdDraw(16, 1, 0, 0)
    assert target.read()[0].ravel().tolist() == values.tolist()


@pytest.mark.parametrize(
    ("layout", "seen"),
    [("", 0b1111), ("layout(early_fragment_tests) in;", 0b1111), ("layout(post_depth_coverage) in;", 0b1001)],
)
def test_a_shader_sees_only_the_samples_that_passed_the_depth_test_if_it_asks(newer, layout, seen):
    depth = newer.image(SIZE, vk.FORMAT_D32_SFLOAT, samples=4)
    white = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }"
    newer.draw(white, samples=4, depth=depth, multisample={"pSampleMask": [0b0110]})
    shader = f"""#version 450
    #extension GL_ARB_post_depth_coverage : require
    {layout}
    layout(location = 0) out vec4 color;
    void main() {{ color = vec4(gl_SampleMaskIn[0]); }}"""
    picture = newer.draw(shader, samples=4, format=FLOATS, depth=depth, clear_depth=None)
    assert np.unique(picture).tolist() == [seen / 2]
