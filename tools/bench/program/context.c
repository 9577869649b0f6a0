/* The instance, the device and the one command buffer that every frame is recorded into. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(1);
}

void check_result(VkResult result, const char *call) {
    if (result < 0) die("%s returned %d", call, result);
}

void *allocate_array(size_t count, size_t size) {
    void *array = calloc(count, size);
    if (!array) die("out of memory");
    return array;
}

bool offers_push_descriptors(const Context *context) {
    uint32_t count;
    CHECK(vkEnumerateDeviceExtensionProperties(context->physical_device, NULL, &count, NULL));
    VkExtensionProperties *extensions = allocate_array(count + 1, sizeof *extensions);
    CHECK(vkEnumerateDeviceExtensionProperties(context->physical_device, NULL, &count, extensions));
    bool found = false;
    for (uint32_t i = 0; i < count; i++)
        found |= strcmp(extensions[i].extensionName, VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME) == 0;
    free(extensions);
    return found;
}

static void create_device(Context *context) {
    /* Every CPU driver has one queue family, which does graphics, compute and transfer. */
    VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueCount = 1,
        .pQueuePriorities = &(float){1},
    };
    VkDeviceCreateInfo device = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = context->options.push_descriptors ? 1 : 0,
        .ppEnabledExtensionNames = &(const char *){VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME},
    };
    CHECK(vkCreateDevice(context->physical_device, &device, NULL, &context->device));
    vkGetDeviceQueue(context->device, 0, 0, &context->queue);
}

static void create_pools(Context *context) {
    VkCommandPoolCreateInfo command_pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    CHECK(vkCreateCommandPool(context->device, &command_pool, NULL, &context->command_pool));
    VkCommandBufferAllocateInfo commands = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = context->command_pool,
        .commandBufferCount = 1,
    };
    CHECK(vkAllocateCommandBuffers(context->device, &commands, &context->commands));
    context->descriptor_pool = create_descriptor_pool(context, 8, 16);
}

VkDescriptorPool create_descriptor_pool(Context *context, uint32_t sets, uint32_t descriptors) {
    VkDescriptorPoolSize sizes[] = {
        {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, descriptors},
        {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, descriptors},
        {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, descriptors},
        {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, descriptors},
    };
    VkDescriptorPoolCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
        .maxSets = sets,
        .poolSizeCount = COUNT(sizes),
        .pPoolSizes = sizes,
    };
    VkDescriptorPool pool;
    CHECK(vkCreateDescriptorPool(context->device, &info, NULL, &pool));
    return pool;
}

void create_context(Context *context) {
    VkApplicationInfo application = {
        .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .pApplicationName = "bench",
        .apiVersion = VK_API_VERSION_1_1,
    };
    VkInstanceCreateInfo instance = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    CHECK(vkCreateInstance(&instance, NULL, &context->instance));

    uint32_t count = 1;
    CHECK(vkEnumeratePhysicalDevices(context->instance, &count, &context->physical_device));
    if (count == 0) die("the driver has no device");
    vkGetPhysicalDeviceProperties(context->physical_device, &context->properties);

    create_device(context);
    create_pools(context);
    VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    CHECK(vkCreateFence(context->device, &fence, NULL, &context->fence));
}

void begin_commands(Context *context) {
    VkCommandBufferBeginInfo begin = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
        .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
    };
    CHECK(vkResetCommandPool(context->device, context->command_pool, 0));
    CHECK(vkBeginCommandBuffer(context->commands, &begin));
}

void submit_and_wait(Context *context) {
    VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .commandBufferCount = 1,
        .pCommandBuffers = &context->commands,
    };
    CHECK(vkEndCommandBuffer(context->commands));
    CHECK(vkQueueSubmit(context->queue, 1, &submit, context->fence));
    CHECK(vkWaitForFences(context->device, 1, &context->fence, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(context->device, 1, &context->fence));
}
