/* Buffers, images and textures. They live until the process ends. */
#ifndef RESOURCES_H
#define RESOURCES_H

#include "bench.h"

typedef struct {
    VkBuffer handle;
    void *mapped;
} Buffer;

typedef struct {
    VkImage handle;
    VkImageView view;
    uint32_t width, height, levels;
} Image;

typedef struct {
    VkFormat format;
    uint32_t width, height, levels;
    VkSampleCountFlagBits samples;
    VkImageUsageFlags usage;
} ImageSpec;

Buffer create_buffer(Context *context, size_t size, VkBufferUsageFlags usage);
Image create_image(Context *context, ImageSpec spec);

/* A square image with a whole mip chain, in the texture format of the options. */
Image create_mipmapped_image(Context *context, uint32_t side);

/* Changes the layout of `count` levels, after the transfers or the passes that wrote them. */
void record_transition(Context *context, Image image, uint32_t level, uint32_t count, VkImageLayout from,
                       VkImageLayout to);

/* Copies level 0 from `texels` and blits the other levels. Leaves every level in TRANSFER_SRC_OPTIMAL. */
void record_upload(Context *context, Buffer texels, Image image);

/* Uploads a texture, waits for it, and returns it with a trilinear, repeating sampler. */
VkDescriptorImageInfo create_texture(Context *context, uint32_t side, uint32_t (*texel)(uint32_t x, uint32_t y));

VkSampler create_sampler(Context *context);

/* Makes everything written so far visible to later commands and to the host. */
void record_memory_barrier(Context *context);

#endif
