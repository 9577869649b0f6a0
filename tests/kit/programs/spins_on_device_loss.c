/* Planted bug: a frame is retried for as long as the device is lost, which is for ever. */
#include "headless.h"

static VkResult step(void) {
    VkResult result;
    TRY(get_ready());
    do result = draw();
    while (result == VK_ERROR_DEVICE_LOST);
    return result;
}
