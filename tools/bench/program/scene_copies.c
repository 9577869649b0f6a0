/* An engine's uploads: 4,096 copies of 256 bytes, each a command, from staging buffers to scattered slots of a heap. */
#include <string.h>

#include "maths.h"
#include "resources.h"

enum { COPIES = 4096, FLOATS = 64, SIZE = FLOATS * sizeof(float), STAGING_BUFFERS = 4 };

/* A prime above the count, so that its multiples visit each slot once. */
static const uint64_t scatter = 2654435761;

static Buffer staging[STAGING_BUFFERS], heap;

static void prepare(Context *context) {
    size_t share = COPIES / STAGING_BUFFERS;
    for (uint32_t b = 0; b < STAGING_BUFFERS; b++) {
        staging[b] = create_buffer(context, share * SIZE, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
        for (size_t i = 0; i < share * FLOATS; i++) ((float *)staging[b].mapped)[i] = noise((uint32_t)i, b);
    }
    heap = create_buffer(context, (size_t)COPIES * SIZE, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    memset(heap.mapped, 0, (size_t)COPIES * SIZE);
}

/* A larger scale repeats the round. More memory would measure the CPU's caches, and not the commands. */
static void record(Context *context, uint32_t frame) {
    for (uint32_t round = 0; round < context->options.scale; round++) {
        for (uint32_t i = 0; i < COPIES; i++) {
            VkDeviceSize slot = (i * scatter + frame + round) % COPIES;
            VkBufferCopy region = {(VkDeviceSize)(i / STAGING_BUFFERS) * SIZE, slot * SIZE, SIZE};
            vkCmdCopyBuffer(context->commands, staging[i % STAGING_BUFFERS].handle, heap.handle, 1, &region);
        }
        record_memory_barrier(context);
    }
}

static Output read_heap(Context *context) {
    (void)context;
    return (Output){heap.mapped, "float", FLOATS, COPIES, sizeof(float)};
}

const Scene copies_scene = {.name = "copies", .prepare = prepare, .record = record, .read = read_heap};
