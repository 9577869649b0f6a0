/* Many draws: 5,000 small cubes, each with its own push constants and dynamic offset, recorded anew each frame. */
#include "meshes.h"
#include "pipelines.h"
#include "target.h"

enum { CUBES = 5000 };

static Pipeline pipeline;
static Mesh mesh;
static Buffer globals, models;
static uint32_t cube_count, model_stride;

static void prepare(Context *context) {
    uint32_t alignment = (uint32_t)context->properties.limits.minUniformBufferOffsetAlignment;
    model_stride = alignment > sizeof(Mat4) ? alignment : sizeof(Mat4);
    cube_count = CUBES * context->options.scale;
    create_target(context, true);
    mesh = create_cube(context);
    globals = create_buffer(context, sizeof(Mat4), VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    models = create_buffer(context, (size_t)cube_count * model_stride, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    for (uint32_t i = 0; i < cube_count; i++) {
        Vec3 position = {44 * noise(i, 1) - 22, 25 * noise(i, 2) - 12.5f, -10 * noise(i, 3)};
        Mat4 *model = (Mat4 *)((char *)models.mapped + (size_t)i * model_stride);
        *model = placement(position, TAU * noise(i, 4), TAU * noise(i, 5), 0.16f);
    }
    Binding bindings[] = {
        buffer_binding(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, globals.handle, sizeof(Mat4)),
        buffer_binding(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, models.handle, sizeof(Mat4)),
    };
    pipeline = create_pipeline(context, (PipelineSpec){
        .vertex = "draws.vert",
        .fragment = "draws.frag",
        .bindings = bindings,
        .binding_count = COUNT(bindings),
        .push_size = sizeof(Vec4),
        .meshes = true,
    });
}

static void record(Context *context, uint32_t frame) {
    Vec3 eye = {sinf(0.02f * (float)frame), 0, 26};
    *(Mat4 *)globals.mapped = camera(eye, (Vec3){0, 0, 0}, aspect_ratio(context));
    begin_pass(context);
    vkCmdBindPipeline(context->commands, pipeline.bind_point, pipeline.handle);
    bind_mesh(context, &mesh);
    for (uint32_t i = 0; i < cube_count; i++) {
        uint32_t offset = i * model_stride;
        Vec4 color = random_color(i);
        vkCmdBindDescriptorSets(context->commands, pipeline.bind_point, pipeline.layout, 0, 1, &pipeline.set, 1, &offset);
        push_constants(context, &pipeline, &color);
        draw_mesh(context, &mesh);
    }
    vkCmdEndRenderPass(context->commands);
}

const Scene draws_scene = {.name = "draws", .prepare = prepare, .record = record, .read = read_target};
