#include "meshes.h"

#include <string.h>

static Mesh allocate_mesh(Context *context, size_t vertex_count, uint32_t quad_count) {
    Mesh mesh = {.index_count = quad_count * 6};
    mesh.vertices = create_buffer(context, vertex_count * sizeof(Vertex), VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    mesh.indices = create_buffer(context, mesh.index_count * sizeof(uint32_t), VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    return mesh;
}

/* The quad's corners are `corner`, the vertex after it, and the same two one row later. */
static void write_quad(const Mesh *mesh, size_t quad, uint32_t corner, uint32_t row) {
    uint32_t indices[] = {corner, corner + 1, corner + row, corner + row, corner + 1, corner + row + 1};
    memcpy((uint32_t *)mesh->indices.mapped + quad * COUNT(indices), indices, sizeof indices);
}

Mesh create_surface(Context *context, uint32_t columns, uint32_t rows, Vec3 (*surface)(float u, float v)) {
    const float step = 1e-3f;
    Mesh mesh = allocate_mesh(context, (size_t)(columns + 1) * (rows + 1), columns * rows);
    Vertex *vertex = mesh.vertices.mapped;
    for (uint32_t row = 0; row <= rows; row++) {
        for (uint32_t column = 0; column <= columns; column++) {
            float u = (float)column / (float)columns, v = (float)row / (float)rows;
            Vec3 position = surface(u, v);
            Vec3 normal = cross(subtract(surface(u + step, v), position), subtract(surface(u, v + step), position));
            *vertex++ = (Vertex){position, normalize(normal), {u, v}};
            if (row < rows && column < columns)
                write_quad(&mesh, (size_t)row * columns + column, row * (columns + 1) + column, columns + 1);
        }
    }
    return mesh;
}

Mesh create_cube(Context *context) {
    static const Vec3 normals[] = {{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}, {0, 0, 1}, {0, 0, -1}};
    Mesh mesh = allocate_mesh(context, COUNT(normals) * 4, COUNT(normals));
    Vertex *vertex = mesh.vertices.mapped;
    for (uint32_t face = 0; face < COUNT(normals); face++) {
        Vec3 n = normals[face], across = {n.y, n.z, n.x}, up = cross(n, across);
        for (uint32_t corner = 0; corner < 4; corner++) {
            float u = (float)(corner & 1), v = (float)(corner >> 1), a = 2 * u - 1, b = 2 * v - 1;
            Vec3 position = {n.x + a * across.x + b * up.x, n.y + a * across.y + b * up.y, n.z + a * across.z + b * up.z};
            *vertex++ = (Vertex){position, n, {u, v}};
        }
        write_quad(&mesh, face, face * 4, 2);
    }
    return mesh;
}

void bind_mesh(Context *context, const Mesh *mesh) {
    vkCmdBindVertexBuffers(context->commands, 0, 1, &mesh->vertices.handle, &(VkDeviceSize){0});
    vkCmdBindIndexBuffer(context->commands, mesh->indices.handle, 0, VK_INDEX_TYPE_UINT32);
}

void draw_mesh(Context *context, const Mesh *mesh) { vkCmdDrawIndexed(context->commands, mesh->index_count, 1, 0, 0, 0); }
