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
void begin_pass(Context *context);
Output read_target(Context *context);
float aspect_ratio(const Context *context);

#endif
