/* ARect, laid out as in the Android NDK, for programs built against Pumice's libandroid.so. */
#ifndef ANDROID_RECT_H
#define ANDROID_RECT_H

#include <stdint.h>

/* Holds left and top, but not right or bottom. */
typedef struct ARect {
    int32_t left;
    int32_t top;
    int32_t right;
    int32_t bottom;
} ARect;

#endif
