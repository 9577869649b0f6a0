/* Preloaded. An X server drops the requests of a client that has already hung up, and a program's last frame may be
 * among them. This lets the server catch up first. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <xcb/xcb.h>

void xcb_disconnect(xcb_connection_t *connection) {
    free(xcb_get_input_focus_reply(connection, xcb_get_input_focus(connection), NULL));
    ((void (*)(xcb_connection_t *))dlsym(RTLD_NEXT, "xcb_disconnect"))(connection);
}
