/* Lit meshes: 30 rings of 2,000 triangles over a floor, in no order of depth, under four point lights. */
#include "meshes.h"
#include "pipelines.h"
#include "target.h"

enum { COLUMNS = 6, ROWS = 5, LIGHTS = 4 };

typedef struct {
    Mat4 view;
    Vec4 eye;
    struct { Vec4 position, color; } lights[LIGHTS];
} Globals;

typedef struct {
    Mat4 model;
    Vec4 color;
} Object;

static Pipeline pipeline;
static Mesh ring_mesh, floor_mesh;
static Buffer globals;

static Vec3 ring(float u, float v) {
    float reach = 1 + 0.42f * cosf(v * TAU);
    return (Vec3){reach * cosf(u * TAU), reach * sinf(u * TAU), 0.42f * sinf(v * TAU)};
}

static Vec3 floor_plane(float u, float v) { return (Vec3){80 * u - 40, 0, 20 - 60 * v}; }

static void prepare(Context *context) {
    float density = sqrtf((float)context->options.scale);
    create_target(context, true);
    ring_mesh = create_surface(context, (uint32_t)(50 * density), (uint32_t)(20 * density), ring);
    floor_mesh = create_surface(context, 8, 8, floor_plane);
    globals = create_buffer(context, sizeof(Globals), VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    Binding binding = buffer_binding(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, globals.handle, sizeof(Globals));
    pipeline = create_pipeline(context, (PipelineSpec){
        .vertex = "lit.vert",
        .fragment = "lit.frag",
        .bindings = &binding,
        .binding_count = 1,
        .push_size = sizeof(Object),
        .meshes = true,
    });
}

static void update_globals(Context *context, float time) {
    static const Vec4 colors[LIGHTS] = {{1, 0.8f, 0.6f, 0}, {0.4f, 0.6f, 1, 0}, {0.9f, 0.9f, 0.9f, 0}, {1, 0.5f, 0.5f, 0}};
    Vec3 eye = {0, 8, 11};
    Globals *values = globals.mapped;
    values->view = camera(eye, (Vec3){0, 0.5f, 0.8f}, aspect_ratio(context));
    values->eye = (Vec4){eye.x, eye.y, eye.z, 1};
    for (uint32_t i = 0; i < LIGHTS; i++) {
        float angle = time + (float)i * TAU / LIGHTS;
        values->lights[i].position = (Vec4){7 * cosf(angle), 6, 6 * sinf(angle) + 1, 1};
        values->lights[i].color = colors[i];
    }
}

static void record(Context *context, uint32_t frame) {
    float time = 0.02f * (float)frame;
    update_globals(context, time);
    begin_pass(context);
    bind_pipeline(context, &pipeline);

    bind_mesh(context, &floor_mesh);
    push_constants(context, &pipeline, &(Object){placement((Vec3){0, 0, 0}, 0, 0, 1), {0.55f, 0.55f, 0.6f, 1}});
    draw_mesh(context, &floor_mesh);

    bind_mesh(context, &ring_mesh);
    for (uint32_t i = 0; i < COLUMNS * ROWS; i++) {
        uint32_t cell = i * 13 % (COLUMNS * ROWS);
        Vec3 position = {3 * (float)(cell % COLUMNS) - 7.5f, 1.5f, 2.8f * (float)(cell / COLUMNS) - 6.5f};
        Object object = {placement(position, TAU * noise(i, 1) + time, TAU * noise(i, 2), 1), random_color(i)};
        push_constants(context, &pipeline, &object);
        draw_mesh(context, &ring_mesh);
    }
    vkCmdEndRenderPass(context->commands);
}

const Scene lit_scene = {.name = "lit", .prepare = prepare, .record = record, .read = read_target};
const Scene lit_msaa_scene = {.name = "lit-msaa", .prepare = prepare, .record = record, .read = read_target, .msaa = true};
