#include "resources.h"

static VkDeviceMemory allocate(Context *context, VkMemoryRequirements needs, VkMemoryPropertyFlags wanted) {
    VkPhysicalDeviceMemoryProperties properties;
    vkGetPhysicalDeviceMemoryProperties(context->physical_device, &properties);
    for (uint32_t type = 0; type < properties.memoryTypeCount; type++) {
        if (!(needs.memoryTypeBits >> type & 1) || (properties.memoryTypes[type].propertyFlags & wanted) != wanted)
            continue;
        VkMemoryAllocateInfo info = {
            .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
            .allocationSize = needs.size,
            .memoryTypeIndex = type,
        };
        VkDeviceMemory memory;
        CHECK(vkAllocateMemory(context->device, &info, NULL, &memory));
        return memory;
    }
    die("no memory type has the properties %#x", wanted);
}

Buffer create_buffer(Context *context, size_t size, VkBufferUsageFlags usage) {
    Buffer buffer;
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
    CHECK(vkCreateBuffer(context->device, &info, NULL, &buffer.handle));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(context->device, buffer.handle, &needs);
    VkDeviceMemory memory =
        allocate(context, needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(context->device, buffer.handle, memory, 0));
    CHECK(vkMapMemory(context->device, memory, 0, VK_WHOLE_SIZE, 0, &buffer.mapped));
    return buffer;
}

static VkImageAspectFlags aspects_of(ImageSpec spec) {
    if (!(spec.usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT)) return VK_IMAGE_ASPECT_COLOR_BIT;
    bool stencil = spec.format == VK_FORMAT_D32_SFLOAT_S8_UINT || spec.format == VK_FORMAT_D24_UNORM_S8_UINT;
    return VK_IMAGE_ASPECT_DEPTH_BIT | (stencil ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
}

Image create_image(Context *context, ImageSpec spec) {
    VkImageFormatProperties limits;
    if (vkGetPhysicalDeviceImageFormatProperties(context->physical_device, spec.format, VK_IMAGE_TYPE_2D,
                                                 VK_IMAGE_TILING_OPTIMAL, spec.usage, 0, &limits) != VK_SUCCESS)
        die("the driver does not support format %d with usage %#x", spec.format, spec.usage);

    Image image = {.width = spec.width, .height = spec.height, .levels = spec.levels};
    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = spec.format,
        .extent = {spec.width, spec.height, 1},
        .mipLevels = spec.levels,
        .arrayLayers = 1,
        .samples = spec.samples,
        .usage = spec.usage,
    };
    CHECK(vkCreateImage(context->device, &info, NULL, &image.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(context->device, image.handle, &needs);
    CHECK(vkBindImageMemory(context->device, image.handle, allocate(context, needs, 0), 0));
    VkImageViewCreateInfo view = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        .image = image.handle,
        .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = spec.format,
        .subresourceRange = {aspects_of(spec), 0, spec.levels, 0, 1},
    };
    CHECK(vkCreateImageView(context->device, &view, NULL, &image.view));
    return image;
}

Image create_mipmapped_image(Context *context, uint32_t side) {
    uint32_t levels = 1;
    while (side >> levels) levels++;
    VkImageUsageFlags usage =
        VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    VkFormat format = context->options.texture_format->format;
    return create_image(context, (ImageSpec){format, side, side, levels, VK_SAMPLE_COUNT_1_BIT, usage});
}

void record_transition(Context *context, Image image, uint32_t level, uint32_t count, VkImageLayout from,
                       VkImageLayout to) {
    VkPipelineStageFlags writer = from == VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL
                                      ? VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT
                                      : VK_PIPELINE_STAGE_TRANSFER_BIT;
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image.handle,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, level, count, 0, 1},
    };
    vkCmdPipelineBarrier(context->commands, writer, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1,
                         &barrier);
}

void record_upload(Context *context, Buffer texels, Image image) {
    const VkImageLayout written = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, read = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    record_transition(context, image, 0, image.levels, VK_IMAGE_LAYOUT_UNDEFINED, written);
    VkBufferImageCopy copy = {
        .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .imageExtent = {image.width, image.height, 1},
    };
    vkCmdCopyBufferToImage(context->commands, texels.handle, image.handle, written, 1, &copy);
    record_transition(context, image, 0, 1, written, read);
    for (uint32_t level = 1; level < image.levels; level++) {
        int32_t from = (int32_t)(image.width >> (level - 1)), to = (int32_t)(image.width >> level);
        VkImageBlit blit = {
            .srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level - 1, 0, 1},
            .srcOffsets = {{0, 0, 0}, {from, from, 1}},
            .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
            .dstOffsets = {{0, 0, 0}, {to, to, 1}},
        };
        vkCmdBlitImage(context->commands, image.handle, read, image.handle, written, 1, &blit, VK_FILTER_LINEAR);
        record_transition(context, image, level, 1, written, read);
    }
}

VkDescriptorImageInfo create_texture(Context *context, uint32_t side, uint32_t (*texel)(uint32_t x, uint32_t y)) {
    Buffer staging = create_buffer(context, (size_t)side * side * 4, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    uint32_t *texels = staging.mapped;
    for (uint32_t y = 0; y < side; y++)
        for (uint32_t x = 0; x < side; x++) *texels++ = texel(x, y);

    Image image = create_mipmapped_image(context, side);
    VkDescriptorImageInfo texture = {.imageView = image.view, .imageLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
    begin_commands(context);
    record_upload(context, staging, image);
    record_transition(context, image, 0, image.levels, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, texture.imageLayout);
    submit_and_wait(context);
    texture.sampler = create_sampler(context);
    return texture;
}

VkSampler create_sampler(Context *context) {
    VkSamplerCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
        .magFilter = VK_FILTER_LINEAR,
        .minFilter = VK_FILTER_LINEAR,
        .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
        .maxLod = VK_LOD_CLAMP_NONE,
    };
    VkSampler sampler;
    CHECK(vkCreateSampler(context->device, &info, NULL, &sampler));
    return sampler;
}

void record_memory_barrier(Context *context) {
    VkMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT,
    };
    vkCmdPipelineBarrier(context->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0,
                         NULL);
}
