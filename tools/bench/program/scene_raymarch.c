/* A ray marcher: one triangle over the screen, whose pixels leave their loops after different numbers of steps. */
#include "pipelines.h"
#include "target.h"

typedef struct {
    float aspect, time;
} Parameters;

static Pipeline pipeline;

static void prepare(Context *context) {
    create_target(context, false);
    PipelineSpec spec = {.vertex = "fullscreen.vert", .fragment = "raymarch.frag", .push_size = sizeof(Parameters)};
    pipeline = create_pipeline(context, spec);
}

static void record(Context *context, uint32_t frame) {
    begin_pass(context);
    bind_pipeline(context, &pipeline);
    push_constants(context, &pipeline, &(Parameters){aspect_ratio(context), 0.02f * (float)frame});
    vkCmdDraw(context->commands, 3, context->options.scale, 0, 0);
    vkCmdEndRenderPass(context->commands);
}

const Scene raymarch_scene = {.name = "raymarch", .prepare = prepare, .record = record, .read = read_target};
