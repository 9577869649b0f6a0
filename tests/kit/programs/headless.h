/* A headless window on top of the examples' shared code, with the steps that the test programs vary. */
#include "common.h"

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_EXT_headless_surface",
                                                  "VK_KHR_get_surface_capabilities2"};
static const char *const device_extensions[] = {"VK_KHR_swapchain", "VK_EXT_full_screen_exclusive"};
static const VkExtent2D window_size = {64, 48};

static VkResult open_window(void) {
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    if (surface) return VK_SUCCESS;
    LOAD(vkCreateHeadlessSurfaceEXT);
    VkHeadlessSurfaceCreateInfoEXT info = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    return vkCreateHeadlessSurfaceEXT(instance, &info, NULL, &surface);
}

static inline VkResult get_ready(void) {
    TRY(open_window());
    if (swapchain && !stale) return VK_SUCCESS;
    TRY(plan_swapchain(window_size));
    return make_swapchain();
}

int main(void) { return run(); }
