layout(local_size_x = 4, local_size_y = 4) in;
vec4 fetch(sampler2D from, ivec2 at) { return texelFetch(from, at, 0); }
void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy) % imageSize(counters);
    imageStore(counters, at, uvec4(fetch(picture, at)));
    imageAtomicMax(counters, at + 1, 7);
}
