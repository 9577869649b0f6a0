/* The NDK's bridge between ANativeWindow and Java's Surface. Pumice has no Java: a window stands for its own Surface,
 * and `env` is not used. <jni.h> comes with any JDK. */
#ifndef ANDROID_NATIVE_WINDOW_JNI_H
#define ANDROID_NATIVE_WINDOW_JNI_H

#include <jni.h>

#include <android/native_window.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Adds a reference for the caller to release. NULL unless `surface` came from ANativeWindow_toSurface. */
ANativeWindow *ANativeWindow_fromSurface(JNIEnv *env, jobject surface);
jobject ANativeWindow_toSurface(JNIEnv *env, ANativeWindow *window);

#ifdef __cplusplus
}
#endif

#endif
