/* Planted bug: the size of a minimised window goes straight into a new swapchain. */
#include "headless.h"

static VkResult step(void) {
    TRY(open_window());
    if (!swapchain || stale) {
        VkResult result = plan_swapchain(window_size);
        if (result == VK_ERROR_OUT_OF_DATE_KHR) shape.imageExtent = (VkExtent2D){0, 0};
        else TRY(result);
        TRY(make_swapchain());
    }
    return draw();
}
