"""Image instructions, as a shader emits them, against the specification's formulae."""

import numpy as np
import pytest

from images import reference
from images.lanes import kernel
from pumice import jit
from pumice.abi import vk
from pumice.abi.spv import Dim
from pumice.device.image import Image
from pumice.device.sampler import Sampler
from pumice.device.views import ImageView
from pumice.jit import lookup
from pumice.shader.texture import access, records, routine, runtime
from pumice.shader.texture.records import SamplerState
from pumice.shader.texture.request import ImageShape, Request

RANDOM = np.random.default_rng(3)
MODES = REPEAT, MIRROR, EDGE, BORDER, MIRROR_ONCE = range(5)
RGBA8, RGBA32F = vk.FORMAT_R8G8B8A8_UNORM, vk.FORMAT_R32G32B32A32_SFLOAT
COUNT = 4096
VIEW_TYPES = {Dim.Dim1D: vk.IMAGE_VIEW_TYPE_1D, Dim.Dim2D: vk.IMAGE_VIEW_TYPE_2D, Dim.Dim3D: vk.IMAGE_VIEW_TYPE_3D}


class Texture:
    """Random texels from 0 to 1. `levels` holds them as floats, indexed by level, slice, y, x and channel."""

    def __init__(self, format, extent, dim=Dim.Dim2D, *, levels=1, layers=1, aspect=vk.IMAGE_ASPECT_COLOR_BIT, **view):
        self.image = Image(format, extent, type=dim if dim != Dim.Cube else 1, levels=levels, layers=layers).allocate()
        view_type = VIEW_TYPES.get(dim, vk.IMAGE_VIEW_TYPE_CUBE)
        self.view = ImageView(self.image, view_type, format, aspects=aspect, **view)
        self.shape = ImageShape(dim, layers > (6 if dim == Dim.Cube else 1), False, False)
        self.levels = []
        for level in range(levels):
            slices = [self.image.array(aspect, level, z) for z in range(self.image.level(aspect, level).layers)]
            top = np.iinfo(slices[0].dtype).max if slices[0].dtype.kind == "u" else 1
            for texels in slices:
                texels[:] = RANDOM.random(texels.shape) * top
            self.levels.append(np.array(slices, np.float64) / top)

    def run(self, operation, sampler, coordinates, mask=None, **operands):
        """Operands are arrays or lists of them, or else constant. The result is indexed by lane and component."""
        arrays = []

        def collect(item):
            if isinstance(item, np.ndarray):
                arrays.append(item.astype(np.float32 if item.dtype.kind == "f" else np.int32))
                index = len(arrays) - 1
                return lambda values: values[index]
            if isinstance(item, (list, tuple)):
                parts = [collect(part) for part in item]
                return lambda values: [part(values) for part in parts]
            return lambda values: item

        fields = {name: collect(item) for name, item in {"coordinates": coordinates, **operands}.items()}
        active = collect(np.ones(len(arrays[0]), int) if mask is None else mask.astype(int))

        def emit(*values, addresses):
            given = {name: field(values) for name, field in fields.items()}
            request = Request(operation, self.shape, addresses[0], addresses[1], active(values) != 0, **given)
            return [value.zext(jit.I32) if value.type.bits == 1 else value for value in access.access(request)]

        runtime.prepare()
        view = self.view.address if self.view else records.views.null
        results = kernel(emit, [array.dtype for array in arrays])(arrays, view, sampler.address if sampler else 0)
        return np.stack(results, axis=1) if results else None


def sampler(mode=REPEAT, linear=True, mip_linear=True, state=None, **numbers):
    fields = {"mag_linear": linear, "min_linear": linear, "mip_linear": mip_linear, "address_modes": (mode,) * 3}
    return Sampler(SamplerState(**fields | (state or {})), border=vk.BORDER_COLOR_FLOAT_OPAQUE_WHITE, **numbers)


def positions(*sizes):
    """Several periods around the image, on a grid that eight bits hold and that avoids ties."""
    return [(RANDOM.integers(-24 * size, 32 * size, COUNT) + 0.5) / 8 / size for size in sizes]


def quads(position, along_x, along_y):
    x, y = np.arange(COUNT) % 2, np.arange(COUNT) // 2 % 2
    return [at[::4].repeat(4) + dx * x + dy * y for at, dx, dy in zip(position, along_x, along_y, strict=True)]


def same(actual, expected, tolerance=3e-4):
    assert lookup.take_failure() is None
    if np.abs(actual * 255 - (actual * 255).round()).max() < 1e-4:  # filtered bytes come in whole levels
        tolerance += 0.5 / 255
    np.testing.assert_allclose(actual[:, : expected.shape[1]], expected, atol=tolerance)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("format", "linear"), [(RGBA8, False), (RGBA8, True), (RGBA32F, True)])
def test_address_modes_with_and_without_offsets(format, linear, mode):
    texture, position = Texture(format, (7, 3, 1)), positions(7, 3)
    level = texture.levels[0][0]
    same(texture.run("sample", sampler(mode, linear), position), reference.filtered(level, position, mode, linear))
    offset = [RANDOM.integers(-32, 32, COUNT) for _ in range(2)]
    actual = texture.run("sample", sampler(mode, linear), position, offsets=[offset])
    same(actual, reference.filtered(level, position, mode, linear, offset))


@pytest.mark.parametrize(
    "format",
    [vk.FORMAT_R8_UNORM, vk.FORMAT_R8G8_UNORM, vk.FORMAT_R8G8B8_UNORM, vk.FORMAT_R32_SFLOAT, vk.FORMAT_R32G32_SFLOAT],
)
def test_every_texel_size(format):
    texture, position = Texture(format, (5, 6, 1)), positions(5, 6)
    actual = texture.run("sample", sampler(), position)
    same(actual, reference.filtered(texture.levels[0][0], position, REPEAT, True))
    assert (actual[:, 3] == 1).all()


@pytest.mark.parametrize(("linear", "mip_linear"), [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize("dim", [Dim.Dim1D, Dim.Dim2D, Dim.Dim3D])
def test_mip_modes(dim, linear, mip_linear):
    extent = (16, 8, 4)[: dim + 1] + (1,) * (2 - dim)
    texture, position = Texture(RGBA8, extent, dim, levels=5), positions(*extent[: dim + 1])
    lod = RANDOM.integers(-16, 96, COUNT) / 16
    levels = [level.reshape(level.shape[2 - dim :]) for level in texture.levels]
    actual = texture.run("sample", sampler(REPEAT, linear, mip_linear), position, lod=lod)
    same(actual, reference.mipmapped(levels, position, lod, REPEAT, linear, mip_linear))


def test_lod_comes_from_quads_or_gradients_then_bias_and_clamps():
    texture = Texture(RGBA8, (64, 32, 1), levels=7)
    along_x, along_y = (RANDOM.normal(size=(2, 2, COUNT // 4)) * np.exp2(RANDOM.uniform(-7, 0, COUNT // 4))).repeat(
        4, 2
    )
    position = quads([RANDOM.random(COUNT), RANDOM.random(COUNT)], along_x, along_y)
    lod = np.log2(np.maximum(*[np.hypot(du * 64, dv * 32) for du, dv in (along_x, along_y)])) + 0.25
    state = sampler(bias=0.25, min_lod=0.5, max_lod=4.5)
    same(texture.run("lod", state, position), np.stack([lod.clip(0.5, 4.5), lod], axis=1), 1e-3)
    levels = [level[0] for level in texture.levels]
    expected = reference.mipmapped(levels, position, lod.clip(0.5, 4.5), REPEAT, True, True)
    same(texture.run("sample", state, position), expected, 6e-3)
    same(texture.run("sample", state, position, gradients=(list(along_x), list(along_y))), expected, 6e-3)


def test_magnification_and_minification_choose_their_filters_lane_by_lane():
    texture, position, lod = Texture(RGBA8, (4, 4, 1)), positions(4, 4), RANDOM.uniform(-1, 1, COUNT)
    nearest, linear = (reference.filtered(texture.levels[0][0], position, EDGE, choice) for choice in (False, True))
    actual = texture.run("sample", sampler(EDGE, state={"min_linear": False}), position, lod=lod)
    same(actual, np.where(lod[:, None] > 0, nearest, linear))


def test_anisotropy_averages_along_the_footprint_at_a_finer_level():
    texture, position = Texture(RGBA8, (32, 32, 1), levels=6), positions(32, 32)
    zero, texel = np.zeros(COUNT), np.full(COUNT, 1 / 32)
    actual = texture.run("sample", sampler(anisotropy=16), position, gradients=([4 * texel, zero], [zero, texel]))
    probes = [[position[0] + step / 32, position[1]] for step in (-1.5, -0.5, 0.5, 1.5)]
    same(actual, sum(reference.filtered(texture.levels[0][0], at, REPEAT, True) for at in probes) / 4)


def test_a_flat_texture_filters_to_exactly_itself():
    texture = Texture(RGBA8, (8, 8, 8), Dim.Dim3D, levels=2)
    for level in range(2):
        for z in range(8 >> level):
            texture.image.array(level=level, layer=z)[:] = 255
    actual = texture.run("sample", sampler(), list(RANDOM.random((3, COUNT))), lod=RANDOM.random(COUNT))
    assert (actual == 1).all()


@pytest.mark.parametrize("format", [vk.FORMAT_R8_UNORM, RGBA8])
def test_bytes_filter_to_whole_levels(format):
    levels = Texture(format, (5, 6, 1)).run("sample", sampler(), positions(5, 6)) * 255
    assert np.abs(levels - levels.round()).max() < 1e-4


def test_reduction_comparison_and_gather():
    texture = Texture(vk.FORMAT_D32_SFLOAT, (6, 5, 1), aspect=vk.IMAGE_ASPECT_DEPTH_BIT)
    position, depth = positions(6, 5), RANDOM.random(COUNT)
    texels, weights = map(np.hstack, zip(*reference.taps(texture.levels[0][0], position, MIRROR, True), strict=True))
    least = sampler(MIRROR, state={"reduction": vk.SAMPLER_REDUCTION_MODE_MIN})
    reached = np.abs(position[0] * 6 % 6 - 3) < 2.5  # at a mirror, both taps are one texel
    same(texture.run("sample", least, position)[reached], texels.min(axis=1, keepdims=True)[reached])
    less = sampler(MIRROR, state={"compare": vk.COMPARE_OP_LESS})
    passed = depth[:, None] < texels
    same(texture.run("sample", less, position, reference=depth), (passed * weights).sum(axis=1, keepdims=True))
    same(texture.run("gather", less, position, reference=depth), passed[:, [2, 3, 1, 0]])
    same(texture.run("gather", sampler(MIRROR), position), texels[:, [2, 3, 1, 0]])


def test_layers_swizzles_and_unnormalized_coordinates():
    swizzle = vk.COMPONENT_SWIZZLE_B, vk.COMPONENT_SWIZZLE_ONE, vk.COMPONENT_SWIZZLE_R, vk.COMPONENT_SWIZZLE_IDENTITY
    texture = Texture(vk.FORMAT_B8G8R8A8_UNORM, (4, 4, 1), layers=4, first_layer=1, swizzle=swizzle)
    x, y, layer = RANDOM.integers(0, 4, COUNT), RANDOM.integers(0, 4, COUNT), RANDOM.uniform(-2, 5, COUNT)
    actual = texture.run("sample", sampler(EDGE, state={"unnormalized": True}), [x + 0.5, y + 0.5, layer])
    expected = texture.levels[0][1 + layer.round().clip(0, 2).astype(int), y, x]
    expected[:, 1] = 1
    same(actual, expected)


def test_cube_faces_are_oriented_and_seamless():
    texture, centres = Texture(RGBA32F, (4, 4, 1), Dim.Cube, layers=12), reference.cube_directions(4)
    second = np.ones(96)
    actual = texture.run("sample", sampler(), [*centres.reshape(-1, 3).T, second], lod=second * 0)
    same(actual, texture.levels[0][6:].reshape(-1, 4))
    # Points on the cube's edges and corners, nudged onto one face or the other.
    edges = RANDOM.permuted(RANDOM.choice([-1.0, 1.0], (COUNT, 3)) * [1, 1, 0], axis=1)
    edges = np.where(edges == 0, RANDOM.uniform(-1.2, 1.2, (COUNT, 3)).clip(-1, 1), edges)
    one, other = (
        texture.run("sample", sampler(), [*(edges + RANDOM.normal(0, 1e-5, edges.shape)).T, np.zeros(COUNT)])
        for _ in range(2)
    )
    same(one, other, 5e-3)


def test_fetches_and_writes_out_of_range_read_zero_and_change_nothing():
    texture = Texture(vk.FORMAT_R16G16_UNORM, (20, 3, 1), layers=2)
    z, y, x = (axis.ravel() for axis in np.mgrid[-1:3, -1:4, -4:28])
    written, active = RANDOM.random((len(x), 2)), (RANDOM.random(len(x)) < 0.5) | (y == 1)
    texture.run("write", None, [x, y, z], active, texel=list(written.T))
    inside = (x >= 0) & (x < 20) & (y >= 0) & (y < 3) & (z >= 0) & (z < 2)
    before = texture.levels[0][z % 2, y % 3, x % 20]
    actual = texture.run("fetch", None, [x, y, z])
    same(actual, np.where(active[:, None], written, before) * inside[:, None])
    assert (actual[:, 2:] == [0, 1]).all()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dim", [Dim.Dim3D, Dim.Cube])
def test_no_coordinate_reads_outside_the_image(dim, mode):
    extent, layers = ((5, 3, 2), 1) if dim == Dim.Dim3D else ((5, 5, 1), 6)
    texture = Texture(RGBA8, extent, dim, levels=3, layers=layers)
    wild = np.frombuffer(RANDOM.bytes(16 * COUNT), np.float32).reshape(4, COUNT).copy()
    wild[:, ::3] = RANDOM.choice([np.nan, np.inf, -np.inf, 0, 1, -1e-30], wild[:, ::3].shape)
    actual = texture.run("sample", sampler(mode), list(wild[:3]), bias=wild[3])
    assert ((actual >= 0) & (actual <= 1)).all()


def test_a_null_view_reads_zero_and_has_no_size():
    texture, zeros = Texture(RGBA8, (4, 4, 1)), np.zeros(16, int)
    assert texture.run("size", None, [], lod=zeros + 1).tolist() == [[2, 2]] * 16
    texture.view = None
    assert not texture.run("size", None, [], lod=zeros + 1).any()
    assert not texture.run("sample", sampler(), positions(4, 4)).any()
    assert not texture.run("address", None, [zeros, zeros])[:, 1].any()


def test_a_routine_that_fails_to_compile_gives_zeros_and_says_so(monkeypatch):
    texture, position = Texture(vk.FORMAT_R16_UNORM, (4, 4, 1)), positions(4, 4)
    with monkeypatch.context() as patch:
        patch.setattr(runtime.find, "_find", lambda key: routine.no_such_generator)
        assert not texture.run("sample", sampler(), position).any()
    assert "no_such_generator" in lookup.take_failure()
    same(texture.run("sample", sampler(), position), reference.filtered(texture.levels[0][0], position, REPEAT, True))


@pytest.mark.parametrize("mode", [REPEAT, MIRROR, EDGE])
@pytest.mark.parametrize("format", [RGBA8, vk.FORMAT_R32_SFLOAT])
def test_a_lane_gets_the_same_bits_whether_its_neighbours_are_near_or_far(format, mode):
    """Near ones let the CPU read a window of texels, if it has AVX-512."""
    texture, blocks = Texture(format, (45, 33, 1), levels=6, layers=2), COUNT // 16
    lod, layer = RANDOM.uniform(-1, 3, blocks).repeat(16), RANDOM.integers(0, 2, blocks).repeat(16) * 1.0
    position = [RANDOM.uniform(-1, 2, blocks).repeat(16) + RANDOM.normal(0, 0.02, COUNT) for _ in range(2)]
    near = texture.run("sample", sampler(mode), [*position, layer], lod=lod)
    order = RANDOM.permutation(COUNT)
    far = texture.run("sample", sampler(mode), [at[order] for at in (*position, layer)], lod=lod[order])
    assert (near[order] == far).all()
    expected = reference.mipmapped([level[1] for level in texture.levels], position, lod, mode, True, True)
    same(near[layer == 1], expected[layer == 1], 6e-3)


@pytest.mark.parametrize("anisotropy", [1, 16])
def test_srgb_is_decoded_before_it_is_filtered(anisotropy):
    texture, position = Texture(vk.FORMAT_R8G8B8A8_SRGB, (1, 64, 1)), positions(1, 64)
    level, zero = texture.levels[0][0], np.zeros(COUNT)
    level[..., :3] = reference.to_linear(level[..., :3])
    actual = texture.run("sample", sampler(anisotropy=anisotropy), position, gradients=([zero + 16, zero], [zero] * 2))
    same(actual, reference.filtered(level, position, REPEAT, True), 6e-4)
