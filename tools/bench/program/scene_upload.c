/* Transfers: upload a 2048x2048 texture, make its mip chain by blits, and read every level back. */
#include <string.h>

#include "maths.h"
#include "resources.h"

enum { SIDE = 2048, TEXEL_SIZE = 4, MAX_LEVELS = 16 };

static Image image;
static Buffer source, atlas;

/* The atlas has level 0 on top, and the other levels side by side below it. */
static uint32_t atlas_height(void) { return image.height + image.height / 2; }

static void prepare(Context *context) {
    uint32_t side = (uint32_t)(SIDE * sqrtf((float)context->options.scale));
    image = create_mipmapped_image(context, side);
    source = create_buffer(context, (size_t)side * side * TEXEL_SIZE, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    uint32_t *texels = source.mapped;
    for (uint32_t y = 0; y < side; y++)
        for (uint32_t x = 0; x < side; x++)
            *texels++ = pack_color((float)x / (float)side, 0.7f * noise(x / 64, y / 64) + 0.3f * noise(x, y),
                                   (float)y / (float)side);
    size_t atlas_size = (size_t)side * atlas_height() * TEXEL_SIZE;
    atlas = create_buffer(context, atlas_size, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    memset(atlas.mapped, 0, atlas_size);
}

static void record(Context *context, uint32_t frame) {
    (void)frame;
    record_upload(context, source, image);
    VkBufferImageCopy copies[MAX_LEVELS];
    VkDeviceSize texel = 0;
    for (uint32_t level = 0; level < image.levels; level++) {
        uint32_t side = image.width >> level;
        copies[level] = (VkBufferImageCopy){
            .bufferOffset = texel * TEXEL_SIZE,
            .bufferRowLength = image.width,
            .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
            .imageExtent = {side, side, 1},
        };
        texel += level == 0 ? (VkDeviceSize)side * side : side;
    }
    vkCmdCopyImageToBuffer(context->commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, atlas.handle,
                           image.levels, copies);
    record_memory_barrier(context);
}

static Output read_atlas(Context *context) {
    return (Output){atlas.mapped, context->options.texture_format->name, image.width, atlas_height(), TEXEL_SIZE};
}

const Scene upload_scene = {.name = "upload", .prepare = prepare, .record = record, .read = read_atlas};
