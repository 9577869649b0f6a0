/* Makes a surface that only another driver knows, and prints what Pumice says of it. */
#define VK_USE_PLATFORM_WAYLAND_KHR
#include "common.h"

static VkResult step(void) {
    const char *const extensions[] = {"VK_KHR_surface", "VK_KHR_wayland_surface"};
    VkWaylandSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR};
    VkPhysicalDevice devices[2];
    VkPhysicalDeviceProperties properties;
    VkSurfaceCapabilitiesKHR offer;
    VkBool32 supported = VK_TRUE;
    uint32_t count = COUNT(devices);
    TRY(open_instance(extensions, COUNT(extensions)));
    TRY(vkCreateWaylandSurfaceKHR(instance, &info, NULL, &surface));
    TRY(vkEnumeratePhysicalDevices(instance, &count, devices));
    vkGetPhysicalDeviceProperties(devices[0], &properties);
    physical = devices[!!strncmp(properties.deviceName, "Pumice", 6)];
    VkResult result = vkGetPhysicalDeviceSurfaceSupportKHR(physical, 0, surface, &supported);
    printf("%d %d %d\n", result, supported, vkGetPhysicalDeviceSurfaceCapabilitiesKHR(physical, surface, &offer));
    frame = FRAMES;
    return VK_SUCCESS;
}

int main(void) { return run(); }
