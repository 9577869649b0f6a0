/* Two ways in which an inference library runs tiny layers. Each layer reads one row of an arena and writes the next.
 *
 * `dispatches` records 2,000 of them with a barrier after each. `submits` runs 200 one at a time, since the host
 * chooses each layer's input from the result of the one before. */
#include "maths.h"
#include "pipelines.h"
#include "resources.h"

enum { DISPATCHES = 2000, SUBMITS = 200, ROW = 128, GROUP = 64, WEIGHT_BUFFERS = 4 };

typedef struct {
    uint32_t source, destination;
    float bias;
} Layer;

static const char *const operators[] = {"convolve.comp", "activate.comp", "residual.comp"};

static Pipeline pipelines[COUNT(operators)];
static VkDescriptorSet weight_sets[WEIGHT_BUFFERS];
static Buffer arena;
static uint32_t layer_count;

static Buffer create_tensor(Context *context, uint32_t rows, uint32_t seed) {
    Buffer tensor = create_buffer(context, (size_t)rows * ROW * sizeof(float), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    for (uint32_t i = 0; i < rows * ROW; i++) ((float *)tensor.mapped)[i] = 2 * noise(i, seed) - 1;
    return tensor;
}

static void prepare_layers(Context *context, uint32_t count) {
    layer_count = count * context->options.scale;
    arena = create_tensor(context, layer_count + 1, 0);
    Binding bindings[WEIGHT_BUFFERS][2];
    for (uint32_t i = 0; i < WEIGHT_BUFFERS; i++) {
        Buffer weights = create_tensor(context, 1, 1 + i);
        bindings[i][0] = buffer_binding(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, arena.handle, VK_WHOLE_SIZE);
        bindings[i][1] = buffer_binding(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, weights.handle, VK_WHOLE_SIZE);
    }
    for (uint32_t i = 0; i < COUNT(operators); i++)
        pipelines[i] = create_pipeline(context, (PipelineSpec){
            .compute = operators[i],
            .bindings = bindings[0],
            .binding_count = COUNT(bindings[0]),
            .push_size = sizeof(Layer),
        });
    for (uint32_t i = 0; i < WEIGHT_BUFFERS; i++)
        weight_sets[i] = create_set(context, pipelines, bindings[i], COUNT(bindings[i]));
}

static void record_layer(Context *context, uint32_t index, float bias) {
    const Pipeline *pipeline = &pipelines[index % COUNT(pipelines)];
    vkCmdBindPipeline(context->commands, pipeline->bind_point, pipeline->handle);
    bind_set(context, pipeline, weight_sets[index % WEIGHT_BUFFERS]);
    push_constants(context, pipeline, &(Layer){index * ROW, (index + 1) * ROW, bias});
    vkCmdDispatch(context->commands, ROW / GROUP, 1, 1);
}

static void record_row_barrier(Context *context, uint32_t row) {
    const VkPipelineStageFlags compute = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;
    VkBufferMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_SHADER_READ_BIT,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .buffer = arena.handle,
        .offset = (VkDeviceSize)row * ROW * sizeof(float),
        .size = ROW * sizeof(float),
    };
    vkCmdPipelineBarrier(context->commands, compute, compute, 0, 0, NULL, 1, &barrier, 0, NULL);
}

static void record_dispatches(Context *context, uint32_t frame) {
    for (uint32_t i = 0; i < layer_count; i++) {
        record_layer(context, i, noise(i, frame) - 0.5f);
        record_row_barrier(context, i + 1);
    }
    record_memory_barrier(context);
}

/* The last layer is left for the frame's own submission. */
static void record_submits(Context *context, uint32_t frame) {
    for (uint32_t i = 0; i < layer_count; i++) {
        if (i > 0) {
            submit_and_wait(context);
            begin_commands(context);
        }
        float chosen = ((const float *)arena.mapped)[i * ROW + i % ROW];
        record_layer(context, i, 0.1f * chosen + noise(i, frame) - 0.5f);
        record_memory_barrier(context);
    }
}

static void prepare_dispatches(Context *context) { prepare_layers(context, DISPATCHES); }
static void prepare_submits(Context *context) { prepare_layers(context, SUBMITS); }

static Output read_arena(Context *context) {
    (void)context;
    return (Output){arena.mapped, "float", ROW, layer_count + 1, sizeof(float)};
}

const Scene dispatches_scene = {
    .name = "dispatches", .prepare = prepare_dispatches, .record = record_dispatches, .read = read_arena};
const Scene submits_scene = {.name = "submits", .prepare = prepare_submits, .record = record_submits, .read = read_arena};
