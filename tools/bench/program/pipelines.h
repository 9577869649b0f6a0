/* Pipelines, each with one descriptor set layout and one range of push constants. */
#ifndef PIPELINES_H
#define PIPELINES_H

#include "target.h"

enum { MAX_BINDINGS = 4 };

typedef struct {
    VkDescriptorType type;
    VkDescriptorBufferInfo buffer;
    VkDescriptorImageInfo image;
} Binding;

typedef struct {
    const char *vertex, *fragment, *compute; /* shader names; either the first two or the last */
    const Binding *bindings;
    uint32_t binding_count, push_size;
    bool meshes; /* reads Vertex records and culls back faces */
    bool blend;  /* source-over */
    bool push_descriptors;
    const Target *target; /* the process's own if NULL */
} PipelineSpec;

typedef struct {
    VkPipeline handle;
    VkPipelineBindPoint bind_point;
    VkPipelineLayout layout;
    VkDescriptorSetLayout set_layout;
    VkDescriptorSet set; /* written from the spec's bindings, if it has any and they are not pushed */
    VkShaderStageFlags stages;
    uint32_t push_size;
} Pipeline;

Binding buffer_binding(VkDescriptorType type, VkBuffer buffer, VkDeviceSize range);
Pipeline create_pipeline(Context *context, PipelineSpec spec);
VkDescriptorSet create_set(Context *context, const Pipeline *pipeline, const Binding *bindings, uint32_t count);
VkDescriptorSet allocate_set(Context *context, VkDescriptorPool pool, const Pipeline *pipeline);
void describe_writes(VkWriteDescriptorSet *writes, VkDescriptorSet set, const Binding *bindings, uint32_t count);
void write_set(Context *context, VkDescriptorSet set, const Binding *bindings, uint32_t count);
void bind_set(Context *context, const Pipeline *pipeline, VkDescriptorSet set);

/* Binds the pipeline and its own set, which must have no dynamic offsets. */
void bind_pipeline(Context *context, const Pipeline *pipeline);
void push_constants(Context *context, const Pipeline *pipeline, const void *values);

#endif
