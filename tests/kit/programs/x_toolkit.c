/* Asks X about its window, and not the surface, as a program on GLFW or SDL does. It sleeps while it is minimised. */
#define VK_USE_PLATFORM_XCB_KHR
#include "common.h"

static const char *const instance_extensions[] = {"VK_KHR_surface", "VK_KHR_xcb_surface"};
static const char *const device_extensions[] = {"VK_KHR_swapchain"};
static xcb_connection_t *connection;
static xcb_window_t window;
static int mapped;

static void open_window(void) {
    connection = xcb_connect(NULL, NULL);
    window = xcb_generate_id(connection);
    xcb_create_window(connection, XCB_COPY_FROM_PARENT, window, xcb_setup_roots_iterator(xcb_get_setup(connection)).data->root,
                      0, 0, 64, 48, 0, XCB_WINDOW_CLASS_INPUT_OUTPUT, XCB_COPY_FROM_PARENT, XCB_CW_EVENT_MASK,
                      (uint32_t[]){XCB_EVENT_MASK_STRUCTURE_NOTIFY});
    xcb_map_window(connection, window);
}

static VkExtent2D wait_until_visible(void) {
    xcb_get_geometry_reply_t *geometry = xcb_get_geometry_reply(connection, xcb_get_geometry(connection, window), NULL);
    VkExtent2D size = {geometry->width, geometry->height};
    free(geometry);
    for (xcb_generic_event_t *event; (event = (mapped ? xcb_poll_for_event : xcb_wait_for_event)(connection)); free(event)) {
        if (event->response_type == XCB_MAP_NOTIFY) mapped = 1;
        if (event->response_type == XCB_UNMAP_NOTIFY) mapped = 0, puts("minimised");
    }
    return size;
}

static VkResult step(void) {
    if (!connection) open_window();
    VkExtent2D size = wait_until_visible();
    TRY(open_instance(instance_extensions, COUNT(instance_extensions)));
    TRY(open_device(device_extensions, COUNT(device_extensions)));
    VkXcbSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR, .connection = connection, .window = window};
    if (!surface) TRY(vkCreateXcbSurfaceKHR(instance, &info, NULL, &surface));
    if (!swapchain || stale) {
        VkResult result = plan_swapchain(size);
        if (result == VK_ERROR_OUT_OF_DATE_KHR) shape.imageExtent = (VkExtent2D){0, 0}; /* X said that it cannot be */
        else TRY(result);
        TRY(make_swapchain());
    }
    return draw();
}

int main(void) { return run(); }
