/* What stands in for an Android activity: the source of ANativeWindow objects. Link with -landroid. */
#ifndef PUMICE_WINDOW_H
#define PUMICE_WINDOW_H

#include <android/native_window.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A new window, with one reference for the caller to release. NULL unless both sides are from 1 to 16384. */
ANativeWindow *pumice_window_create(int32_t width, int32_t height);

/* The window's reference count, or 0 once it is gone. */
int32_t pumice_window_references(ANativeWindow *window);

#ifdef __cplusplus
}
#endif

#endif
