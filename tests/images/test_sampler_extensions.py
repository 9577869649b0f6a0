"""Custom borders, cubes with seams, slices of volumes, the alpha-only format and Y'CbCr, through the API."""

from types import SimpleNamespace

import numpy as np
import pytest

from harness import Gpu, Sampled, struct, vk

GENERAL = vk.IMAGE_LAYOUT_GENERAL
LINEAR = {"magFilter": vk.FILTER_LINEAR, "minFilter": vk.FILTER_LINEAR}
RANDOM = np.random.default_rng(7)


def addressing(mode):
    return {f"addressMode{axis}": mode for axis in "UVW"}


def sample(gpu, source, positions, kind="2D"):
    shader = f"""
        layout(binding = 0) uniform sampler{kind} source;
        layout(binding = 1) buffer Data {{ vec4 data[]; }};
        void main() {{
            uint i = gl_WorkGroupID.x;
            data[i] = textureLod(source, data[i].{"xyzw"[: len(positions[0])]}, 0);
        }}"""
    data = np.float32([[*position, 0, 0][:4] for position in positions])
    return gpu.compute(shader, source, data, groups=[len(data)])[1]


def viewed(gpu, image, **info):
    """The image behind another view."""
    whole = {"image": image, "viewType": vk.IMAGE_VIEW_TYPE_2D, "format": image.format, "subresourceRange": image.range}
    return SimpleNamespace(view=gpu.vkCreateImageView(whole | info), read=lambda: None)


def test_a_custom_border_is_filtered_clamped_and_swizzled():
    features = ("CustomBorderColorFeaturesEXT", "BorderColorSwizzleFeaturesEXT")
    with Gpu.with_extensions("EXT_custom_border_color EXT_border_color_swizzle", *features) as gpu:
        image = gpu.image((1, 1), vk.FORMAT_R16G16_UNORM, np.uint16([0, 0xFFFF]))
        view = viewed(gpu, image, components=[vk.COMPONENT_SWIZZLE_G, vk.COMPONENT_SWIZZLE_R, 0, 0])
        custom = struct("VkSamplerCustomBorderColorCreateInfoEXT", customBorderColor={"float32": [7, 0.25, 0.5, 0.5]})
        sampler = LINEAR | addressing(vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
        sampler |= {"pNext": custom, "borderColor": vk.BORDER_COLOR_FLOAT_CUSTOM_EXT}
        found = sample(gpu, Sampled(view, sampler), [(-3, 0.5), (1, 0.5)])
    np.testing.assert_allclose(found, [[0.25, 1, 0, 1], [0.625, 0.5, 0, 1]], atol=1e-6)


@pytest.mark.parametrize(
    ("mode", "expected"), [(vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, 9), (vk.SAMPLER_ADDRESS_MODE_REPEAT, 8.5)]
)
def test_a_cube_with_seams_stays_on_its_face(mode, expected):
    faces = np.arange(12, dtype=np.float32).reshape(6, 1, 2).repeat(2, axis=1)  # +z holds 8 and 9
    with Gpu.with_extensions("EXT_non_seamless_cube_map", "NonSeamlessCubeMapFeaturesEXT") as gpu:
        cube = gpu.image((2, 2), vk.FORMAT_R32_SFLOAT, faces, layers=6, view_type=vk.IMAGE_VIEW_TYPE_CUBE)
        sampler = LINEAR | addressing(mode) | {"flags": vk.SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT}
        assert sample(gpu, Sampled(cube, sampler), [(0.9999, 0, 1)], "Cube")[0, 0] == expected


def test_a_slice_of_a_volume_is_a_2d_image():
    with Gpu.with_extensions("EXT_image_2d_view_of_3d", "Image2DViewOf3DFeaturesEXT") as gpu:
        volume = gpu.image((4, 4, 8), vk.FORMAT_R32_SFLOAT, levels=2, flags=vk.IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT)
        volume.write(np.arange(16, dtype=np.float32), level=1)
        view = viewed(gpu, volume, subresourceRange=(vk.IMAGE_ASPECT_COLOR_BIT, 1, 1, 2, 1))
        assert sample(gpu, Sampled(view), [(0.75, 0.25), (0.25, 0.75)])[:, 0].tolist() == [9, 10]


@pytest.mark.parametrize(
    ("format_", "texel", "read"),
    [(vk.FORMAT_A8_UNORM, 204, [0, 0, 0, 0.8]), (vk.FORMAT_A1B5G5R5_UNORM_PACK16, 0x801F, [1, 0, 0, 1])],
)
def test_the_formats_of_maintenance5_are_blended_and_sampled(format_, texel, read):
    with Gpu(validate=False) as gpu:  # Debian's layer predates them
        target = gpu.image((4, 4), format_)
        added = {
            f"{side}{part}BlendFactor": vk.BLEND_FACTOR_ONE for side in ("src", "dst") for part in ("Color", "Alpha")
        }
        shader = "layout(location = 0) out vec4 colour; void main() { colour = vec4(1, 0, 0, 0.6); }"
        gpu.draw(shader, target=target, clear=(0, 0, 0, 0.2), blend=added | {"blendEnable": True})
        assert (target.read() == texel).all()
        np.testing.assert_allclose(sample(gpu, Sampled(target, LINEAR), [(0.5, 0.5)])[0], read, atol=1e-6)


def video_frame(gpu, format_, planes, flags):
    """An 8x4 image, from each plane's array."""
    usage = vk.IMAGE_USAGE_SAMPLED_BIT | vk.IMAGE_USAGE_TRANSFER_DST_BIT
    shape = {"imageType": vk.IMAGE_TYPE_2D, "extent": (8, 4, 1), "mipLevels": 1, "arrayLayers": 1, "samples": 1}
    image = gpu.vkCreateImage(shape | {"format": format_, "usage": usage, "flags": flags})
    whole = (vk.IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1)
    aspects = [vk.IMAGE_ASPECT_PLANE_0_BIT << n for n in range(len(planes))] if planes[1:] else whole[:1]
    bindings = []
    for aspect in aspects if flags else [0]:
        asked = [struct("VkImagePlaneMemoryRequirementsInfo", planeAspect=aspect)] if flags else []
        size = gpu.vkGetImageMemoryRequirements2({"pNext": asked, "image": image}).memoryRequirements.size
        bound = [struct("VkBindImagePlaneMemoryInfo", planeAspect=aspect)] if flags else []
        memory = gpu.vkAllocateMemory({"allocationSize": size})
        bindings.append({"pNext": bound, "image": image, "memory": memory})
    gpu.vkBindImageMemory2(len(bindings), bindings)
    with gpu.commands() as commands:
        stage, barrier = vk.PIPELINE_STAGE_ALL_COMMANDS_BIT, {"newLayout": GENERAL, "image": image}
        commands.vkCmdPipelineBarrier(stage, stage, 0, 0, None, 0, None, 1, barrier | {"subresourceRange": whole})
        for aspect, plane in zip(aspects, planes, strict=True):
            region = {"imageSubresource": (aspect, 0, 0, 1), "imageExtent": (plane.shape[1], plane.shape[0], 1)}
            commands.vkCmdCopyBufferToImage(gpu.buffer(plane), image, GENERAL, 1, region)
    return {"image": image, "viewType": vk.IMAGE_VIEW_TYPE_2D, "format": format_, "subresourceRange": whole}


def doubled(chroma, axis, first):
    """Linear reconstruction, where the first luma sample lies `first` chroma texels from the first chroma sample."""
    count = chroma.shape[axis]
    return np.apply_along_axis(lambda row: np.interp(np.arange(2 * count) / 2 + first, range(count), row), axis, chroma)


LAYOUTS = {
    "B8G8R8G8_422_UNORM": (8, lambda y, cb, cr: [np.dstack([np.dstack([cb, cr]).reshape(y.shape), y])]),
    "G8_B8R8_2PLANE_420_UNORM": (8, lambda y, cb, cr: [y, np.dstack([cb, cr])]),
    "G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16": (10, lambda *planes: [plane << 6 for plane in planes]),
}


@pytest.mark.parametrize("flags", [0, vk.IMAGE_CREATE_DISJOINT_BIT])
@pytest.mark.parametrize("name", LAYOUTS)
def test_video_is_reconstructed_and_converted_as_bt_709_says(gpu, name, flags):
    (bits, lay_out), format_, rows = LAYOUTS[name], getattr(vk, f"FORMAT_{name}"), 2 if "420" in name else 4
    kind = np.uint8 if bits == 8 else np.uint16
    y, cb, cr = (RANDOM.integers(0, 1 << bits, shape, kind) for shape in ((4, 8), (rows, 4), (rows, 4)))
    planes = lay_out(y, cb, cr)
    conversion = {
        "format": format_,
        "ycbcrModel": vk.SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709,
        "ycbcrRange": vk.SAMPLER_YCBCR_RANGE_ITU_NARROW,
        "xChromaOffset": vk.CHROMA_LOCATION_COSITED_EVEN,
        "yChromaOffset": vk.CHROMA_LOCATION_MIDPOINT,
        "chromaFilter": vk.FILTER_LINEAR,
    }
    converted = {
        "pNext": struct("VkSamplerYcbcrConversionInfo", conversion=gpu.vkCreateSamplerYcbcrConversion(conversion))
    }
    view = gpu.vkCreateImageView(video_frame(gpu, format_, planes, flags * (len(planes) > 1)) | converted)
    sampler = LINEAR | addressing(vk.SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE) | converted
    centres = [((column + 0.5) / 8, (row + 0.5) / 4) for row in range(4) for column in range(8)]
    found = sample(gpu, Sampled(SimpleNamespace(view=view, read=lambda: None), sampler, immutable=True), centres)

    level = 1 << (bits - 8)
    cb, cr = ((doubled(each / level, 1, 0) - 128) / 224 for each in (cb, cr))
    cb, cr = (doubled(each, 0, -0.25) if rows == 2 else each for each in (cb, cr))
    y = (y / level - 16) / 219
    expected = np.dstack([y + 1.5748 * cr, y - 0.187324 * cb - 0.468124 * cr, y + 1.8556 * cb, np.ones_like(y)])
    np.testing.assert_allclose(found.reshape(4, 8, 4), expected, atol=1e-5)
