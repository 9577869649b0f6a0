/* Draws three frames, as an editor would, and then waits for input that never comes. */
#include "headless.h"

static VkResult step(void) {
    TRY(get_ready());
    if (frame == 3) pause();
    printf("drawing frame %d\n", frame + 1);
    return draw();
}
