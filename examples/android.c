/* An Android app's life: it pre-rotates when the phone turns, and moves to a new window when its own is destroyed.
 * Run it in direct mode. */
#define VK_USE_PLATFORM_ANDROID_KHR
#include <pumice/window.h>

#include "common.h"

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_KHR_android_surface"};
static const char *const device_extensions[] = {"VK_KHR_swapchain"};
static ANativeWindow *window;

static VkResult open_surface(void) {
    if (window && ANativeWindow_getWidth(window) < 0) { /* abandoned; a phone sends APP_CMD_TERM_WINDOW */
        ANativeWindow_release(window);
        window = NULL;
    }
    if (!window) window = pumice_window_create(180, 320); /* APP_CMD_INIT_WINDOW */
    LOAD(vkCreateAndroidSurfaceKHR);
    VkAndroidSurfaceCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_ANDROID_SURFACE_CREATE_INFO_KHR, .window = window};
    return vkCreateAndroidSurfaceKHR(instance, &info, NULL, &surface);
}

static VkResult step(void) {
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    if (!surface) TRY(open_surface()); /* a window takes one surface, so the old one must be gone by now */
    if (!swapchain || stale) {
        TRY(plan_swapchain((VkExtent2D){0, 0}));
        /* currentExtent turns with the phone, but pre-rotated images keep the panel's own shape. */
        if (shape.preTransform & (VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR | VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR))
            shape.imageExtent = (VkExtent2D){shape.imageExtent.height, shape.imageExtent.width};
        TRY(make_swapchain());
    }
    return draw(); /* a turn shows only as SUBOPTIMAL, from the present */
}

int main(void) {
    int status = run();
    if (window) ANativeWindow_release(window);
    return status;
}
