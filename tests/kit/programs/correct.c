/* Recovers from everything. */
#include "headless.h"

static VkResult step(void) {
    TRY(get_ready());
    return draw();
}
