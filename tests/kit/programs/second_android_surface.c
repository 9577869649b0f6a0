/* Planted bug: a lost surface is forgotten, not destroyed, so its window refuses the next one. */
#define VK_USE_PLATFORM_ANDROID_KHR
#include <pumice/window.h>

#include "common.h"

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_KHR_android_surface"};
static const char *const device_extensions[] = {"VK_KHR_swapchain"};
static ANativeWindow *window;

static VkResult step(void) {
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    if (!surface) {
        LOAD(vkCreateAndroidSurfaceKHR);
        VkAndroidSurfaceCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_ANDROID_SURFACE_CREATE_INFO_KHR, .window = window};
        if (vkCreateAndroidSurfaceKHR(instance, &info, NULL, &surface) != VK_SUCCESS) exit(EXIT_FAILURE);
    }
    if (!swapchain || stale) {
        TRY(plan_swapchain((VkExtent2D){0, 0}));
        TRY(make_swapchain());
    }
    VkResult result = draw();
    if (result != VK_ERROR_SURFACE_LOST_KHR) return result;
    close_swapchain();
    surface = VK_NULL_HANDLE;
    return VK_SUCCESS;
}

int main(void) {
    window = pumice_window_create(48, 64);
    return run();
}
