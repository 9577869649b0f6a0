/* 240 render passes of 64x60 pixels, which make 80 thumbnails. Each takes three: a cube is drawn with depth into a
 * scratch image, that is filtered into a cleared cell of an atlas, and the cell is loaded again to get a badge. */
#include "meshes.h"
#include "pipelines.h"
#include "target.h"

enum { WIDTH = 64, HEIGHT = 60, COLUMNS = 10, ROWS = 8, SCRATCH_IMAGES = 4 };

typedef struct {
    VkFramebuffer framebuffer;
    VkDescriptorSet set;
} Scratch;

typedef struct {
    Mat4 model;
    Vec4 color;
} Cube;

static VkRenderPass model_pass, filter_pass, badge_pass;
static Pipeline model_pipeline, filter_pipeline, badge_pipeline;
static Scratch scratches[SCRATCH_IMAGES];
static VkFramebuffer atlas;
static Mesh mesh;

/* A pass with depth leaves its colour to be sampled. The others keep the atlas as an attachment. */
static VkRenderPass create_pass(Context *context, VkAttachmentLoadOp load, bool has_depth) {
    VkAttachmentReference color = {0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    VkAttachmentReference depth = {1, VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
    VkAttachmentDescription attachments[] = {
        {
            .format = context->options.color_format->format,
            .samples = VK_SAMPLE_COUNT_1_BIT,
            .loadOp = load,
            .initialLayout = has_depth ? VK_IMAGE_LAYOUT_UNDEFINED : color.layout,
            .finalLayout = has_depth ? VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL : color.layout,
        },
        {
            .format = context->options.depth_format->format,
            .samples = VK_SAMPLE_COUNT_1_BIT,
            .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
            .storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
            .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
            .stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
            .finalLayout = depth.layout,
        },
    };
    VkSubpassDescription subpass = {
        .colorAttachmentCount = 1,
        .pColorAttachments = &color,
        .pDepthStencilAttachment = has_depth ? &depth : NULL,
    };
    const VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT;
    const VkAccessFlags writes = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
    const VkAccessFlags uses = writes | VK_ACCESS_COLOR_ATTACHMENT_READ_BIT | VK_ACCESS_SHADER_READ_BIT;
    VkSubpassDependency dependencies[] = {
        {VK_SUBPASS_EXTERNAL, 0, stages, stages, writes, uses, 0},
        {0, VK_SUBPASS_EXTERNAL, stages, stages, writes, uses, 0},
    };
    VkRenderPassCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
        .attachmentCount = has_depth ? 2 : 1,
        .pAttachments = attachments,
        .subpassCount = 1,
        .pSubpasses = &subpass,
        .dependencyCount = COUNT(dependencies),
        .pDependencies = dependencies,
    };
    VkRenderPass pass;
    CHECK(vkCreateRenderPass(context->device, &info, NULL, &pass));
    return pass;
}

static Image create_attachment(Context *context, const Format *format, uint32_t width, uint32_t height,
                               VkImageUsageFlags usage) {
    return create_image(context, (ImageSpec){format->format, width, height, 1, VK_SAMPLE_COUNT_1_BIT, usage});
}

static void create_pipelines(Context *context, const Binding *source) {
    model_pipeline = create_pipeline(context, (PipelineSpec){
        .vertex = "thumbnail.vert",
        .fragment = "color.frag",
        .push_size = sizeof(Cube),
        .meshes = true,
        .target = &(Target){.pass = model_pass, .samples = VK_SAMPLE_COUNT_1_BIT, .has_depth = true},
    });
    filter_pipeline = create_pipeline(context, (PipelineSpec){
        .vertex = "fullscreen.vert",
        .fragment = "vignette.frag",
        .bindings = source,
        .binding_count = 1,
        .blend = true,
        .target = &(Target){.pass = filter_pass, .samples = VK_SAMPLE_COUNT_1_BIT},
    });
    badge_pipeline = create_pipeline(context, (PipelineSpec){
        .vertex = "sprite.vert",
        .fragment = "rounded.frag",
        .push_size = 2 * sizeof(Vec4),
        .blend = true,
        .target = &(Target){.pass = badge_pass, .samples = VK_SAMPLE_COUNT_1_BIT},
    });
}

static void prepare(Context *context) {
    const Format *color = context->options.color_format;
    const VkImageUsageFlags drawn = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    model_pass = create_pass(context, VK_ATTACHMENT_LOAD_OP_CLEAR, true);
    filter_pass = create_pass(context, VK_ATTACHMENT_LOAD_OP_CLEAR, false);
    badge_pass = create_pass(context, VK_ATTACHMENT_LOAD_OP_LOAD, false);
    target.result =
        create_attachment(context, color, COLUMNS * WIDTH, ROWS * HEIGHT, drawn | VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
    atlas = create_framebuffer(context, filter_pass, &target.result, 1);
    mesh = create_cube(context);

    Image depth = create_attachment(context, context->options.depth_format, WIDTH, HEIGHT,
                                    VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    VkSampler sampler = create_sampler(context);
    Binding sources[SCRATCH_IMAGES];
    for (uint32_t i = 0; i < SCRATCH_IMAGES; i++) {
        Image images[] = {create_attachment(context, color, WIDTH, HEIGHT, drawn | VK_IMAGE_USAGE_SAMPLED_BIT), depth};
        scratches[i].framebuffer = create_framebuffer(context, model_pass, images, COUNT(images));
        sources[i].type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
        sources[i].image = (VkDescriptorImageInfo){sampler, images[0].view, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
    }
    create_pipelines(context, sources);
    for (uint32_t i = 0; i < SCRATCH_IMAGES; i++) scratches[i].set = create_set(context, &filter_pipeline, &sources[i], 1);
}

static void record_thumbnail(Context *context, uint32_t index, uint32_t frame) {
    VkCommandBuffer commands = context->commands;
    const Scratch *scratch = &scratches[index % SCRATCH_IMAGES];
    VkRect2D whole = {.extent = {WIDTH, HEIGHT}};
    VkRect2D cell = {{(int32_t)(index % COLUMNS * WIDTH), (int32_t)(index / COLUMNS % ROWS * HEIGHT)}, whole.extent};

    begin_pass_in(context, model_pass, scratch->framebuffer, whole);
    bind_pipeline(context, &model_pipeline);
    float yaw = TAU * noise(index, 1) + 0.02f * (float)frame;
    Cube cube = {placement((Vec3){0, 0, 0}, yaw, TAU * noise(index, 2), 0.45f), random_color(index)};
    push_constants(context, &model_pipeline, &cube);
    bind_mesh(context, &mesh);
    draw_mesh(context, &mesh);
    vkCmdEndRenderPass(commands);

    begin_pass_in(context, filter_pass, atlas, cell);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, filter_pipeline.handle);
    bind_set(context, &filter_pipeline, scratch->set);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);

    begin_pass_in(context, badge_pass, atlas, cell);
    bind_pipeline(context, &badge_pipeline);
    Vec4 badge[] = {{0.25f, 0.4f, 0.625f, 0.4f}, random_color(index + 1)};
    push_constants(context, &badge_pipeline, badge);
    vkCmdDraw(commands, 6, 1, 0, 0);
    vkCmdEndRenderPass(commands);
}

static void record(Context *context, uint32_t frame) {
    const VkImageLayout drawn = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
    record_transition(context, target.result, 0, 1, VK_IMAGE_LAYOUT_UNDEFINED, drawn);
    for (uint32_t i = 0; i < COLUMNS * ROWS * context->options.scale; i++) record_thumbnail(context, i, frame);
    record_transition(context, target.result, 0, 1, drawn, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
}

const Scene passes_scene = {.name = "passes", .prepare = prepare, .record = record, .read = read_target};
