/* Presents FRAMES frames of SIDE x SIDE and then ends in the way named: presenter FRAMES SIDE ENDING [OWN].
 * "exit" leaves everything alive and the last frame in flight; "idle" waits for the queue and calls _exit;
 * "abort" and "kill" crash; "fork" first lets a forked child exit. "exclusive" and "direct" take the display, print
 * the result, and try again for each line of input. "children" presents OWN frames, destroys everything, and forks four
 * that present FRAMES each. */
#include <signal.h>
#include <sys/wait.h>

#include "common.h"

typedef VkResult (*Take)(void *, void *);
typedef VkResult (*GetDisplay)(VkPhysicalDevice, uint32_t, VkDisplayKHR *);

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_EXT_headless_surface", "VK_KHR_display",
                                                  "VK_EXT_direct_mode_display", "VK_KHR_get_surface_capabilities2"};
static const char *const device_extensions[] = {"VK_KHR_swapchain", "VK_EXT_full_screen_exclusive",
                                                "VK_NV_acquire_winrt_display"};
static const struct { VkStructureType type; void *next; int mode; } controlled = {
    VK_STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_INFO_EXT, NULL, 3};
static uint32_t side;
static int exclusive;

static VkResult step(void) {
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    LOAD(vkCreateHeadlessSurfaceEXT);
    VkHeadlessSurfaceCreateInfoEXT info = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    TRY(vkCreateHeadlessSurfaceEXT(instance, &info, NULL, &surface));
    TRY(plan_swapchain((VkExtent2D){side, side}));
    shape.pNext = exclusive ? &controlled : NULL;
    return make_swapchain();
}

static VkResult take(void) {
    VkDisplayKHR display;
    if (exclusive) return ((Take)vkGetDeviceProcAddr(device, "vkAcquireFullScreenExclusiveModeEXT"))(device, swapchain);
    TRY(((GetDisplay)vkGetInstanceProcAddr(instance, "vkGetWinrtDisplayNV"))(physical, 0, &display));
    return ((Take)vkGetInstanceProcAddr(instance, "vkAcquireWinrtDisplayNV"))(physical, display);
}

int main(int count, char **words) {
    const char *ending = words[3];
    side = atoi(words[2]);
    exclusive = !strcmp(ending, "exclusive");
    VkResult result = step();
    while (result >= 0 && frame < atoi(words[count > 4 ? 4 : 1])) result = draw();
    if (result < 0) return printf("%d\n", result), 1;
    if (exclusive || !strcmp(ending, "direct")) {
        do printf("%d\n", take()), fflush(stdout);
        while (getchar() != EOF);
    }
    if (!strcmp(ending, "children")) {
        close_surface(), close_device(), vkDestroyInstance(instance, NULL);
        instance = NULL, physical = NULL, frame = 0, words[3] = "exit";
        for (int child = 0; child < 4; child++)
            if (!fork()) return alarm(50), main(4, words);
        for (int status; wait(&status) > 0;)
            if (status) return 1;
    }
    if (!strcmp(ending, "fork") && !fork()) exit(0);
    wait(NULL);
    if (!strcmp(ending, "abort")) abort();
    if (!strcmp(ending, "kill")) raise(SIGKILL);
    if (!strcmp(ending, "idle")) vkQueueWaitIdle(queue), _exit(0);
    return 0;
}
