/* An engine that keeps no descriptor sets: each of 3,000 sprites gets its two buffers and two textures anew each frame.
 *
 * A third of them come by plain writes and a third by a template, into sets from a pool that is reset each frame. The
 * last third are pushed if the options say so, and are otherwise written too. The picture is the same either way. */
#include "maths.h"
#include "pipelines.h"
#include "target.h"

enum { SPRITES = 3000, MATERIALS = 64, TEXTURES = 5, BINDINGS = 4, UNIFORM_STRIDE = 256 };

static Pipeline bound, pushed;
static VkDescriptorPool pool;
static VkDescriptorUpdateTemplate update_template;
static PFN_vkCmdPushDescriptorSetKHR push_descriptor_set;
static VkDescriptorImageInfo textures[TEXTURES];
static Buffer places, materials;
static uint32_t sprite_count, texture_seed;

static uint32_t patches(uint32_t x, uint32_t y) {
    Vec4 color = random_color(texture_seed * 64 + y / 4 * 8 + x / 4);
    return pack_color(color.x, color.y, color.z);
}

static void describe(uint32_t sprite, Binding bindings[BINDINGS]) {
    const VkDescriptorType buffer = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, image = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    bindings[0] = (Binding){buffer, .buffer = {places.handle, (VkDeviceSize)sprite * UNIFORM_STRIDE, sizeof(Vec4)}};
    bindings[1] = (Binding){buffer, .buffer = {materials.handle, sprite % MATERIALS * UNIFORM_STRIDE, sizeof(Vec4)}};
    bindings[2] = (Binding){image, .image = textures[sprite % TEXTURES]};
    bindings[3] = (Binding){image, .image = textures[sprite / TEXTURES % TEXTURES]};
}

static void create_resources(Context *context) {
    float width = (float)context->options.width, height = (float)context->options.height;
    places = create_buffer(context, (size_t)sprite_count * UNIFORM_STRIDE, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    for (uint32_t i = 0; i < sprite_count; i++) {
        float x = floorf(width * noise(i, 1)), y = floorf(height * noise(i, 2));
        Vec4 *place = (Vec4 *)((char *)places.mapped + (size_t)i * UNIFORM_STRIDE);
        *place = (Vec4){2 * x / width - 1, 2 * y / height - 1, 16 / width, 16 / height};
    }
    materials = create_buffer(context, MATERIALS * UNIFORM_STRIDE, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    for (uint32_t i = 0; i < MATERIALS; i++) *(Vec4 *)((char *)materials.mapped + i * UNIFORM_STRIDE) = random_color(i);
    for (texture_seed = 0; texture_seed < TEXTURES; texture_seed++)
        textures[texture_seed] = create_texture(context, 8, patches);
}

static void create_template(Context *context, const Binding bindings[BINDINGS]) {
    VkDescriptorUpdateTemplateEntry entries[BINDINGS];
    for (uint32_t i = 0; i < BINDINGS; i++) {
        bool is_buffer = bindings[i].type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
        size_t offset = i * sizeof(Binding) + (is_buffer ? offsetof(Binding, buffer) : offsetof(Binding, image));
        entries[i] = (VkDescriptorUpdateTemplateEntry){i, 0, 1, bindings[i].type, offset, sizeof(Binding)};
    }
    VkDescriptorUpdateTemplateCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
        .descriptorUpdateEntryCount = BINDINGS,
        .pDescriptorUpdateEntries = entries,
        .descriptorSetLayout = bound.set_layout,
    };
    CHECK(vkCreateDescriptorUpdateTemplate(context->device, &info, NULL, &update_template));
}

static void prepare(Context *context) {
    sprite_count = SPRITES * context->options.scale;
    create_target(context, false);
    create_resources(context);
    pool = create_descriptor_pool(context, sprite_count, 2 * sprite_count);

    Binding bindings[BINDINGS];
    describe(0, bindings);
    PipelineSpec spec = {
        .vertex = "descriptors.vert",
        .fragment = "descriptors.frag",
        .bindings = bindings,
        .binding_count = BINDINGS,
    };
    bound = create_pipeline(context, spec);
    create_template(context, bindings);
    if (context->options.push_descriptors) {
        spec.push_descriptors = true;
        pushed = create_pipeline(context, spec);
        push_descriptor_set =
            (PFN_vkCmdPushDescriptorSetKHR)vkGetDeviceProcAddr(context->device, "vkCmdPushDescriptorSetKHR");
    }
}

static void give_by_writes(Context *context, const Binding *bindings) {
    VkDescriptorSet set = allocate_set(context, pool, &bound);
    write_set(context, set, bindings, BINDINGS);
    bind_set(context, &bound, set);
}

static void give_by_template(Context *context, const Binding *bindings) {
    VkDescriptorSet set = allocate_set(context, pool, &bound);
    vkUpdateDescriptorSetWithTemplate(context->device, set, update_template, bindings);
    bind_set(context, &bound, set);
}

static void give_by_push(Context *context, const Binding *bindings) {
    VkWriteDescriptorSet writes[BINDINGS];
    describe_writes(writes, VK_NULL_HANDLE, bindings, BINDINGS);
    push_descriptor_set(context->commands, pushed.bind_point, pushed.layout, 0, BINDINGS, writes);
}

static void draw_third(Context *context, uint32_t third, const Pipeline *pipeline,
                       void (*give)(Context *, const Binding *)) {
    vkCmdBindPipeline(context->commands, pipeline->bind_point, pipeline->handle);
    for (uint32_t sprite = third; sprite < sprite_count; sprite += 3) {
        Binding bindings[BINDINGS];
        describe(sprite, bindings);
        give(context, bindings);
        vkCmdDraw(context->commands, 6, 1, 0, 0);
    }
}

static void record(Context *context, uint32_t frame) {
    (void)frame;
    CHECK(vkResetDescriptorPool(context->device, pool, 0));
    begin_pass(context);
    draw_third(context, 0, &bound, give_by_writes);
    draw_third(context, 1, &bound, give_by_template);
    if (context->options.push_descriptors) draw_third(context, 2, &pushed, give_by_push);
    else draw_third(context, 2, &bound, give_by_writes);
    vkCmdEndRenderPass(context->commands);
}

const Scene descriptors_scene = {.name = "descriptors", .prepare = prepare, .record = record, .read = read_target};
