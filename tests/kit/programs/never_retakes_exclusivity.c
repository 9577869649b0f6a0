/* Planted bug: exclusivity is taken once for each swapchain, and not again after it has been lost. */
#include "headless.h"

/* The SDK declares these for Windows only. */
typedef VkResult (*AcquireExclusive)(VkDevice, VkSwapchainKHR);
static const struct { VkStructureType type; void *next; int mode; } application_controlled = {
    VK_STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_INFO_EXT, NULL, 3};

static VkResult step(void) {
    TRY(open_window());
    if (!swapchain || stale) {
        close_swapchain();
        TRY(plan_swapchain(window_size));
        shape.pNext = &application_controlled;
        TRY(make_swapchain());
        TRY(((AcquireExclusive)vkGetDeviceProcAddr(device, "vkAcquireFullScreenExclusiveModeEXT"))(device, swapchain));
    }
    VkResult result = draw();
    if (result != VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT) return result;
    frame++;
    return VK_SUCCESS;
}
