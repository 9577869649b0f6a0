"""Dynamic state, pipeline libraries and shader objects all draw what a whole pipeline does."""

import numpy as np
import pytest

from commands.painting import (
    BLUE,
    COMPUTE,
    GRAPHICS,
    GREEN,
    LEFT,
    NOTHING,
    PUSHED_COLOR,
    RED,
    RGBA,
    RIGHT,
    SIZE,
    WHOLE,
    Brush,
    attachment,
    halves,
    rendering,
)
from harness import FULL_SCREEN_VERTEX, Gpu, ffi, struct, vk
from harness.calls import VkError
from harness.pipelines import Bindings, shader_stage
from harness.shaders import glsl

EXTENSIONS = (
    "EXT_extended_dynamic_state3 EXT_vertex_input_dynamic_state KHR_pipeline_library EXT_graphics_pipeline_library"
)
FEATURES = (
    "ExtendedDynamicState3FeaturesEXT",
    "VertexInputDynamicStateFeaturesEXT",
    "GraphicsPipelineLibraryFeaturesEXT",
)
VERTEX, FRAGMENT = vk.SHADER_STAGE_VERTEX_BIT, vk.SHADER_STAGE_FRAGMENT_BIT
ADD = (vk.BLEND_FACTOR_ONE, vk.BLEND_FACTOR_ONE, vk.BLEND_OP_ADD) * 2
PLACED = "layout(location = 3) in vec2 at; void main() { gl_Position = vec4(at, 0, 1); }"


@pytest.fixture(scope="module")
def gpu():
    with Gpu.with_extensions(EXTENSIONS, *FEATURES) as gpu:
        yield gpu


@pytest.fixture(scope="module")
def newer():
    """The validation layer does not know shader objects."""
    with Gpu.with_extensions(
        f"{EXTENSIONS} EXT_shader_object", *FEATURES, "ShaderObjectFeaturesEXT", direct=True
    ) as gpu:
        yield gpu


def test_blending_may_change_between_draws_of_one_pipeline(gpu):
    names = ("COLOR_BLEND_ENABLE", "COLOR_BLEND_EQUATION", "COLOR_WRITE_MASK")
    target, brush = gpu.image(SIZE), Brush(gpu, dynamic=[getattr(vk, f"DYNAMIC_STATE_{name}_EXT") for name in names])
    with gpu.commands() as commands, rendering(commands, attachment(target, (10, 20, 30, 40))):
        commands.vkCmdSetColorBlendEquationEXT(0, 1, [ADD])
        for area, blends, mask in ((LEFT, True, 0b1111), (RIGHT, False, 0b0101)):
            commands.vkCmdSetColorBlendEnableEXT(0, 1, [blends])
            commands.vkCmdSetColorWriteMaskEXT(0, 1, [mask])
            brush.fill(commands, (1, 2, 3, 4), area)
    assert halves(target.read()) == ((11, 22, 33, 44), (1, 20, 3, 40))


def test_the_sample_count_and_mask_may_be_set_by_commands(gpu):
    many, target = gpu.image(SIZE, samples=4), gpu.image(SIZE)
    brush = Brush(
        gpu, samples=4, dynamic=[vk.DYNAMIC_STATE_RASTERIZATION_SAMPLES_EXT, vk.DYNAMIC_STATE_SAMPLE_MASK_EXT]
    )
    resolve = {"resolveMode": vk.RESOLVE_MODE_AVERAGE_BIT, "resolveImageView": target.view, "resolveImageLayout": 1}
    with gpu.commands() as commands, rendering(commands, attachment(many, **resolve)):
        commands.vkCmdSetRasterizationSamplesEXT(4)
        for area, mask in ((LEFT, 0b0100), (RIGHT, 0b1011)):
            commands.vkCmdSetSampleMaskEXT(4, [mask])
            brush.fill(commands, (200,) * 4, area)
    assert halves(target.read()) == ((50,) * 4, (150,) * 4)


def set_vertex_input(commands, binding, format_, offset, stride, location=3):
    streams = [{"binding": binding, "stride": stride, "divisor": 1}]
    attributes = [{"location": location, "binding": binding, "format": format_, "offset": offset}]
    commands.vkCmdSetVertexInputEXT(1, streams, 1, attributes)


def test_vertex_input_may_change_between_draws_of_one_pipeline(gpu):
    target, brush = (
        gpu.image(SIZE),
        Brush(gpu, vertex=PLACED, dynamic=[vk.DYNAMIC_STATE_VERTEX_INPUT_EXT], pVertexInputState=None),
    )
    left, right = np.float32([(0, -9), (0, 9), (-9, 0)]), np.float16([(7, 7, 0, -9), (7, 7, 0, 9), (7, 7, 9, 0)])
    with gpu.commands() as commands, rendering(commands, target):
        commands.vkCmdBindVertexBuffers(0, 2, [gpu.buffer(left), gpu.buffer(right)], [0, 0])
        set_vertex_input(commands, 0, vk.FORMAT_R32G32_SFLOAT, 0, 8)
        brush.fill(commands, RED)
        set_vertex_input(commands, 1, vk.FORMAT_R16G16_SFLOAT, 4, 8)
        commands.vkCmdDraw(3, 1, 0, 0)
    assert halves(target.read()) == (RED, RED)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (lambda commands: commands.vkCmdSetRasterizationSamplesEXT(2), "2 samples a pixel are not supported"),
        (lambda commands: commands.vkCmdSetColorWriteMaskEXT(7, 2, [0, 0]), "8 colour attachments at most"),
        (lambda commands: set_vertex_input(commands, 32, RGBA, 0, 4), "vertex bindings are numbered below 32"),
        (lambda commands: set_vertex_input(commands, 0, RGBA, 0, 4, location=32), "locations below 32"),
    ],
)
def test_state_past_a_limit_is_refused_by_name(newer, capfd, record, message):
    commands = newer.begin()
    record(commands)
    with pytest.raises(VkError):
        commands.vkEndCommandBuffer()
    assert message in capfd.readouterr().err


@pytest.mark.parametrize("link_flags", [0, vk.PIPELINE_CREATE_LINK_TIME_OPTIMIZATION_BIT_EXT])
@pytest.mark.parametrize("device", ["gpu", "newer"])
def test_four_libraries_link_into_a_pipeline_that_outlives_them(request, device, link_flags):
    gpu = request.getfixturevalue(device)
    bindings, target = Bindings(gpu, push=np.float32([0, 1, 0, 1])), gpu.image(SIZE)
    multisample = {"pMultisampleState": {"rasterizationSamples": 1}}
    parts = [
        {"pVertexInputState": {}, "pInputAssemblyState": {"topology": vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST}},
        {
            "pStages": [shader_stage(gpu, FULL_SCREEN_VERTEX, "vert")],
            "pViewportState": {"pViewports": [(0, 0, *SIZE, 0, 1)], "scissorCount": 1},
            "pRasterizationState": {"lineWidth": 1},
            "pDynamicState": {"pDynamicStates": [vk.DYNAMIC_STATE_SCISSOR]},
            "layout": bindings.layout,
        },
        {"pStages": [shader_stage(gpu, PUSHED_COLOR, "frag")], "pDepthStencilState": {}, "layout": bindings.layout}
        | multisample,
        {"pColorBlendState": {"pAttachments": [{"colorWriteMask": 15}]}} | multisample,
    ]
    flags = vk.PIPELINE_CREATE_LIBRARY_BIT_KHR | vk.PIPELINE_CREATE_RETAIN_LINK_TIME_OPTIMIZATION_INFO_BIT_EXT
    libraries = []
    for bit, part in enumerate(parts):
        subset = struct("VkGraphicsPipelineLibraryCreateInfoEXT", flags=1 << bit)
        chain = [
            subset,
            struct("VkPipelineRenderingCreateInfo", pColorAttachmentFormats=[RGBA] * ("pColorBlendState" in part)),
        ]
        libraries.append(gpu.vkCreateGraphicsPipelines(None, 1, part | {"pNext": chain, "flags": flags}))
    listed = struct("VkPipelineLibraryCreateInfoKHR", pLibraries=libraries)
    pipeline = gpu.vkCreateGraphicsPipelines(None, 1, {"pNext": listed, "flags": link_flags, "layout": bindings.layout})
    for library in libraries if device == "newer" else ():  # the validation layer reads them after they are freed
        gpu.vkDestroyPipeline(library)
    with gpu.commands() as commands, rendering(commands, target):
        bindings.bind(commands, GRAPHICS, pipeline)
        commands.vkCmdSetScissor(0, 1, [RIGHT])
        commands.vkCmdDraw(3, 1, 0, 0)
    assert halves(target.read()) == (NOTHING, GREEN)


def create_shader(gpu, stage, code, code_type=vk.SHADER_CODE_TYPE_SPIRV_EXT, **members):
    out, info = ffi.new("uint64_t *"), {"stage": stage, "codeType": code_type, "pCode": code, "pName": "main"}
    return gpu.raw.vkCreateShadersEXT(gpu.device, 1, info | members, None, out), out[0]


def set_all_state(commands):
    commands.vkCmdSetViewportWithCount(1, [(0, 0, *SIZE, 0, 1)])
    commands.vkCmdSetScissorWithCount(1, [WHOLE])
    commands.vkCmdSetVertexInputEXT(0, None, 0, None)
    commands.vkCmdSetPrimitiveTopology(vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST)
    commands.vkCmdSetRasterizationSamplesEXT(1)
    commands.vkCmdSetSampleMaskEXT(1, [1])
    commands.vkCmdSetColorBlendEnableEXT(0, 1, [False])
    commands.vkCmdSetColorWriteMaskEXT(0, 1, [15])
    for name in "RasterizerDiscard PrimitiveRestart DepthTest DepthWrite DepthBias DepthBoundsTest StencilTest".split():
        getattr(commands, f"vkCmdSet{name}Enable")(False)
    for name in "AlphaToCoverage AlphaToOne DepthClamp LogicOp".split():
        getattr(commands, f"vkCmdSet{name}EnableEXT")(False)
    for name in ("CullMode", "FrontFace", "PolygonModeEXT"):
        getattr(commands, f"vkCmdSet{name}")(0)


def test_shader_objects_take_turns_with_a_pipeline_and_survive_as_binaries(newer):
    gpu, target, brush = newer, newer.image(SIZE), Brush(newer)
    plain = """layout(constant_id = 1) const float blue = 0;
    layout(location = 0) out vec4 color; void main() { color = vec4(0, 0, blue, 1); }"""
    constants = {"pMapEntries": [(1, 0, 4)], "pData": np.float32([1])}
    _, vertex = create_shader(gpu, VERTEX, glsl(FULL_SCREEN_VERTEX, "vert"))
    _, original = create_shader(gpu, FRAGMENT, glsl(plain, "frag"), pSpecializationInfo=constants)
    size, data = ffi.new("size_t *", 1 << 16), ffi.new("char[]", 1 << 16)
    assert gpu.raw.vkGetShaderBinaryDataEXT(gpu.device, original, size, data) == vk.SUCCESS
    binary = ffi.buffer(data, size[0])[:]
    for damaged in (binary[:-4], binary[:8], binary[:-1] + b"\xff"):
        assert create_shader(gpu, FRAGMENT, damaged, vk.SHADER_CODE_TYPE_BINARY_EXT) == (
            vk.INCOMPATIBLE_SHADER_BINARY_EXT,
            0,
        )
    _, fragment = create_shader(gpu, FRAGMENT, binary, vk.SHADER_CODE_TYPE_BINARY_EXT)
    with gpu.commands() as commands, rendering(commands, target):
        brush.fill(commands, GREEN)
        commands.vkCmdBindShadersEXT(2, [VERTEX, FRAGMENT], [vertex, fragment])
        set_all_state(commands)
        commands.vkCmdDraw(3, 1, 0, 0)
        brush.fill(commands, RED, LEFT)
        commands.vkCmdBindShadersEXT(2, [VERTEX, FRAGMENT], [vertex, 0])
        set_all_state(commands)
        commands.vkCmdDraw(3, 1, 0, 0)
    assert halves(target.read()) == (RED, BLUE)
    for shader in (vertex, original, fragment):
        gpu.raw.vkDestroyShaderEXT(gpu.device, shader, None)


def test_a_compute_shader_object_is_dispatched(newer):
    source = """layout(local_size_x = 4) in; layout(binding = 0) buffer Out { uint words[]; };
    void main() { words[gl_LocalInvocationIndex] += 7; }"""
    bindings, stage = Bindings(newer, [np.arange(4, dtype=np.uint32)]), vk.SHADER_STAGE_COMPUTE_BIT
    set_layout = newer.vkCreateDescriptorSetLayout(
        {"pBindings": [(0, vk.DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, vk.SHADER_STAGE_ALL)]}
    )
    _, shader = create_shader(newer, stage, glsl(source, "comp"), pSetLayouts=[set_layout])
    with newer.commands() as commands:
        commands.vkCmdBindShadersEXT(1, [stage], [shader])
        commands.vkCmdBindDescriptorSets(COMPUTE, bindings.layout, 0, 1, [bindings.set], 0, None)
        commands.vkCmdDispatch(1, 1, 1)
    assert bindings.objects[0].read().tolist() == [7, 8, 9, 10]
    newer.raw.vkDestroyShaderEXT(newer.device, shader, None)


def test_independent_sets_keep_their_dynamic_offsets_when_bound_with_layouts_that_lack_the_others(newer):
    gpu, kind = newer, vk.DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC
    set_layout = gpu.vkCreateDescriptorSetLayout({"pBindings": [(0, kind, 1, vk.SHADER_STAGE_ALL)]})
    first, second, both = (
        gpu.vkCreatePipelineLayout({"flags": vk.PIPELINE_LAYOUT_CREATE_INDEPENDENT_SETS_BIT_EXT, "pSetLayouts": sets})
        for sets in ([set_layout, 0], [0, set_layout], [set_layout] * 2)
    )
    pool = gpu.vkCreateDescriptorPool({"maxSets": 1, "pPoolSizes": [(kind, 1)]})
    own = gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": [set_layout]})
    channels = gpu.buffer(np.eye(4, dtype=np.float32))
    gpu.vkUpdateDescriptorSets(
        1, [{"dstSet": own, "descriptorType": kind, "pBufferInfo": [(channels, 0, 16)]}], 0, None
    )
    shader = """layout(set = 0, binding = 0) uniform A { vec4 a; }; layout(set = 1, binding = 0) uniform B { vec4 b; };
    layout(location = 0) out vec4 color; void main() { color = a + b; }"""
    target, brush = gpu.image(SIZE), Brush(gpu, shader, layout=both)
    with gpu.commands() as commands, rendering(commands, target):
        commands.vkCmdBindDescriptorSets(GRAPHICS, first, 0, 1, [own], 1, [16])
        commands.vkCmdBindDescriptorSets(GRAPHICS, second, 1, 1, [own], 1, [48])
        brush.fill(commands)
    assert halves(target.read()) == (GREEN, GREEN)
