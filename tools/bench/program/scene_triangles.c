/* Tiny triangles: a terrain of 500,000 in one indexed draw, a pixel or two each. */
#include "meshes.h"
#include "pipelines.h"
#include "target.h"

static Pipeline pipeline;
static Mesh mesh;

static Vec3 terrain(float u, float v) {
    float height = 0.9f * sinf(9 * u + 1) * cosf(7 * v) + 0.3f * sinf(23 * u + 17 * v) + 0.08f * sinf(71 * u) * sinf(59 * v);
    return (Vec3){32 * u - 16, height, 10 - 20 * v};
}

static void prepare(Context *context) {
    uint32_t side = (uint32_t)(500 * sqrtf((float)context->options.scale));
    create_target(context, true);
    mesh = create_surface(context, side, side, terrain);
    PipelineSpec spec = {.vertex = "triangles.vert", .fragment = "color.frag", .push_size = sizeof(Mat4), .meshes = true};
    pipeline = create_pipeline(context, spec);
}

static void record(Context *context, uint32_t frame) {
    Vec3 eye = {sinf(0.02f * (float)frame), 20, 14};
    Mat4 view = camera(eye, (Vec3){0, 0, 1.5f}, aspect_ratio(context));
    begin_pass(context);
    bind_pipeline(context, &pipeline);
    push_constants(context, &pipeline, &view);
    bind_mesh(context, &mesh);
    draw_mesh(context, &mesh);
    vkCmdEndRenderPass(context->commands);
}

const Scene triangles_scene = {.name = "triangles", .prepare = prepare, .record = record, .read = read_target};
