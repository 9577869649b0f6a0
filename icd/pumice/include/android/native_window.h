/* The NDK's ANativeWindow functions, as Pumice's libandroid.so provides them on Linux.
 * Failures are negative errno values. To get a window, see <pumice/window.h>. */
#ifndef ANDROID_NATIVE_WINDOW_H
#define ANDROID_NATIVE_WINDOW_H

#include <stdint.h>

#include <android/data_space.h>
#include <android/rect.h>

#ifdef __cplusplus
extern "C" {
#endif

enum ANativeWindow_LegacyFormat {
    WINDOW_FORMAT_RGBA_8888 = 1,
    WINDOW_FORMAT_RGBX_8888 = 2,
    WINDOW_FORMAT_RGB_565 = 4,
};

/* What the compositor does to a buffer: mirrors first, then a turn clockwise. */
enum ANativeWindowTransform {
    ANATIVEWINDOW_TRANSFORM_IDENTITY = 0,
    ANATIVEWINDOW_TRANSFORM_MIRROR_HORIZONTAL = 1,
    ANATIVEWINDOW_TRANSFORM_MIRROR_VERTICAL = 2,
    ANATIVEWINDOW_TRANSFORM_ROTATE_90 = 4,
    ANATIVEWINDOW_TRANSFORM_ROTATE_180 = 3,
    ANATIVEWINDOW_TRANSFORM_ROTATE_270 = 7,
};

enum ANativeWindow_FrameRateCompatibility {
    ANATIVEWINDOW_FRAME_RATE_COMPATIBILITY_DEFAULT = 0,
    ANATIVEWINDOW_FRAME_RATE_COMPATIBILITY_FIXED_SOURCE = 1,
};

enum ANativeWindow_ChangeFrameRateStrategy {
    ANATIVEWINDOW_CHANGE_FRAME_RATE_ONLY_IF_SEAMLESS = 0,
    ANATIVEWINDOW_CHANGE_FRAME_RATE_ALWAYS = 1,
};

typedef struct ANativeWindow ANativeWindow;

typedef struct ANativeWindow_Buffer {
    int32_t width;
    int32_t height;
    int32_t stride; /* in pixels; may exceed width */
    int32_t format;
    void *bits;
    uint32_t reserved[6];
} ANativeWindow_Buffer;

void ANativeWindow_acquire(ANativeWindow *window);
void ANativeWindow_release(ANativeWindow *window);

/* The size on screen, whatever ANativeWindow_setBuffersGeometry asked for. */
int32_t ANativeWindow_getWidth(ANativeWindow *window);
int32_t ANativeWindow_getHeight(ANativeWindow *window);
int32_t ANativeWindow_getFormat(ANativeWindow *window);

/* Buffers of another size are stretched to the window. Zeros restore the defaults. */
int32_t ANativeWindow_setBuffersGeometry(ANativeWindow *window, int32_t width, int32_t height, int32_t format);

/* Makes the CPU the window's producer for the rest of its life, which shuts Vulkan out.
 * `dirty` may be NULL; otherwise it comes back as the area that the caller must redraw. */
int32_t ANativeWindow_lock(ANativeWindow *window, ANativeWindow_Buffer *buffer, ARect *dirty);
int32_t ANativeWindow_unlockAndPost(ANativeWindow *window);

/* For the buffers that the CPU posts from now on. A swapchain has its own preTransform. */
int32_t ANativeWindow_setBuffersTransform(ANativeWindow *window, int32_t transform);

/* The data space is remembered, and changes no pixel. */
int32_t ANativeWindow_setBuffersDataSpace(ANativeWindow *window, int32_t dataSpace);
int32_t ANativeWindow_getBuffersDataSpace(ANativeWindow *window);
int32_t ANativeWindow_getBuffersDefaultDataSpace(ANativeWindow *window);

/* Hints. Their arguments are checked, and they change nothing. */
int32_t ANativeWindow_setFrameRate(ANativeWindow *window, float frameRate, int8_t compatibility);
int32_t ANativeWindow_setFrameRateWithChangeStrategy(ANativeWindow *window, float frameRate, int8_t compatibility,
                                                     int8_t changeFrameRateStrategy);
int32_t ANativeWindow_clearFrameRate(ANativeWindow *window);
void ANativeWindow_tryAllocateBuffers(ANativeWindow *window);

#ifdef __cplusplus
}
#endif

#endif
