"""What the physical device says about itself, by member name. A name means the same in every struct that has it."""

import os

from pumice import __version__
from pumice.abi import vk
from pumice.device import limits

API_VERSION = vk.API_VERSION_1_4 | 303
DEVICE_NAME = "Pumice (CPU)"
VENDOR_ID = 0  # Khronos assigns vendor and driver ids, and has assigned none to Pumice
DEVICE_ID = 1
_MAJOR, _MINOR, _PATCH = map(int, __version__.split(".")[:3])
DRIVER_VERSION = _MAJOR << 22 | _MINOR << 12 | _PATCH
PIPELINE_CACHE_UUID = f"pumice-{__version__}".encode().ljust(vk.UUID_SIZE, b"\0")[: vk.UUID_SIZE]
SHADER_BINARY_UUID = b"Pumice shader".ljust(vk.UUID_SIZE, b"\0")
HEAP_SIZE = max(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), limits.MAX_ALLOCATION_SIZE)
# An image's texels lie alike in every layout.
HOST_COPY_LAYOUTS = (
    *range(vk.IMAGE_LAYOUT_GENERAL, vk.IMAGE_LAYOUT_PREINITIALIZED + 1),
    vk.IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    vk.IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    *range(vk.IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL, vk.IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL + 1),
    vk.IMAGE_LAYOUT_READ_ONLY_OPTIMAL,
    vk.IMAGE_LAYOUT_ATTACHMENT_OPTIMAL,
    vk.IMAGE_LAYOUT_PRESENT_SRC_KHR,
    vk.IMAGE_LAYOUT_RENDERING_LOCAL_READ,
    vk.IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
)

_TOTALS_OF_A_KIND = "TotalUniform TotalStorage UpdateAfterBindTotalUniform UpdateAfterBindTotalStorage"
_UINT32_MAX = (1 << 32) - 1
_STAGES = vk.SHADER_STAGE_ALL_GRAPHICS | vk.SHADER_STAGE_COMPUTE_BIT
_SUBGROUP_OPERATIONS = (
    (vk.SUBGROUP_FEATURE_QUAD_BIT << 1) - 1  # every kind from basic to quad
    | vk.SUBGROUP_FEATURE_ROTATE_BIT
    | vk.SUBGROUP_FEATURE_ROTATE_CLUSTERED_BIT
)
_STENCIL_RESOLVES = vk.RESOLVE_MODE_SAMPLE_ZERO_BIT | vk.RESOLVE_MODE_MIN_BIT | vk.RESOLVE_MODE_MAX_BIT
_DESCRIPTOR_COUNTS = {
    "Samplers": limits.MAX_DESCRIPTORS,
    "UniformBuffers": limits.MAX_DESCRIPTORS,
    "StorageBuffers": limits.MAX_DESCRIPTORS,
    "SampledImages": limits.MAX_DESCRIPTORS,
    "StorageImages": limits.MAX_DESCRIPTORS,
    "InputAttachments": limits.MAX_INPUT_ATTACHMENTS,
}


def _descriptor_limits(infix: str) -> dict[str, object]:
    values: dict[str, object] = {f"maxPerStage{infix}Resources": limits.MAX_DESCRIPTORS}
    for kind, count in _DESCRIPTOR_COUNTS.items():
        values[f"maxPerStageDescriptor{infix}{kind}"] = values[f"maxDescriptorSet{infix}{kind}"] = count
    for kind in ("Uniform", "Storage"):
        values[f"maxDescriptorSet{infix}{kind}BuffersDynamic"] = limits.MAX_DYNAMIC_BUFFERS
    return values


def _each(pattern: str, parts: str, value: object) -> dict[str, object]:
    return {pattern.format(part): value for part in parts.split()}


# VkPhysicalDeviceLimits. Those of sparse resources are left at 0.
LIMITS: dict[str, object] = {
    "maxImageDimension1D": limits.MAX_IMAGE_DIMENSION_1D,
    "maxImageDimension2D": limits.MAX_IMAGE_DIMENSION_2D,
    "maxImageDimension3D": limits.MAX_IMAGE_DIMENSION_3D,
    "maxImageDimensionCube": limits.MAX_IMAGE_DIMENSION_CUBE,
    "maxImageArrayLayers": limits.MAX_IMAGE_ARRAY_LAYERS,
    "maxTexelBufferElements": limits.MAX_TEXEL_BUFFER_ELEMENTS,
    **_each("max{}BufferRange", "Uniform Storage", limits.MAX_BUFFER_RANGE),
    "maxPushConstantsSize": limits.MAX_PUSH_CONSTANTS_SIZE,
    "maxMemoryAllocationCount": 1 << 20,
    "maxSamplerAllocationCount": limits.MAX_SAMPLERS,
    "bufferImageGranularity": 1,
    "maxBoundDescriptorSets": limits.MAX_BOUND_DESCRIPTOR_SETS,
    **_descriptor_limits(""),
    "maxVertexInputAttributes": limits.MAX_VERTEX_ATTRIBUTES,
    "maxVertexInputBindings": limits.MAX_VERTEX_BINDINGS,
    "maxVertexInputAttributeOffset": 2047,
    "maxVertexInputBindingStride": 2048,
    **_each("max{}Components", "VertexOutput FragmentInput", limits.MAX_VARYING_COMPONENTS),
    "maxTessellationGenerationLevel": limits.MAX_TESSELLATION_LEVEL,
    "maxTessellationPatchSize": limits.MAX_PATCH_SIZE,
    **_each("maxTessellationControlPer{}Components", "VertexInput VertexOutput", limits.MAX_VARYING_COMPONENTS),
    "maxTessellationControlPerPatchOutputComponents": limits.MAX_VARYING_COMPONENTS,
    "maxTessellationControlTotalOutputComponents": (limits.MAX_PATCH_SIZE + 1) * limits.MAX_VARYING_COMPONENTS,
    **_each("maxTessellationEvaluation{}Components", "Input Output", limits.MAX_VARYING_COMPONENTS),
    "maxGeometryShaderInvocations": limits.MAX_GEOMETRY_INVOCATIONS,
    **_each("maxGeometry{}Components", "Input Output", limits.MAX_VARYING_COMPONENTS),
    "maxGeometryOutputVertices": limits.MAX_GEOMETRY_VERTICES,
    "maxGeometryTotalOutputComponents": 4 * limits.MAX_GEOMETRY_VERTICES,
    "maxFragmentOutputAttachments": limits.MAX_COLOR_ATTACHMENTS,
    "maxFragmentDualSrcAttachments": 1,
    "maxFragmentCombinedOutputResources": limits.MAX_DESCRIPTORS,
    "maxComputeSharedMemorySize": limits.MAX_SHARED_MEMORY_SIZE,
    "maxComputeWorkGroupCount": (limits.MAX_WORKGROUP_COUNT,) * 3,
    "maxComputeWorkGroupInvocations": limits.MAX_WORKGROUP_INVOCATIONS,
    "maxComputeWorkGroupSize": (limits.MAX_WORKGROUP_INVOCATIONS,) * 3,
    "subPixelPrecisionBits": limits.SUBPIXEL_BITS,
    "subTexelPrecisionBits": 8,
    "mipmapPrecisionBits": 6,
    "maxDrawIndexedIndexValue": _UINT32_MAX,
    "maxDrawIndirectCount": _UINT32_MAX,
    "maxSamplerLodBias": limits.MAX_SAMPLER_LOD_BIAS,
    "maxSamplerAnisotropy": limits.MAX_SAMPLER_ANISOTROPY,
    "maxViewports": limits.MAX_VIEWPORTS,
    "maxViewportDimensions": (limits.MAX_IMAGE_DIMENSION_2D,) * 2,
    "viewportBoundsRange": (-2.0 * limits.MAX_IMAGE_DIMENSION_2D, 2.0 * limits.MAX_IMAGE_DIMENSION_2D - 1),
    "viewportSubPixelBits": limits.SUBPIXEL_BITS,
    "minMemoryMapAlignment": limits.MEMORY_ALIGNMENT,
    **_each("min{}BufferOffsetAlignment", "Texel Uniform Storage", limits.BUFFER_OFFSET_ALIGNMENT),
    **_each("min{}Offset", "Texel TexelGather", -32),
    **_each("max{}Offset", "Texel TexelGather", 31),
    "minInterpolationOffset": -0.5,
    "maxInterpolationOffset": 0.5,
    "subPixelInterpolationOffsetBits": 4,
    **_each("maxFramebuffer{}", "Width Height", limits.MAX_IMAGE_DIMENSION_2D),
    "maxFramebufferLayers": limits.MAX_IMAGE_ARRAY_LAYERS,
    **_each("framebuffer{}SampleCounts", "Color Depth Stencil NoAttachments", limits.SAMPLE_COUNTS),
    "maxColorAttachments": limits.MAX_COLOR_ATTACHMENTS,
    **_each("sampledImage{}SampleCounts", "Color Integer Depth Stencil", limits.SAMPLE_COUNTS),
    "storageImageSampleCounts": limits.SAMPLE_COUNTS,
    "maxSampleMaskWords": 1,
    "timestampComputeAndGraphics": True,
    "timestampPeriod": 1.0,
    **_each("max{}Distances", "Clip Cull CombinedClipAndCull", limits.MAX_CLIP_AND_CULL_DISTANCES),
    "discreteQueuePriorities": 2,
    "pointSizeRange": (1.0, limits.MAX_POINT_SIZE),
    "lineWidthRange": (1.0, limits.MAX_LINE_WIDTH),
    **_each("{}Granularity", "pointSize lineWidth", 1 / 128),
    "strictLines": True,
    "standardSampleLocations": True,
    **_each("optimalBufferCopy{}Alignment", "Offset RowPitch", 1),
    "nonCoherentAtomSize": limits.MEMORY_ALIGNMENT,
}

# The structs that extend VkPhysicalDeviceProperties2. A member that is in neither table is 0.
IDENTITY: dict[str, object] = {
    "deviceUUID": b"Pumice CPU".ljust(vk.UUID_SIZE, b"\0"),
    "driverUUID": PIPELINE_CACHE_UUID,
    "optimalTilingLayoutUUID": PIPELINE_CACHE_UUID,
    "shaderBinaryUUID": SHADER_BINARY_UUID,
    "driverName": b"Pumice",
    "driverInfo": f"Pumice {__version__}".encode(),
}
EXTENDED: dict[str, object] = {
    **_each("{}", "subgroupSize minSubgroupSize maxSubgroupSize", limits.SUBGROUP_SIZE),
    **_each("{}", "supportedStages subgroupSupportedStages", _STAGES),
    **_each("{}", "supportedOperations subgroupSupportedOperations", _SUBGROUP_OPERATIONS),
    **_each("{}", "quadOperationsInAllStages subgroupQuadOperationsInAllStages", True),
    "maxComputeWorkgroupSubgroups": limits.MAX_WORKGROUP_INVOCATIONS // limits.SUBGROUP_SIZE,
    "requiredSubgroupSizeStages": _STAGES,
    "pointClippingBehavior": vk.POINT_CLIPPING_BEHAVIOR_ALL_CLIP_PLANES,
    "maxMultiviewViewCount": limits.MAX_VIEWS,
    "maxMultiviewInstanceIndex": (1 << 31) - 1,
    "maxPerSetDescriptors": limits.MAX_DESCRIPTORS,
    "maxMemoryAllocationSize": limits.MAX_ALLOCATION_SIZE,
    "maxBufferSize": limits.MAX_ALLOCATION_SIZE,
    **_each("{}Independence", "denormBehavior roundingMode", vk.SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL),
    **_each("shaderSignedZeroInfNanPreserveFloat{}", "16 32 64", True),
    **_each("shaderDenormPreserveFloat{}", "16 32 64", True),
    **_each("shaderRoundingModeRTEFloat{}", "16 32 64", True),
    "maxUpdateAfterBindDescriptorsInAllPools": _UINT32_MAX,
    "robustBufferAccessUpdateAfterBind": True,
    **_descriptor_limits("UpdateAfterBind"),
    "supportedDepthResolveModes": _STENCIL_RESOLVES | vk.RESOLVE_MODE_AVERAGE_BIT,
    "supportedStencilResolveModes": _STENCIL_RESOLVES,
    "independentResolveNone": True,
    "independentResolve": True,
    **_each("filterMinmax{}", "SingleComponentFormats ImageComponentMapping", True),
    **_each("{}", "blockTexelViewCompatibleMultipleLayers separateDepthStencilAttachmentAccess", True),
    "maxCombinedImageSamplerDescriptorCount": 1,
    **_each("maxDescriptorSet{}BuffersDynamic", _TOTALS_OF_A_KIND, limits.MAX_DYNAMIC_BUFFERS),
    **_each("maxDescriptorSet{}BuffersDynamic", "Total UpdateAfterBindTotal", 2 * limits.MAX_DYNAMIC_BUFFERS),
    **_each("copy{}LayoutCount", "Src Dst", len(HOST_COPY_LAYOUTS)),
    "identicalMemoryTypeRequirements": True,
    **_each("max{}", "MultiDrawCount CommandBufferNestingLevel", _UINT32_MAX),
    "minImportedHostPointerAlignment": limits.HOST_POINTER_ALIGNMENT,
    "maxTimelineSemaphoreValueDifference": (1 << 64) - 1,
    "framebufferIntegerColorSampleCounts": limits.SAMPLE_COUNTS,
    "maxInlineUniformBlockSize": limits.MAX_INLINE_UNIFORM_BLOCK_SIZE,
    **_each(
        "max{}InlineUniformBlocks",
        "PerStageDescriptor PerStageDescriptorUpdateAfterBind DescriptorSet DescriptorSetUpdateAfterBind",
        limits.MAX_INLINE_UNIFORM_BLOCKS,
    ),
    "maxInlineUniformTotalSize": limits.MAX_INLINE_UNIFORM_BLOCK_SIZE * limits.MAX_INLINE_UNIFORM_BLOCKS,
    **_each("{}TexelBufferOffsetAlignmentBytes", "storage uniform", limits.BUFFER_OFFSET_ALIGNMENT),
    **_each("{}TexelBufferOffsetSingleTexelAlignment", "storage uniform", True),
    "lineSubPixelPrecisionBits": limits.SUBPIXEL_BITS,
    "maxVertexAttribDivisor": _UINT32_MAX,
    "supportsNonZeroFirstInstance": True,
    "provokingVertexModePerPipeline": True,
    **_each("dynamicRenderingLocalRead{}Attachments", "DepthStencil Multisampled", True),
    **_each(
        "defaultRobustness{}",
        "StorageBuffers UniformBuffers VertexInputs",
        vk.PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_ROBUST_BUFFER_ACCESS_2,
    ),
    "defaultRobustnessImages": vk.PIPELINE_ROBUSTNESS_IMAGE_BEHAVIOR_ROBUST_IMAGE_ACCESS_2,
    **_each("earlyFragment{}SampleCounting", "MultisampleCoverageAfter SampleMaskTestBefore", True),
    "polygonModePointSize": True,
    "dynamicPrimitiveTopologyUnrestricted": True,
    **_each("graphicsPipelineLibrary{}", "FastLinking IndependentInterpolationDecoration", True),
    "shaderBinaryVersion": 1,
    "nativeUnalignedPerformance": True,
    "maxCustomBorderColorSamplers": limits.MAX_SAMPLERS,
    "maxTransformFeedbackStreams": limits.MAX_VERTEX_STREAMS,
    "maxTransformFeedbackBuffers": limits.MAX_FEEDBACK_BUFFERS,
    "maxTransformFeedbackBufferSize": limits.MAX_ALLOCATION_SIZE,
    **_each("maxTransformFeedback{}DataSize", "Stream Buffer", limits.MAX_FEEDBACK_STRIDE),
    "maxTransformFeedbackBufferDataStride": limits.MAX_FEEDBACK_STRIDE,
    **_each("transformFeedback{}", "Queries StreamsLinesTriangles RasterizationStreamSelect Draw", True),
    "transformFeedbackPreservesTriangleFanProvokingVertex": True,
    "maxPushDescriptors": limits.MAX_PUSH_DESCRIPTORS,
    **_each("robust{}BufferAccessSizeAlignment", "Storage Uniform", 1),
}
