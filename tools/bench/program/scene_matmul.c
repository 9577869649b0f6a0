/* A product of square matrices in 16x16 tiles, through shared memory, with two barriers a tile. */
#include "maths.h"
#include "pipelines.h"
#include "resources.h"

enum { SIDE = 384, TILE = 16 };

static Pipeline pipeline;
static Buffer matrices[3];
static uint32_t side;

static void prepare(Context *context) {
    /* The work is cubic in the side. */
    side = (uint32_t)(SIDE * cbrtf((float)context->options.scale)) / TILE * TILE;
    Binding bindings[COUNT(matrices)];
    for (uint32_t m = 0; m < COUNT(matrices); m++) {
        matrices[m] = create_buffer(context, (size_t)side * side * sizeof(float), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
        bindings[m] = buffer_binding(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, matrices[m].handle, VK_WHOLE_SIZE);
        float *elements = matrices[m].mapped;
        for (uint32_t i = 0; i < side * side; i++) elements[i] = 2 * noise(i, m) - 1;
    }
    pipeline = create_pipeline(context, (PipelineSpec){
        .compute = "matmul.comp",
        .bindings = bindings,
        .binding_count = COUNT(bindings),
        .push_size = sizeof side,
    });
}

static void record(Context *context, uint32_t frame) {
    (void)frame;
    bind_pipeline(context, &pipeline);
    push_constants(context, &pipeline, &side);
    vkCmdDispatch(context->commands, side / TILE, side / TILE, 1);
    record_memory_barrier(context);
}

static Output read_product(Context *context) {
    (void)context;
    return (Output){matrices[2].mapped, "float", side, side, sizeof(float)};
}

const Scene matmul_scene = {.name = "matmul", .prepare = prepare, .record = record, .read = read_product};
