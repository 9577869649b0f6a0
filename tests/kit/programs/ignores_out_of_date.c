/* Planted bug: an out-of-date swapchain is taken for a skipped frame, and never replaced. */
#include "headless.h"

static VkResult step(void) {
    TRY(get_ready());
    VkResult result = draw();
    if (result != VK_ERROR_OUT_OF_DATE_KHR) return result;
    frame++;
    return VK_SUCCESS;
}
