"""The commands of Vulkan 1.4 and of the extensions that layered APIs use.

Where the validation layer is older than an extension, the device goes without it.
"""

import time

import numpy as np
import pytest

from commands.painting import (
    BLUE,
    COMPUTE,
    GENERAL,
    GREEN,
    LEFT,
    NOTHING,
    RED,
    RGBA,
    RIGHT,
    SIZE,
    Brush,
    clear_color,
    halves,
    rendering,
    secondary,
)
from commands.test_drawing import HALF, PAINT, STRIP
from harness import Gpu, Sampled, VkError, ffi, struct, vk
from harness.pipelines import Bindings, compute_pipeline

COLOR = vk.IMAGE_ASPECT_COLOR_BIT
STORAGE = vk.DESCRIPTOR_TYPE_STORAGE_BUFFER
ADD = """
layout(push_constant) uniform Push { uint amount; };
layout(binding = 0) buffer B { uint total; };
void main() { total += amount; }
"""


@pytest.mark.parametrize("inverted", [False, True])
def test_a_condition_is_read_each_time_the_buffer_runs(inverted):
    with Gpu.with_extensions("EXT_conditional_rendering", "ConditionalRenderingFeaturesEXT") as gpu:
        target, brush, flag, total = gpu.image(SIZE), Brush(gpu), gpu.buffer(np.uint32([9, 0])), gpu.buffer(4)
        bindings, commands = Bindings(gpu, [total], np.uint32(3).tobytes()), gpu.begin()
        condition = gpu.vkCreateBuffer({"size": 8, "usage": vk.BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT})
        gpu.vkBindBufferMemory(condition, flag.memory, 0)
        commands.vkCmdBeginConditionalRenderingEXT({"buffer": condition, "offset": 4, "flags": inverted})
        bindings.bind(commands, COMPUTE, adder := compute_pipeline(gpu, ADD, bindings.layout))
        commands.vkCmdDispatch(1, 1, 1)
        with rendering(commands, target):
            brush.fill(commands, RED, LEFT)
            commands.vkCmdClearAttachments(1, [(COLOR, 0, clear_color(GREEN))], 1, [(RIGHT, 0, 1)])
        commands.vkCmdEndConditionalRenderingEXT()
        bindings.bind(commands, COMPUTE, adder)
        commands.vkCmdDispatch(1, 1, 1)
        commands.vkEndCommandBuffer()
        for flag.array[1] in (0, 1 << 31):
            total.array[:] = 0
            gpu.submit(commands)
            expected = ((RED, GREEN), 6) if bool(flag.array[1]) != inverted else ((NOTHING, NOTHING), 3)
            assert (halves(target.read()), total.array[0]) == expected


def test_each_of_many_draws_has_its_own_index():
    with Gpu.with_extensions("EXT_multi_draw", "MultiDrawFeaturesEXT") as gpu:
        target, brush = gpu.image(SIZE), Brush(gpu, PAINT, HALF, pInputAssemblyState=STRIP)
        with gpu.commands() as commands, rendering(commands, target):
            brush.bind(commands)
            commands.vkCmdDrawMultiEXT(3, np.uint32([(0, 0, 9), (4, 4, 9), (0, 4, 9)]), 1, 0, 12)
        assert halves(target.read()) == (BLUE, GREEN)
        indices = gpu.buffer(np.uint16([0, 1, 2, 3]))
        for common_offset, expected in ((None, (RED, NOTHING)), ([4], (NOTHING, RED))):
            with gpu.commands() as commands, rendering(commands, target):
                brush.bind(commands)
                commands.vkCmdBindIndexBuffer(indices, 0, vk.INDEX_TYPE_UINT16)
                commands.vkCmdDrawMultiIndexedEXT(1, [(0, 4, 0)], 1, 5, 12, common_offset)
            assert halves(target.read()) == expected


def test_a_secondary_buffer_runs_another():
    with Gpu.with_extensions("EXT_nested_command_buffer", "NestedCommandBufferFeaturesEXT", validate=False) as gpu:
        target, brush, inner, outer = gpu.image(SIZE), Brush(gpu), secondary(gpu), secondary(gpu)
        brush.fill(inner, GREEN)
        inner.vkEndCommandBuffer()
        outer.vkCmdExecuteCommands(1, [inner])
        brush.fill(outer, BLUE, RIGHT)
        outer.vkEndCommandBuffer()
        with gpu.commands() as commands, rendering(commands, target):
            commands.vkCmdExecuteCommands(1, [outer])
        assert halves(target.read()) == (GREEN, BLUE)


def test_a_mutable_descriptor_is_what_was_last_written_and_binds_by_stages():
    with Gpu.with_extensions("EXT_mutable_descriptor_type KHR_maintenance6", validate=False) as gpu:
        mutable, stage, total = vk.DESCRIPTOR_TYPE_MUTABLE_EXT, vk.SHADER_STAGE_COMPUTE_BIT, gpu.buffer(4)
        types = [{"pDescriptorTypes": [STORAGE, vk.DESCRIPTOR_TYPE_STORAGE_IMAGE]}]
        chain = struct("VkMutableDescriptorTypeCreateInfoEXT", pMutableDescriptorTypeLists=types)
        sets = [gpu.vkCreateDescriptorSetLayout({"pNext": chain, "pBindings": [(0, mutable, 1, stage)]})]
        layout = gpu.vkCreatePipelineLayout({"pSetLayouts": sets, "pPushConstantRanges": [(stage, 0, 4)]})
        pool = gpu.vkCreateDescriptorPool({"maxSets": 1, "pPoolSizes": [(mutable, 1)]})
        own = gpu.vkAllocateDescriptorSets({"descriptorPool": pool, "pSetLayouts": sets})
        image = {"descriptorType": vk.DESCRIPTOR_TYPE_STORAGE_IMAGE, "pImageInfo": [(0, gpu.image(SIZE).view, GENERAL)]}
        for write in (image, {"descriptorType": STORAGE, "pBufferInfo": [(total, 0, 4)]}):
            gpu.vkUpdateDescriptorSets(1, write | {"dstSet": own, "descriptorCount": 1}, 0, None)
        with gpu.commands() as commands:
            commands.vkCmdBindPipeline(COMPUTE, compute_pipeline(gpu, ADD, layout))
            commands.vkCmdBindDescriptorSets2KHR({"stageFlags": stage, "layout": layout, "pDescriptorSets": [own]})
            commands.vkCmdPushConstants2KHR({"stageFlags": stage, "layout": layout, "pValues": np.uint32([7])})
            commands.vkCmdDispatch(1, 1, 1)
        assert total.array[0] == 7


def test_the_host_copies_to_between_and_from_images(capfd):
    with Gpu.with_extensions("EXT_host_image_copy", "HostImageCopyFeatures", validate=False) as gpu:
        given = np.random.default_rng(1).integers(0, 256, (5, 9, 4), np.uint8)
        first, second, part = gpu.image(SIZE), gpu.image(SIZE), (COLOR, 0, 0, 1)
        region = {"imageSubresource": part, "imageOffset": (2, 3, 0), "imageExtent": (7, 5, 1), "memoryRowLength": 9}
        gpu.vkCopyMemoryToImageEXT({"dstImage": first, "pRegions": [region | {"pHostPointer": given}]})
        assert np.array_equal(first.read()[3:8, 2:9], given[:, :7])
        whole = {"srcSubresource": part, "dstSubresource": part, "extent": (*SIZE, 1)}
        gpu.vkCopyImageToImageEXT({"srcImage": first, "dstImage": second, "pRegions": [whole]})
        taken = np.zeros_like(given)
        reading = region | {"pHostPointer": taken.ctypes.data}
        gpu.vkCopyImageToMemoryEXT({"srcImage": second, "pRegions": [reading]})
        assert np.array_equal(taken[:, :7], given[:, :7])
        assert not taken[:, 7:].any()
        with pytest.raises(VkError):
            gpu.vkCopyImageToMemoryEXT({"srcImage": second, "pRegions": [reading | {"imageOffset": (10, 0, 0)}]})
        assert "does not fit in an image level" in capfd.readouterr().err


def test_an_index_buffer_ends_where_it_was_bound_to():
    with Gpu.with_extensions("KHR_maintenance5", validate=False) as gpu:
        target, brush = gpu.image(SIZE), Brush(gpu, PAINT, HALF, pInputAssemblyState=STRIP)
        indices = gpu.buffer(np.uint16([3, 2, 1, 7]))  # past the end, an index is 0
        with gpu.commands() as commands, rendering(commands, target):
            brush.bind(commands)
            commands.vkCmdBindIndexBuffer2KHR(indices, 0, 6, vk.INDEX_TYPE_UINT16)
            commands.vkCmdDrawIndexed(4, 1, 0, 0, 5)
        assert halves(target.read()) == (RED, NOTHING)


@pytest.mark.parametrize(("release", "side"), [("", 256), ("0.1.0", 255)])
def test_a_point_is_as_large_as_the_offered_limit(release, side):
    vertex = "void main() { gl_Position = vec4(0.25 / 150, 0, 0, 1); gl_PointSize = 1000; }"
    white = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }"
    with Gpu(env={"PUMICE_RELEASE": release}) as gpu:
        picture = gpu.draw(white, vertex, count=1, size=(300, 1), topology=vk.PRIMITIVE_TOPOLOGY_POINT_LIST)
        assert np.count_nonzero(picture[..., 0]) == side


def test_the_stand_in_image_of_wine_8_can_be_cleared_and_read():
    shader = """
    layout(binding = 0) uniform sampler2DMS source;
    layout(binding = 1) buffer B { vec4 last; };
    void main() { last = texelFetch(source, ivec2(0), 7); }"""
    with Gpu(validate=False) as gpu:
        image = gpu.image((1, 1), samples=8, usage=vk.IMAGE_USAGE_SAMPLED_BIT | vk.IMAGE_USAGE_TRANSFER_DST_BIT)
        with gpu.commands() as commands:
            commands.vkCmdClearColorImage(image, GENERAL, clear_color(GREEN)["color"], 1, [image.range])
        assert gpu.compute(shader, Sampled(image), np.zeros(4, np.float32))[1].tolist() == [0, 1, 0, 1]


def test_each_bind_reports_its_own_result():
    with Gpu.with_extensions("KHR_maintenance6", validate=False) as gpu:
        memory, results = gpu.vkAllocateMemory({"allocationSize": 64}), ffi.new("VkResult[]", [1, 1])
        infos = [
            {
                "pNext": struct("VkBindMemoryStatus", pResult=results + index),
                "buffer": gpu.vkCreateBuffer({"size": size}),
                "memory": memory,
            }
            for index, size in enumerate((128, 64))
        ]
        with pytest.raises(VkError, match="OUT_OF_DEVICE_MEMORY"):
            gpu.vkBindBufferMemory2(2, infos)
        assert list(results) == [vk.ERROR_OUT_OF_DEVICE_MEMORY, vk.SUCCESS]


def test_a_sliced_view_stores_to_its_own_slices():
    shader = """
    layout(binding = 0, rgba8) uniform image3D target;
    void main() { imageStore(target, ivec3(gl_WorkGroupID), vec4(imageSize(target).z / 255.0)); }"""
    with Gpu.with_extensions("EXT_image_sliced_view_of_3d", "ImageSlicedViewOf3DFeaturesEXT", validate=False) as gpu:
        image = gpu.image((1, 1, 5), data=bytes(20))
        sliced = struct("VkImageViewSlicedCreateInfoEXT", sliceOffset=1, sliceCount=2)
        view = {"image": image, "viewType": vk.IMAGE_VIEW_TYPE_3D, "format": RGBA, "subresourceRange": image.range}
        image.view = gpu.vkCreateImageView(view | {"pNext": sliced})
        gpu.compute(shader, image, groups=(1, 1, 5))
        assert image.read()[:, 0, 0, 0].tolist() == [0, 2, 2, 0, 0]


def test_a_calibrated_timestamp_is_on_the_hosts_clock():
    with Gpu.with_extensions("EXT_calibrated_timestamps") as gpu:
        found, before = ffi.new("uint64_t[2]"), time.monotonic_ns()
        domains = [{"timeDomain": each} for each in (vk.TIME_DOMAIN_DEVICE_KHR, vk.TIME_DOMAIN_CLOCK_MONOTONIC_KHR)]
        deviation = gpu.vkGetCalibratedTimestampsEXT(2, domains, found)
        assert before <= found[0] <= found[1] <= min(time.monotonic_ns(), found[0] + deviation)
