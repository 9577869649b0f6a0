/* Planted bugs: it takes for granted something, named by $ASSUME, that holds on most drivers. */
#include "headless.h"

static int assumes(const char *name) { return !strcmp(getenv("ASSUME"), name); }

static VkResult step(void) {
    uint32_t index, count;
    TRY(open_window());
    if (!swapchain || stale) {
        TRY(plan_swapchain(window_size));
        if (assumes("three-images-are-allowed")) shape.minImageCount = 3;
        TRY(make_swapchain());
    }
    TRY(vkGetSwapchainImagesKHR(device, swapchain, &count, NULL));
    if (assumes("count-is-as-asked") && count != shape.minImageCount) abort();
    if (assumes("bgra-is-first") && shape.imageFormat != VK_FORMAT_B8G8R8A8_UNORM) abort();
    TRY(vkQueueWaitIdle(queue));
    VkResult result = vkAcquireNextImageKHR(device, swapchain, UINT64_MAX, acquired, VK_NULL_HANDLE, &index);
    if (result < 0 || (result == VK_SUBOPTIMAL_KHR && assumes("suboptimal-gives-no-image"))) return result;
    return show(index, images[assumes("images-take-turns") ? frame % count : index]);
}
