/* Draws to two windows in turn, the later one first.
 * Planted bug, under $FORGET: that one's swapchain is never renewed. */
#include "headless.h"

static struct {
    VkSurfaceKHR surface;
    VkSwapchainKHR swapchain;
    VkSwapchainCreateInfoKHR shape;
    VkImage images[MAX_IMAGES];
    int stale;
} other;

static void swap(void *one, void *another, size_t size) {
    char kept[size];
    memcpy(kept, one, size), memcpy(one, another, size), memcpy(another, kept, size);
}

#define SWAP(name) swap(&name, &other.name, sizeof name)

static void change_window(void) { SWAP(surface); SWAP(swapchain); SWAP(shape); SWAP(images); SWAP(stale); }

static VkResult step(void) {
    static int turn;
    if (!turn) TRY(open_window());
    change_window();
    int is_second = ++turn % 2;
    TRY(get_ready());
    VkResult result = draw();
    if (frame == FRAMES) close_surface(), change_window(); /* `run` closes the other */
    return result == VK_ERROR_OUT_OF_DATE_KHR && is_second && getenv("FORGET") ? VK_SUCCESS : result;
}
