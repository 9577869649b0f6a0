/* The render pass and framebuffer that a graphics scene draws into. A process has one. */
#ifndef TARGET_H
#define TARGET_H

#include "resources.h"

typedef struct {
    VkRenderPass pass;
    VkFramebuffer framebuffer;
    VkSampleCountFlagBits samples;
    bool has_depth;
    Image result;
} Target;

extern Target target;

void create_target(Context *context, bool has_depth);
VkFramebuffer create_framebuffer(Context *context, VkRenderPass pass, const Image *images, uint32_t count);
void begin_pass(Context *context);

/* Begins any pass whose attachments are colour and then depth, with the viewport and scissor on `area`. */
void begin_pass_in(Context *context, VkRenderPass pass, VkFramebuffer framebuffer, VkRect2D area);
Output read_target(Context *context);
float aspect_ratio(const Context *context);

#endif
