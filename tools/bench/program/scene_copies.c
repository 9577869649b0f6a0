/* An engine's uploads: 4,096 copies of 256 bytes, each a command, from staging buffers to scattered slots of a heap. */
#include <string.h>

#include "maths.h"
#include "resources.h"

enum { COPIES = 4096, FLOATS = 64, SIZE = FLOATS * sizeof(float), STAGING_BUFFERS = 4 };

/* A prime above every count, so that its multiples visit each slot once. */
static const uint64_t scatter = 2654435761;

static Buffer staging[STAGING_BUFFERS], heap;
static uint32_t copy_count;

static void prepare(Context *context) {
    copy_count = COPIES * context->options.scale;
    size_t share = copy_count / STAGING_BUFFERS;
    for (uint32_t b = 0; b < STAGING_BUFFERS; b++) {
        staging[b] = create_buffer(context, share * SIZE, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
        for (size_t i = 0; i < share * FLOATS; i++) ((float *)staging[b].mapped)[i] = noise((uint32_t)i, b);
    }
    heap = create_buffer(context, (size_t)copy_count * SIZE, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    memset(heap.mapped, 0, (size_t)copy_count * SIZE);
}

static void record(Context *context, uint32_t frame) {
    for (uint32_t i = 0; i < copy_count; i++) {
        VkDeviceSize slot = (i * scatter + frame) % copy_count;
        VkBufferCopy region = {(VkDeviceSize)(i / STAGING_BUFFERS) * SIZE, slot * SIZE, SIZE};
        vkCmdCopyBuffer(context->commands, staging[i % STAGING_BUFFERS].handle, heap.handle, 1, &region);
    }
    record_memory_barrier(context);
}

static Output read_heap(Context *context) {
    (void)context;
    return (Output){heap.mapped, "float", FLOATS, copy_count, sizeof(float)};
}

const Scene copies_scene = {.name = "copies", .prepare = prepare, .record = record, .read = read_heap};
