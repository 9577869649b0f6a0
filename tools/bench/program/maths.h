/* Vectors, column-major matrices and repeatable noise. The world is right-handed, with y up. */
#ifndef MATHS_H
#define MATHS_H

#include <math.h>
#include <stdint.h>

#define TAU 6.28318530718f

typedef struct { float x, y, z; } Vec3;
typedef struct { float x, y, z, w; } Vec4;
typedef struct { float m[4][4]; } Mat4;

static inline float dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline Vec3 subtract(Vec3 a, Vec3 b) { return (Vec3){a.x - b.x, a.y - b.y, a.z - b.z}; }

static inline Vec3 cross(Vec3 a, Vec3 b) {
    return (Vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline Vec3 normalize(Vec3 v) {
    float scale = 1 / sqrtf(dot(v, v));
    return (Vec3){v.x * scale, v.y * scale, v.z * scale};
}

/* Scales, turns about x by `pitch`, then about y by `yaw`, and moves to `position`. */
static inline Mat4 placement(Vec3 position, float yaw, float pitch, float scale) {
    float cy = cosf(yaw) * scale, sy = sinf(yaw) * scale, cp = cosf(pitch), sp = sinf(pitch);
    return (Mat4){{
        {cy, 0, -sy, 0},
        {sy * sp, cp * scale, cy * sp, 0},
        {sy * cp, -sp * scale, cy * cp, 0},
        {position.x, position.y, position.z, 1},
    }};
}

/* World space to Vulkan's clip space, with a vertical field of view of 50 degrees. */
static inline Mat4 camera(Vec3 eye, Vec3 focus, float aspect) {
    const float near = 0.5f, far = 200, zoom = 2.1445f, depth = far / (far - near);
    Vec3 f = normalize(subtract(focus, eye)), r = normalize(cross(f, (Vec3){0, 1, 0})), u = cross(r, f);
    float x = zoom / aspect, y = -zoom;
    return (Mat4){{
        {r.x * x, u.x * y, f.x * depth, f.x},
        {r.y * x, u.y * y, f.y * depth, f.y},
        {r.z * x, u.z * y, f.z * depth, f.z},
        {-dot(r, eye) * x, -dot(u, eye) * y, (-dot(f, eye) - near) * depth, -dot(f, eye)},
    }};
}

/* A number in [0, 1) that depends only on its arguments. */
static inline float noise(uint32_t a, uint32_t b) {
    uint32_t h = a * 0x9E3779B1u + b * 0x85EBCA77u + 1;
    h = (h ^ h >> 15) * 0x2C1B3C6Du;
    h = (h ^ h >> 12) * 0x297A2D39u;
    return (float)((h ^ h >> 15) >> 8) / (1 << 24);
}

static inline Vec4 random_color(uint32_t index) {
    return (Vec4){0.2f + 0.8f * noise(index, 101), 0.2f + 0.8f * noise(index, 102), 0.2f + 0.8f * noise(index, 103), 1};
}

static inline uint32_t pack_color(float red, float green, float blue) {
    return (uint32_t)(red * 255) | (uint32_t)(green * 255) << 8 | (uint32_t)(blue * 255) << 16 | 0xFFu << 24;
}

#endif
