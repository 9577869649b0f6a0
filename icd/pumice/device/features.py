"""The features that Pumice supports, by member name. A name means the same in every struct that has it."""

_VULKAN_1_0 = """
    robustBufferAccess fullDrawIndexUint32 imageCubeArray independentBlend sampleRateShading dualSrcBlend logicOp
    multiDrawIndirect drawIndirectFirstInstance depthClamp depthBiasClamp fillModeNonSolid depthBounds wideLines
    largePoints alphaToOne multiViewport samplerAnisotropy textureCompressionBC occlusionQueryPrecise
    pipelineStatisticsQuery inheritedQueries variableMultisampleRate vertexPipelineStoresAndAtomics
    fragmentStoresAndAtomics shaderImageGatherExtended shaderStorageImageExtendedFormats shaderStorageImageMultisample
    shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat shaderUniformBufferArrayDynamicIndexing
    shaderSampledImageArrayDynamicIndexing shaderStorageBufferArrayDynamicIndexing
    shaderStorageImageArrayDynamicIndexing shaderClipDistance shaderCullDistance shaderFloat64 shaderInt64 shaderInt16
"""
_VULKAN_1_1 = """
    storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16 multiview
    variablePointersStorageBuffer variablePointers shaderDrawParameters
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
    robustBufferAccess2 robustImageAccess2 nullDescriptor presentId presentWait
"""

SUPPORTED = frozenset((_VULKAN_1_0 + _VULKAN_1_1 + _VULKAN_1_2 + _VULKAN_1_3 + _EXTENSIONS).split())
