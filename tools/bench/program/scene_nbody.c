/* N-body: each frame is one step in which every body pulls on every other, from one buffer into a second. */
#include "maths.h"
#include "pipelines.h"
#include "resources.h"

enum { BODIES = 4096, GROUP_SIZE = 64 };

typedef struct {
    Vec4 position; /* w is the mass */
    Vec4 velocity;
} Body;

typedef struct {
    uint32_t count;
    float time_step;
} Parameters;

static Pipeline pipeline;
static Buffer states[2];
static VkDescriptorSet sets[2];
static uint32_t body_count, newest;

static void prepare(Context *context) {
    /* The work is quadratic in the number of bodies. */
    body_count = (uint32_t)(BODIES * sqrtf((float)context->options.scale)) / GROUP_SIZE * GROUP_SIZE;
    Binding bindings[3];
    for (uint32_t i = 0; i < 2; i++) {
        states[i] = create_buffer(context, body_count * sizeof(Body), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
        bindings[i] = buffer_binding(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, states[i].handle, VK_WHOLE_SIZE);
    }
    bindings[2] = bindings[0];
    Body *bodies = states[0].mapped;
    for (uint32_t i = 0; i < body_count; i++) {
        Vec4 position = {2 * noise(i, 1) - 1, 2 * noise(i, 2) - 1, 2 * noise(i, 3) - 1, (1 + noise(i, 4)) / BODIES};
        bodies[i] = (Body){position, {0, 0, 0, 0}};
    }
    PipelineSpec spec = {.compute = "nbody.comp", .bindings = bindings, .binding_count = 2, .push_size = sizeof(Parameters)};
    pipeline = create_pipeline(context, spec);
    sets[0] = pipeline.set;
    sets[1] = create_set(context, &pipeline, bindings + 1, 2);
}

static void record(Context *context, uint32_t frame) {
    pipeline.set = sets[frame % 2];
    newest = 1 - frame % 2;
    bind_pipeline(context, &pipeline);
    push_constants(context, &pipeline, &(Parameters){body_count, 0.05f});
    vkCmdDispatch(context->commands, body_count / GROUP_SIZE, 1, 1);
    record_memory_barrier(context);
}

static Output read_bodies(Context *context) {
    (void)context;
    return (Output){states[newest].mapped, "float", sizeof(Body) / sizeof(float), body_count, sizeof(float)};
}

const Scene nbody_scene = {.name = "nbody", .prepare = prepare, .record = record, .read = read_bodies};
