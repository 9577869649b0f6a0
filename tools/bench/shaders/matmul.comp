#version 450
const uint TILE = 16;
layout(local_size_x = TILE, local_size_y = TILE) in;

layout(binding = 0) readonly buffer Left { float left[]; };
layout(binding = 1) readonly buffer Right { float right[]; };
layout(binding = 2) writeonly buffer Product { float product[]; };
layout(push_constant) uniform Parameters { uint side; };

shared float left_tile[TILE][TILE];
shared float right_tile[TILE][TILE];

void main() {
    uint x = gl_LocalInvocationID.x, y = gl_LocalInvocationID.y;
    uint column = gl_GlobalInvocationID.x, row = gl_GlobalInvocationID.y;
    float sum = 0.0;
    for (uint start = 0; start < side; start += TILE) {
        left_tile[y][x] = left[row * side + start + x];
        right_tile[y][x] = right[(start + y) * side + column];
        barrier();
        for (uint k = 0; k < TILE; k++)
            sum += left_tile[y][k] * right_tile[k][x];
        barrier();
    }
    product[row * side + column] = sum;
}
