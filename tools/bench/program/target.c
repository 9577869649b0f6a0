#include "target.h"

Target target;

enum { MAX_ATTACHMENTS = 3 };

typedef struct {
    VkAttachmentDescription descriptions[MAX_ATTACHMENTS];
    Image images[MAX_ATTACHMENTS];
    uint32_t count;
} Attachments;

/* Only the single-sampled colour image is stored; depth and samples are not needed after the pass. */
static VkAttachmentReference add_attachment(Context *context, Attachments *attachments, bool depth,
                                            VkSampleCountFlagBits samples, VkAttachmentLoadOp load) {
    const Options *options = &context->options;
    bool stored = !depth && samples == VK_SAMPLE_COUNT_1_BIT;
    VkFormat format = (depth ? options->depth_format : options->color_format)->format;
    VkImageLayout layout =
        depth ? VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL : VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
    VkImageUsageFlags usage = depth ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    if (stored) usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;

    uint32_t index = attachments->count++;
    attachments->images[index] =
        create_image(context, (ImageSpec){format, options->width, options->height, 1, samples, usage});
    attachments->descriptions[index] = (VkAttachmentDescription){
        .format = format,
        .samples = samples,
        .loadOp = load,
        .storeOp = stored ? VK_ATTACHMENT_STORE_OP_STORE : VK_ATTACHMENT_STORE_OP_DONT_CARE,
        .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
        .stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
        .finalLayout = stored ? VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL : layout,
    };
    if (stored) target.result = attachments->images[index];
    return (VkAttachmentReference){index, layout};
}

void create_target(Context *context, bool has_depth) {
    const Options *options = &context->options;
    target.samples = options->msaa ? VK_SAMPLE_COUNT_4_BIT : VK_SAMPLE_COUNT_1_BIT;
    target.has_depth = has_depth;

    Attachments attachments = {.count = 0};
    VkAttachmentReference color, depth, resolve;
    color = add_attachment(context, &attachments, false, target.samples, VK_ATTACHMENT_LOAD_OP_CLEAR);
    if (has_depth) depth = add_attachment(context, &attachments, true, target.samples, VK_ATTACHMENT_LOAD_OP_CLEAR);
    if (options->msaa)
        resolve = add_attachment(context, &attachments, false, VK_SAMPLE_COUNT_1_BIT, VK_ATTACHMENT_LOAD_OP_DONT_CARE);

    VkSubpassDescription subpass = {
        .colorAttachmentCount = 1,
        .pColorAttachments = &color,
        .pResolveAttachments = options->msaa ? &resolve : NULL,
        .pDepthStencilAttachment = has_depth ? &depth : NULL,
    };
    VkRenderPassCreateInfo pass = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
        .attachmentCount = attachments.count,
        .pAttachments = attachments.descriptions,
        .subpassCount = 1,
        .pSubpasses = &subpass,
    };
    CHECK(vkCreateRenderPass(context->device, &pass, NULL, &target.pass));
    target.framebuffer = create_framebuffer(context, target.pass, attachments.images, attachments.count);
}

VkFramebuffer create_framebuffer(Context *context, VkRenderPass pass, const Image *images, uint32_t count) {
    VkImageView views[MAX_ATTACHMENTS];
    for (uint32_t i = 0; i < count; i++) views[i] = images[i].view;
    VkFramebufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
        .renderPass = pass,
        .attachmentCount = count,
        .pAttachments = views,
        .width = images->width,
        .height = images->height,
        .layers = 1,
    };
    VkFramebuffer framebuffer;
    CHECK(vkCreateFramebuffer(context->device, &info, NULL, &framebuffer));
    return framebuffer;
}

void begin_pass(Context *context) {
    VkRect2D area = {.extent = {context->options.width, context->options.height}};
    begin_pass_in(context, target.pass, target.framebuffer, area);
}

void begin_pass_in(Context *context, VkRenderPass pass, VkFramebuffer framebuffer, VkRect2D area) {
    VkClearValue clears[] = {{.color = {{0.06f, 0.08f, 0.12f, 1}}}, {.depthStencil = {1, 0}}};
    VkRenderPassBeginInfo begin = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
        .renderPass = pass,
        .framebuffer = framebuffer,
        .renderArea = area,
        .clearValueCount = COUNT(clears),
        .pClearValues = clears,
    };
    vkCmdBeginRenderPass(context->commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    VkViewport viewport = {area.offset.x, area.offset.y, area.extent.width, area.extent.height, 0, 1};
    vkCmdSetViewport(context->commands, 0, 1, &viewport);
    vkCmdSetScissor(context->commands, 0, 1, &area);
}

Output read_target(Context *context) {
    const Format *format = context->options.color_format;
    Image image = target.result;
    size_t size = (size_t)image.width * image.height * format->texel_size;
    Buffer pixels = create_buffer(context, size, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    VkBufferImageCopy copy = {
        .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .imageExtent = {image.width, image.height, 1},
    };
    begin_commands(context);
    record_memory_barrier(context);
    vkCmdCopyImageToBuffer(context->commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, pixels.handle, 1,
                           &copy);
    record_memory_barrier(context);
    submit_and_wait(context);
    return (Output){pixels.mapped, format->name, image.width, image.height, format->texel_size};
}

float aspect_ratio(const Context *context) { return (float)context->options.width / (float)context->options.height; }
