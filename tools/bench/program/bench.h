/* What the benchmark's files share: the options, the device, and the interface of a scene. */
#ifndef BENCH_H
#define BENCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <vulkan/vulkan.h>

#define COUNT(array) ((uint32_t)(sizeof(array) / sizeof((array)[0])))
#define CHECK(call) check_result((call), #call)

typedef struct {
    const char *name;
    VkFormat format;
    uint32_t texel_size;
} Format;

typedef struct {
    const char *scene, *shader_folder, *raw_path;
    uint32_t width, height, frames, scale;
    bool msaa, push_descriptors;
    const Format *color_format, *depth_format, *texture_format;
} Options;

typedef struct {
    Options options;
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkPhysicalDeviceProperties properties;
    VkDevice device;
    VkQueue queue;
    VkCommandPool command_pool;
    VkCommandBuffer commands;
    VkDescriptorPool descriptor_pool;
    VkFence fence;
} Context;

/* A scene's result as rows of texels in host memory. */
typedef struct {
    const void *data;
    const char *format;
    uint32_t width, height, texel_size;
} Output;

typedef struct {
    const char *name;
    void (*prepare)(Context *);
    void (*record)(Context *, uint32_t frame);
    Output (*read)(Context *);
    bool msaa; /* always multisampled, whatever the options say */
} Scene;

extern const Scene overdraw_scene, textures_scene, lit_scene, lit_msaa_scene, raymarch_scene;
extern const Scene triangles_scene, draws_scene, nbody_scene, matmul_scene, upload_scene;
extern const Scene widgets_scene, passes_scene, submits_scene, dispatches_scene, copies_scene, descriptors_scene;

/* context.c */
_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));
void check_result(VkResult result, const char *call);
void *allocate_array(size_t count, size_t size);
void create_context(Context *context);
bool offers_push_descriptors(const Context *context);

/* A pool with room for that many descriptors of each type that the scenes use. */
VkDescriptorPool create_descriptor_pool(Context *context, uint32_t sets, uint32_t descriptors);
void begin_commands(Context *context);
void submit_and_wait(Context *context);

/* spin.c */
void spin(uint32_t threads);

#endif
