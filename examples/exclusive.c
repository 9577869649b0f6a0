/* Exclusive full screen that survives Alt-Tab: it takes the display back whenever it has lost it, and falls back
 * to an ordinary swapchain when it cannot have the display at all. */
#include "common.h"

/* The SDK declares VK_EXT_full_screen_exclusive in its Win32 header, though the extension needs no Win32. */
typedef void *HINSTANCE, *HWND, *HMONITOR, *HANDLE, *LPCWSTR, *SECURITY_ATTRIBUTES;
typedef uint32_t DWORD;
#include <vulkan/vulkan_win32.h>

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_EXT_headless_surface", "VK_KHR_display",
                                                  "VK_KHR_get_surface_capabilities2"};
static const char *const device_extensions[] = {"VK_KHR_swapchain", "VK_EXT_full_screen_exclusive"};
static const VkSurfaceFullScreenExclusiveInfoEXT controlled = {
    .sType = VK_STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_INFO_EXT,
    .fullScreenExclusive = VK_FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT};

enum { TRIES = 100 };
static int refusals;  /* in a row */
static int exclusive; /* the swapchain holds the display, as far as we have been told */
static PFN_vkAcquireFullScreenExclusiveModeEXT take;

static VkResult replace_swapchain(void) {
    VkDisplayPropertiesKHR monitor = {.physicalResolution = {640, 360}};
    uint32_t one = 1;
    TRY(vkGetPhysicalDeviceDisplayPropertiesKHR(physical, &one, &monitor));
    TRY(plan_swapchain(monitor.physicalResolution));
    int fills = !memcmp(&shape.imageExtent, &monitor.physicalResolution, sizeof(VkExtent2D));
    /* NULL under a validation layer that was built for Linux, which hides the extension's commands. */
    take = (PFN_vkAcquireFullScreenExclusiveModeEXT)vkGetDeviceProcAddr(device, "vkAcquireFullScreenExclusiveModeEXT");
    shape.pNext = take && fills && refusals < TRIES ? &controlled : NULL;
    /* A replacement inherits exclusivity, and taking it a second time is an error. */
    exclusive = exclusive && swapchain && shape.pNext;
    return make_swapchain();
}

static VkResult step(void) {
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    if (!surface) {
        LOAD(vkCreateHeadlessSurfaceEXT);
        VkHeadlessSurfaceCreateInfoEXT info = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
        TRY(vkCreateHeadlessSurfaceEXT(instance, &info, NULL, &surface));
    }
    if (!swapchain || stale) TRY(replace_swapchain());
    if (shape.pNext && !exclusive) {
        VkResult result = take(device, swapchain); /* refused while another window has the focus */
        refusals = result == VK_ERROR_INITIALIZATION_FAILED ? refusals + 1 : 0;
        stale = refusals >= TRIES;
        TRY(result);
        exclusive = 1;
    }
    VkResult result = draw();
    if (result == VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT) exclusive = 0; /* the swapchain itself is still good */
    return result;
}

int main(void) { return run(); }
