/* Draws to two windows in turn, the later one first. Planted bug, under $FORGET: that one's swapchain is never renewed. */
#include "headless.h"

static struct { VkSurfaceKHR surface; VkSwapchainKHR swapchain; VkSwapchainCreateInfoKHR shape; VkImage images[MAX_IMAGES]; int stale; } other;

#define SWAP(name) do { char kept[sizeof name]; memcpy(kept, &name, sizeof name); memcpy(&name, &other.name, sizeof name); memcpy(&other.name, kept, sizeof name); } while (0)

static void change_window(void) { SWAP(surface); SWAP(swapchain); SWAP(shape); SWAP(images); SWAP(stale); }

static VkResult step(void) {
    static int turn;
    if (!turn) TRY(open_window());
    change_window();
    int is_second = ++turn % 2;
    TRY(get_ready());
    VkResult result = draw();
    return result == VK_ERROR_OUT_OF_DATE_KHR && is_second && getenv("FORGET") ? VK_SUCCESS : result;
}
