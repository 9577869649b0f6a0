"""The features that Pumice supports, by member name. A name means the same in every struct that has it."""

_VULKAN_1_0 = """
    robustBufferAccess fullDrawIndexUint32 imageCubeArray independentBlend sampleRateShading dualSrcBlend logicOp
    multiDrawIndirect drawIndirectFirstInstance depthClamp depthBiasClamp fillModeNonSolid depthBounds wideLines
    largePoints alphaToOne multiViewport samplerAnisotropy occlusionQueryPrecise
    textureCompressionBC textureCompressionETC2 textureCompressionASTC_LDR
    pipelineStatisticsQuery inheritedQueries variableMultisampleRate vertexPipelineStoresAndAtomics
    fragmentStoresAndAtomics shaderImageGatherExtended shaderStorageImageExtendedFormats shaderStorageImageMultisample
    shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat shaderUniformBufferArrayDynamicIndexing
    shaderSampledImageArrayDynamicIndexing shaderStorageBufferArrayDynamicIndexing
    shaderStorageImageArrayDynamicIndexing shaderClipDistance shaderCullDistance shaderFloat64 shaderInt64 shaderInt16
"""
_VULKAN_1_1 = """
    storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16 multiview
    variablePointersStorageBuffer variablePointers shaderDrawParameters samplerYcbcrConversion
"""
_VULKAN_1_2 = """
    samplerMirrorClampToEdge drawIndirectCount storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess
    storagePushConstant8 shaderBufferInt64Atomics shaderSharedInt64Atomics shaderFloat16 shaderInt8

    descriptorIndexing shaderInputAttachmentArrayDynamicIndexing shaderUniformTexelBufferArrayDynamicIndexing
    shaderStorageTexelBufferArrayDynamicIndexing shaderUniformBufferArrayNonUniformIndexing
    shaderSampledImageArrayNonUniformIndexing shaderStorageBufferArrayNonUniformIndexing
    shaderStorageImageArrayNonUniformIndexing shaderInputAttachmentArrayNonUniformIndexing
    shaderUniformTexelBufferArrayNonUniformIndexing shaderStorageTexelBufferArrayNonUniformIndexing
    descriptorBindingUniformBufferUpdateAfterBind descriptorBindingSampledImageUpdateAfterBind
    descriptorBindingStorageImageUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
    descriptorBindingUniformTexelBufferUpdateAfterBind descriptorBindingStorageTexelBufferUpdateAfterBind
    descriptorBindingUpdateUnusedWhilePending descriptorBindingPartiallyBound
    descriptorBindingVariableDescriptorCount runtimeDescriptorArray

    samplerFilterMinmax scalarBlockLayout imagelessFramebuffer uniformBufferStandardLayout
    shaderSubgroupExtendedTypes separateDepthStencilLayouts hostQueryReset timelineSemaphore bufferDeviceAddress
    vulkanMemoryModel vulkanMemoryModelDeviceScope vulkanMemoryModelAvailabilityVisibilityChains
    shaderOutputViewportIndex shaderOutputLayer subgroupBroadcastDynamicId
"""
_VULKAN_1_3 = """
    robustImageAccess inlineUniformBlock descriptorBindingInlineUniformBlockUpdateAfterBind
    pipelineCreationCacheControl privateData shaderDemoteToHelperInvocation shaderTerminateInvocation
    subgroupSizeControl computeFullSubgroups synchronization2 shaderZeroInitializeWorkgroupMemory dynamicRendering
    shaderIntegerDotProduct maintenance4
"""
_EXTENSIONS = """
    formatA4R4G4B4 formatA4B4G4R4 extendedDynamicState extendedDynamicState2 texelBufferAlignment
    robustBufferAccess2 robustImageAccess2 nullDescriptor presentId presentWait swapchainMaintenance1

    customBorderColors customBorderColorWithoutFormat borderColorSwizzle borderColorSwizzleFromImage nonSeamlessCubeMap
    image2DViewOf3D sampler2DViewOf3D ycbcrImageArrays ycbcr2plane444Formats

    shaderFloatControls2 shaderExpectAssume shaderSubgroupRotate shaderSubgroupRotateClustered shaderImageInt64Atomics
    shaderRelaxedExtendedInstruction shaderMaximalReconvergence shaderSubgroupUniformControlFlow shaderQuadControl
    workgroupMemoryExplicitLayout workgroupMemoryExplicitLayoutScalarBlockLayout
    workgroupMemoryExplicitLayout8BitAccess workgroupMemoryExplicitLayout16BitAccess
"""
_OBJECTS_AND_COMMANDS = """
    globalPriorityQuery hostImageCopy maintenance5 maintenance6 maintenance7 pipelineProtectedAccess
    pushDescriptor conditionalRendering inheritedConditionalRendering multiDraw mutableDescriptorType
    nestedCommandBuffer nestedCommandBufferRendering nestedCommandBufferSimultaneousUse memoryPriority
    pageableDeviceLocalMemory imageSlicedViewOf3D
"""
_PIPELINES = """
    rectangularLines bresenhamLines smoothLines stippledRectangularLines stippledBresenhamLines stippledSmoothLines
    vertexAttributeInstanceRateDivisor vertexAttributeInstanceRateZeroDivisor indexTypeUint8 provokingVertexLast
    primitiveTopologyListRestart depthClipEnable depthClipControl colorWriteEnable pipelineRobustness
    dynamicRenderingLocalRead dynamicRenderingUnusedAttachments attachmentFeedbackLoopLayout
    attachmentFeedbackLoopDynamicState extendedDynamicState2LogicOp vertexInputDynamicState graphicsPipelineLibrary
    shaderObject depthClampZeroOne legacyVertexAttributes rasterizationOrderColorAttachmentAccess
    rasterizationOrderDepthAttachmentAccess rasterizationOrderStencilAttachmentAccess
"""
_DYNAMIC_STATE_3 = """
    DepthClampEnable PolygonMode RasterizationSamples SampleMask AlphaToCoverageEnable AlphaToOneEnable LogicOpEnable
    ColorBlendEnable ColorBlendEquation ColorWriteMask DepthClipEnable ProvokingVertexMode LineRasterizationMode
    LineStippleEnable DepthClipNegativeOneToOne TessellationDomainOrigin RasterizationStream
"""
_STAGES = """
    geometryShader tessellationShader shaderTessellationAndGeometryPointSize multiviewGeometryShader
    multiviewTessellationShader transformFeedback geometryStreams primitivesGeneratedQuery
    primitivesGeneratedQueryWithRasterizerDiscard primitivesGeneratedQueryWithNonZeroStreams
    transformFeedbackPreservesProvokingVertex primitiveTopologyPatchListRestart extendedDynamicState2PatchControlPoints
"""
_FLOAT_ATOMICS = [
    f"shader{memory}Atomic{operation}"
    for memory in ("ImageFloat32", *(f"{kind}Float{bits}" for kind in ("Buffer", "Shared") for bits in (16, 32, 64)))
    for operation in ("s", "Add", "MinMax")
]

_LISTED = _VULKAN_1_0 + _VULKAN_1_1 + _VULKAN_1_2 + _VULKAN_1_3 + _EXTENSIONS + _OBJECTS_AND_COMMANDS + _PIPELINES
SUPPORTED = frozenset(
    (_LISTED + _STAGES).split() + _FLOAT_ATOMICS + [f"extendedDynamicState3{name}" for name in _DYNAMIC_STATE_3.split()]
)
