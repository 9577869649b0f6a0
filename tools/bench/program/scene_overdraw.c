/* Blended overdraw: large translucent panels over one another, as in a user interface or a particle effect. */
#include "maths.h"
#include "pipelines.h"
#include "target.h"

enum { PANELS = 48 };

typedef struct {
    Vec4 inner, outer;
    float center[2], angle, size;
} Panel;

static Pipeline pipeline;

static void prepare(Context *context) {
    create_target(context, false);
    PipelineSpec spec = {.vertex = "overdraw.vert", .fragment = "color.frag", .push_size = sizeof(Panel), .blend = true};
    pipeline = create_pipeline(context, spec);
}

static void record(Context *context, uint32_t frame) {
    begin_pass(context);
    bind_pipeline(context, &pipeline);
    for (uint32_t i = 0; i < PANELS * context->options.scale; i++) {
        Panel panel = {
            .inner = random_color(2 * i),
            .outer = random_color(2 * i + 1),
            .center = {1.2f * noise(i, 1) - 0.6f, 1.2f * noise(i, 2) - 0.6f},
            .angle = TAU * noise(i, 3) + 0.01f * (float)frame,
            .size = 0.7f + 0.7f * noise(i, 4),
        };
        panel.inner.w = 0.45f;
        panel.outer.w = 0.15f;
        push_constants(context, &pipeline, &panel);
        vkCmdDraw(context->commands, 6, 1, 0, 0);
    }
    vkCmdEndRenderPass(context->commands);
}

const Scene overdraw_scene = {.name = "overdraw", .prepare = prepare, .record = record, .read = read_target};
