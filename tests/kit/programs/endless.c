/* Never ends by itself, like most games, and gives up when its device is lost. */
#include "headless.h"

static VkResult step(void) {
    frame = 0;
    TRY(get_ready());
    VkResult result = draw();
    if (result == VK_ERROR_DEVICE_LOST) exit(3);
    if (result == VK_ERROR_SURFACE_LOST_KHR) abort();
    return result;
}
