/* What the three examples share: a device, a swapchain, a frame, and the loop that recovers from errors.
 * Each example supplies `step`, which makes whatever is missing and draws one frame. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

#define COUNT(array) (uint32_t)(sizeof(array) / sizeof *(array))
#define TRY(call) do { VkResult tried = (call); if (tried < 0) return tried; } while (0)
#define LOAD(name) PFN_##name name = (PFN_##name)vkGetInstanceProcAddr(instance, #name)

enum { FRAMES = 12, MAX_IMAGES = 64, MARKER = 8, PATIENCE = 2000 };

static VkInstance instance;
static VkPhysicalDevice physical;
static VkSurfaceKHR surface;
static VkDevice device;
static VkQueue queue;
static VkCommandPool pool;
static VkCommandBuffer commands;
static VkBuffer marker;
static VkDeviceMemory marker_memory;
static VkSemaphore acquired, drawn;
static VkSwapchainKHR swapchain;
static VkSwapchainCreateInfoKHR shape;
static VkImage images[MAX_IMAGES];
static int stale; /* the swapchain must be replaced before the next frame */
static int frame;

static VkResult step(void);

static VkResult open_instance(const char *const *extensions, uint32_t count) {
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application,
                                 .enabledExtensionCount = count, .ppEnabledExtensionNames = extensions};
    uint32_t one = 1;
    if (!instance) TRY(vkCreateInstance(&info, NULL, &instance));
    if (!physical) TRY(vkEnumeratePhysicalDevices(instance, &one, &physical));
    return physical ? VK_SUCCESS : VK_ERROR_INCOMPATIBLE_DRIVER;
}

/* A white square, drawn in the viewer's top left corner to show which way is up. */
static VkResult make_marker(void) {
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = MARKER * MARKER * 4,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    VkMemoryRequirements needs;
    void *pixels;
    TRY(vkCreateBuffer(device, &info, NULL, &marker));
    vkGetBufferMemoryRequirements(device, marker, &needs);
    VkMemoryAllocateInfo memory = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size};
    TRY(vkAllocateMemory(device, &memory, NULL, &marker_memory)); /* Pumice's one memory type can be mapped */
    TRY(vkBindBufferMemory(device, marker, marker_memory, 0));
    TRY(vkMapMemory(device, marker_memory, 0, VK_WHOLE_SIZE, 0, &pixels));
    memset(pixels, 0xff, info.size);
    return VK_SUCCESS;
}

static VkResult open_device(const char *const *extensions, uint32_t count) {
    if (device) return VK_SUCCESS;
    VkDeviceQueueCreateInfo queues = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                      .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queues, .enabledExtensionCount = count,
                               .ppEnabledExtensionNames = extensions};
    TRY(vkCreateDevice(physical, &info, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    TRY(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo buffers = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                           .commandPool = pool, .commandBufferCount = 1};
    TRY(vkAllocateCommandBuffers(device, &buffers, &commands));
    VkSemaphoreCreateInfo semaphore = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    TRY(vkCreateSemaphore(device, &semaphore, NULL, &acquired));
    TRY(vkCreateSemaphore(device, &semaphore, NULL, &drawn));
    return make_marker();
}

static void close_swapchain(void) {
    if (!swapchain) return;
    vkDeviceWaitIdle(device);
    vkDestroySwapchainKHR(device, swapchain, NULL);
    swapchain = VK_NULL_HANDLE;
}

static void close_surface(void) {
    close_swapchain(); /* a surface must outlive its swapchains */
    if (surface) vkDestroySurfaceKHR(instance, surface, NULL);
    surface = VK_NULL_HANDLE;
}

static void close_device(void) {
    if (!device) return;
    close_swapchain();
    vkDestroySemaphore(device, acquired, NULL);
    vkDestroySemaphore(device, drawn, NULL);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, marker, NULL);
    vkFreeMemory(device, marker_memory, NULL);
    vkDestroyDevice(device, NULL);
    acquired = drawn = VK_NULL_HANDLE;
    pool = VK_NULL_HANDLE, marker = VK_NULL_HANDLE, marker_memory = VK_NULL_HANDLE, device = VK_NULL_HANDLE;
}

/* Fills in `shape` from what the surface says now. `wanted` is the size to use if the surface leaves it open. */
static VkResult plan_swapchain(VkExtent2D wanted) {
    VkSurfaceCapabilitiesKHR offer;
    VkSurfaceFormatKHR format;
    VkBool32 supported;
    uint32_t one = 1;
    TRY(vkGetPhysicalDeviceSurfaceSupportKHR(physical, 0, surface, &supported));
    TRY(vkGetPhysicalDeviceSurfaceFormatsKHR(physical, surface, &one, &format));
    TRY(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(physical, surface, &offer));
    if (!offer.currentExtent.width || !offer.currentExtent.height) return VK_ERROR_OUT_OF_DATE_KHR; /* minimised */
    shape = (VkSwapchainCreateInfoKHR){
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR, .surface = surface, .minImageCount = offer.minImageCount,
        .imageFormat = format.format, .imageColorSpace = format.colorSpace, .imageArrayLayers = 1,
        .imageExtent = offer.currentExtent.width == UINT32_MAX ? wanted : offer.currentExtent,
        .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT, .preTransform = offer.currentTransform,
        .compositeAlpha = offer.supportedCompositeAlpha & -offer.supportedCompositeAlpha,
        .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    return VK_SUCCESS;
}

static VkResult make_swapchain(void) {
    VkSwapchainKHR made;
    uint32_t count = MAX_IMAGES;
    shape.oldSwapchain = swapchain;
    VkResult result = vkCreateSwapchainKHR(device, &shape, NULL, &made);
    close_swapchain(); /* the old one is retired even if that failed */
    TRY(result);
    swapchain = made;
    stale = 0;
    return vkGetSwapchainImagesKHR(device, swapchain, &count, images);
}

static void transition(VkImage image, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT, .oldLayout = from, .newLayout = to, .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL,
                         1, &barrier);
}

static VkResult record(VkImage image) {
    const VkImageLayout layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    VkClearColorValue green = {.float32 = {0, (frame + 1) * 20 / 255.f, 0, 1}};
    VkImageSubresourceRange all = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    /* preTransform promises a picture that is already turned clockwise, and the corner turns with it. */
    VkSurfaceTransformFlagsKHR turn = shape.preTransform;
    int right = turn & (VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR | VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR);
    int bottom = turn & (VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR | VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR);
    int32_t x = (int32_t)shape.imageExtent.width - MARKER, y = (int32_t)shape.imageExtent.height - MARKER;
    VkBufferImageCopy corner = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                .imageOffset = {right ? x : 0, bottom ? y : 0, 0}, .imageExtent = {MARKER, MARKER, 1}};
    TRY(vkResetCommandPool(device, pool, 0));
    TRY(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
    transition(image, VK_IMAGE_LAYOUT_UNDEFINED, layout);
    vkCmdClearColorImage(commands, image, layout, &green, 1, &all);
    transition(image, layout, layout);
    if (x >= 0 && y >= 0) vkCmdCopyBufferToImage(commands, marker, image, layout, 1, &corner);
    transition(image, layout, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return vkEndCommandBuffer(commands);
}

static VkResult show(uint32_t index, VkImage image) {
    TRY(record(image));
    VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .waitSemaphoreCount = 1, .pWaitSemaphores = &acquired,
                           .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_TRANSFER_BIT},
                           .commandBufferCount = 1, .pCommandBuffers = &commands,
                           .signalSemaphoreCount = 1, .pSignalSemaphores = &drawn};
    TRY(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
    VkPresentInfoKHR present = {.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, .waitSemaphoreCount = 1,
                                .pWaitSemaphores = &drawn, .swapchainCount = 1, .pSwapchains = &swapchain,
                                .pImageIndices = &index};
    VkResult result = vkQueuePresentKHR(queue, &present);
    if (result >= 0) frame++;
    return result;
}

static inline VkResult draw(void) {
    uint32_t index;
    TRY(vkQueueWaitIdle(queue)); /* one frame in flight keeps the example short */
    /* After an error there is no image and the semaphore is untouched. SUBOPTIMAL is a success: carry on. */
    TRY(vkAcquireNextImageKHR(device, swapchain, UINT64_MAX, acquired, VK_NULL_HANDLE, &index));
    return show(index, images[index]);
}

/* Draws FRAMES frames. An error throws away what it spoiled, and the next step makes that again. */
static int run(void) {
    int failures = 0;
    VkResult result = VK_SUCCESS;
    while (frame < FRAMES && failures < PATIENCE) {
        result = step();
        if (result == VK_SUBOPTIMAL_KHR || result == VK_ERROR_OUT_OF_DATE_KHR) stale = 1;
        else if (result == VK_ERROR_SURFACE_LOST_KHR) close_surface();
        else if (result == VK_ERROR_DEVICE_LOST || result == VK_ERROR_OUT_OF_HOST_MEMORY ||
                 result == VK_ERROR_OUT_OF_DEVICE_MEMORY) close_device();
        else if (result < 0 && !physical) break; /* no usable driver: trying again will not help */
        failures = result < 0 ? failures + 1 : 0;
        if (failures > 1) usleep(1000); /* a real program would wait for a window event */
    }
    close_surface();
    close_device();
    if (instance) vkDestroyInstance(instance, NULL);
    if (frame < FRAMES) fprintf(stderr, "gave up after %d frames: VkResult %d\n", frame, result);
    return frame < FRAMES ? EXIT_FAILURE : EXIT_SUCCESS;
}
