#version 450
layout(local_size_x = 64) in;
layout(binding = 0) buffer Arena { float arena[]; };
layout(binding = 1) readonly buffer Weights { float weights[]; };
layout(push_constant) uniform Layer { uint source, destination; float bias; };

void main() {
    uint i = gl_GlobalInvocationID.x;
    arena[destination + i] = 0.9 * arena[source + i] + bias * weights[i];
}
