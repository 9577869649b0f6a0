/* Trilinear textures in perspective: a tunnel with a base map, a detail map and a light map on every pixel. */
#include "meshes.h"
#include "pipelines.h"
#include "target.h"

static Pipeline pipeline;
static Mesh mesh;

static uint32_t brick(uint32_t x, uint32_t y) {
    uint32_t row = y / 64, shifted = (x + row % 2 * 64) % 1024;
    if (y % 64 < 6 || shifted % 128 < 6) return pack_color(0.62f, 0.6f, 0.55f);
    float tone = 0.6f + 0.3f * noise(shifted / 128, row) + 0.1f * noise(x / 4, y / 4);
    return pack_color(0.85f * tone, 0.48f * tone, 0.34f * tone);
}

static uint32_t grain(uint32_t x, uint32_t y) {
    float tone = 0.4f + 0.12f * noise(x / 8, y / 8) + 0.08f * noise(x, y);
    return pack_color(tone, tone, tone);
}

static uint32_t lamps(uint32_t x, uint32_t y) {
    float glow = 0.5f + 0.5f * sinf((float)x * TAU / 256) * sinf((float)y * TAU / 128);
    return pack_color(0.35f + 0.65f * glow, 0.35f + 0.6f * glow, 0.5f + 0.35f * glow);
}

static Vec3 tunnel(float u, float v) {
    float bend = 9 * v * v;
    return (Vec3){4 * cosf(u * TAU) + bend, 2.6f * sinf(u * TAU), 4 - 80 * v};
}

static void prepare(Context *context) {
    create_target(context, true);
    mesh = create_surface(context, 24, 20 * context->options.scale, tunnel);
    Binding bindings[3];
    bindings[0].image = create_texture(context, 1024, brick);
    bindings[1].image = create_texture(context, 512, grain);
    bindings[2].image = create_texture(context, 256, lamps);
    for (uint32_t i = 0; i < COUNT(bindings); i++) bindings[i].type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    pipeline = create_pipeline(context, (PipelineSpec){
        .vertex = "textures.vert",
        .fragment = "textures.frag",
        .bindings = bindings,
        .binding_count = COUNT(bindings),
        .push_size = sizeof(Mat4),
        .meshes = true,
    });
}

static void record(Context *context, uint32_t frame) {
    float z = -0.05f * (float)(frame % 100);
    Mat4 view = camera((Vec3){-0.8f, -0.6f, z}, (Vec3){1.5f, -0.2f, z - 20}, aspect_ratio(context));
    begin_pass(context);
    bind_pipeline(context, &pipeline);
    push_constants(context, &pipeline, &view);
    bind_mesh(context, &mesh);
    draw_mesh(context, &mesh);
    vkCmdEndRenderPass(context->commands);
}

const Scene textures_scene = {.name = "textures", .prepare = prepare, .record = record, .read = read_target};
