/* Drives a display directly, as a VR runtime does: it waits for the compositor to let go, acquires the display, and
 * acquires it again after it has been unplugged or taken back. */
#include "common.h"

/* Older SDKs declare VK_NV_acquire_winrt_display for Windows only. */
typedef VkResult (*GetDisplay)(VkPhysicalDevice, uint32_t, VkDisplayKHR *);
typedef VkResult (*AcquireDisplay)(VkPhysicalDevice, VkDisplayKHR);

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_KHR_display", "VK_EXT_direct_mode_display"};
static const char *const device_extensions[] = {"VK_KHR_swapchain", "VK_NV_acquire_winrt_display"};

static VkResult open_surface(void) {
    GetDisplay get = (GetDisplay)vkGetInstanceProcAddr(instance, "vkGetWinrtDisplayNV");
    AcquireDisplay acquire = (AcquireDisplay)vkGetInstanceProcAddr(instance, "vkAcquireWinrtDisplayNV");
    VkDisplayKHR display;
    VkDisplayModePropertiesKHR mode;
    uint32_t one = 1;
    TRY(get(physical, 0, &display));
    if (!display) return VK_ERROR_INITIALIZATION_FAILED; /* unplugged */
    TRY(acquire(physical, display));                     /* refused while anyone else holds it */
    TRY(vkGetDisplayModePropertiesKHR(physical, display, &one, &mode));
    VkDisplaySurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR, .displayMode = mode.displayMode,
        .planeIndex = 0, /* on Pumice, plane N belongs to display N */
        .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR, .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .imageExtent = mode.parameters.visibleRegion};
    return vkCreateDisplayPlaneSurfaceKHR(instance, &info, NULL, &surface);
}

static VkResult step(void) {
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    if (!surface) TRY(open_surface()); /* losing the display loses the surface, which leads back here */
    if (!swapchain || stale) {
        TRY(plan_swapchain((VkExtent2D){0, 0}));
        VkResult result = make_swapchain();
        if (result == VK_ERROR_INITIALIZATION_FAILED) close_surface(); /* the display was taken in between */
        TRY(result);
    }
    return draw();
}

int main(void) { return run(); } /* destroying the instance releases the display */
