#include "pipelines.h"

#include <stdio.h>

#include "meshes.h"

static VkPipelineShaderStageCreateInfo load_stage(Context *context, VkShaderStageFlagBits stage, const char *name) {
    static uint32_t words[1 << 15];
    char path[4096];
    snprintf(path, sizeof path, "%s/%s.spv", context->options.shader_folder, name);
    FILE *file = fopen(path, "rb");
    if (!file) die("cannot open %s", path);
    size_t size = fread(words, 1, sizeof words, file);
    if (!feof(file)) die("%s is larger than %zu bytes", path, sizeof words);
    fclose(file);

    VkShaderModuleCreateInfo module = {
        .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
        .codeSize = size,
        .pCode = words,
    };
    VkPipelineShaderStageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        .stage = stage,
        .pName = "main",
    };
    CHECK(vkCreateShaderModule(context->device, &module, NULL, &info.module));
    return info;
}

static void create_layouts(Context *context, PipelineSpec spec, Pipeline *pipeline) {
    VkDescriptorSetLayoutBinding bindings[MAX_BINDINGS];
    for (uint32_t i = 0; i < spec.binding_count; i++)
        bindings[i] = (VkDescriptorSetLayoutBinding){i, spec.bindings[i].type, 1, pipeline->stages, NULL};
    VkDescriptorSetLayoutCreateInfo set = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
        .flags = spec.push_descriptors ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR : 0,
        .bindingCount = spec.binding_count,
        .pBindings = bindings,
    };
    CHECK(vkCreateDescriptorSetLayout(context->device, &set, NULL, &pipeline->set_layout));
    VkPipelineLayoutCreateInfo layout = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
        .setLayoutCount = 1,
        .pSetLayouts = &pipeline->set_layout,
        .pushConstantRangeCount = spec.push_size ? 1 : 0,
        .pPushConstantRanges = &(VkPushConstantRange){pipeline->stages, 0, spec.push_size},
    };
    CHECK(vkCreatePipelineLayout(context->device, &layout, NULL, &pipeline->layout));
}

static void create_compute(Context *context, PipelineSpec spec, Pipeline *pipeline) {
    VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = load_stage(context, VK_SHADER_STAGE_COMPUTE_BIT, spec.compute),
        .layout = pipeline->layout,
    };
    CHECK(vkCreateComputePipelines(context->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline->handle));
}

static void create_graphics(Context *context, PipelineSpec spec, Pipeline *pipeline) {
    const Target *drawn = spec.target ? spec.target : &target;
    VkPipelineShaderStageCreateInfo stages[2];
    stages[0] = load_stage(context, VK_SHADER_STAGE_VERTEX_BIT, spec.vertex);
    stages[1] = load_stage(context, VK_SHADER_STAGE_FRAGMENT_BIT, spec.fragment);
    VkVertexInputAttributeDescription attributes[] = {
        {0, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, position)},
        {1, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, normal)},
        {2, 0, VK_FORMAT_R32G32_SFLOAT, offsetof(Vertex, uv)},
    };
    VkPipelineVertexInputStateCreateInfo input = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
        .vertexBindingDescriptionCount = spec.meshes ? 1 : 0,
        .pVertexBindingDescriptions = &(VkVertexInputBindingDescription){.stride = sizeof(Vertex)},
        .vertexAttributeDescriptionCount = spec.meshes ? COUNT(attributes) : 0,
        .pVertexAttributeDescriptions = attributes,
    };
    VkPipelineInputAssemblyStateCreateInfo assembly = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
    };
    VkPipelineViewportStateCreateInfo viewport = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
        .viewportCount = 1,
        .scissorCount = 1,
    };
    VkPipelineRasterizationStateCreateInfo raster = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
        .cullMode = spec.meshes ? VK_CULL_MODE_BACK_BIT : VK_CULL_MODE_NONE,
        .frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE,
        .lineWidth = 1,
    };
    VkPipelineMultisampleStateCreateInfo multisample = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = drawn->samples,
    };
    VkPipelineDepthStencilStateCreateInfo depth = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
        .depthTestEnable = drawn->has_depth,
        .depthWriteEnable = drawn->has_depth,
        .depthCompareOp = VK_COMPARE_OP_LESS,
    };
    VkPipelineColorBlendAttachmentState attachment = {
        .blendEnable = spec.blend,
        .srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
        .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
        .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
        .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
        .colorWriteMask =
            VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT,
    };
    VkPipelineColorBlendStateCreateInfo blend = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
        .attachmentCount = 1,
        .pAttachments = &attachment,
    };
    VkDynamicState states[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
    VkPipelineDynamicStateCreateInfo dynamic = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
        .dynamicStateCount = COUNT(states),
        .pDynamicStates = states,
    };
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .stageCount = COUNT(stages),
        .pStages = stages,
        .pVertexInputState = &input,
        .pInputAssemblyState = &assembly,
        .pViewportState = &viewport,
        .pRasterizationState = &raster,
        .pMultisampleState = &multisample,
        .pDepthStencilState = &depth,
        .pColorBlendState = &blend,
        .pDynamicState = &dynamic,
        .layout = pipeline->layout,
        .renderPass = drawn->pass,
    };
    CHECK(vkCreateGraphicsPipelines(context->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline->handle));
}

Binding buffer_binding(VkDescriptorType type, VkBuffer buffer, VkDeviceSize range) {
    return (Binding){.type = type, .buffer = {buffer, 0, range}};
}

Pipeline create_pipeline(Context *context, PipelineSpec spec) {
    Pipeline pipeline = {
        .bind_point = spec.compute ? VK_PIPELINE_BIND_POINT_COMPUTE : VK_PIPELINE_BIND_POINT_GRAPHICS,
        .stages = spec.compute ? VK_SHADER_STAGE_COMPUTE_BIT : VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT,
        .push_size = spec.push_size,
    };
    create_layouts(context, spec, &pipeline);
    (spec.compute ? create_compute : create_graphics)(context, spec, &pipeline);
    if (spec.binding_count && !spec.push_descriptors)
        pipeline.set = create_set(context, &pipeline, spec.bindings, spec.binding_count);
    return pipeline;
}

VkDescriptorSet create_set(Context *context, const Pipeline *pipeline, const Binding *bindings, uint32_t count) {
    VkDescriptorSet set = allocate_set(context, context->descriptor_pool, pipeline);
    write_set(context, set, bindings, count);
    return set;
}

VkDescriptorSet allocate_set(Context *context, VkDescriptorPool pool, const Pipeline *pipeline) {
    VkDescriptorSetAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
        .descriptorPool = pool,
        .descriptorSetCount = 1,
        .pSetLayouts = &pipeline->set_layout,
    };
    VkDescriptorSet set;
    CHECK(vkAllocateDescriptorSets(context->device, &info, &set));
    return set;
}

void describe_writes(VkWriteDescriptorSet *writes, VkDescriptorSet set, const Binding *bindings, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        writes[i] = (VkWriteDescriptorSet){
            .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
            .dstSet = set,
            .dstBinding = i,
            .descriptorCount = 1,
            .descriptorType = bindings[i].type,
            .pImageInfo = &bindings[i].image,
            .pBufferInfo = &bindings[i].buffer,
        };
}

void write_set(Context *context, VkDescriptorSet set, const Binding *bindings, uint32_t count) {
    VkWriteDescriptorSet writes[MAX_BINDINGS];
    describe_writes(writes, set, bindings, count);
    vkUpdateDescriptorSets(context->device, count, writes, 0, NULL);
}

void bind_set(Context *context, const Pipeline *pipeline, VkDescriptorSet set) {
    vkCmdBindDescriptorSets(context->commands, pipeline->bind_point, pipeline->layout, 0, 1, &set, 0, NULL);
}

void bind_pipeline(Context *context, const Pipeline *pipeline) {
    vkCmdBindPipeline(context->commands, pipeline->bind_point, pipeline->handle);
    if (pipeline->set) bind_set(context, pipeline, pipeline->set);
}

void push_constants(Context *context, const Pipeline *pipeline, const void *values) {
    vkCmdPushConstants(context->commands, pipeline->layout, pipeline->stages, 0, pipeline->push_size, values);
}
