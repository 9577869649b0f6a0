/* Indexed triangle meshes. */
#ifndef MESHES_H
#define MESHES_H

#include "maths.h"
#include "resources.h"

typedef struct {
    Vec3 position, normal;
    float uv[2];
} Vertex;

typedef struct {
    Buffer vertices, indices;
    uint32_t index_count;
} Mesh;

/* A grid of quads over a surface with u and v in [0, 1]. It faces along d/du x d/dv. */
Mesh create_surface(Context *context, uint32_t columns, uint32_t rows, Vec3 (*surface)(float u, float v));
Mesh create_cube(Context *context);
void bind_mesh(Context *context, const Mesh *mesh);
void draw_mesh(Context *context, const Mesh *mesh);

#endif
