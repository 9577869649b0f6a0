#extension GL_ARB_shader_ballot : require
#extension GL_EXT_shader_atomic_float : require
#extension GL_EXT_shader_atomic_float2 : require
#extension GL_EXT_shader_image_int64 : require
#extension GL_EXT_shared_memory_block : require
layout(local_size_x = 8) in;
layout(binding = 3, r64ui) uniform u64image2D wide;
shared Numbers { float numbers[8]; };
shared Words { layout(offset = 16) uvec2 words[4]; };
void main() {
    uint i = gl_LocalInvocationIndex;
    words[i / 2] = uvec2(ballotARB(i > 2), readInvocationARB(i, 1));
    atomicAdd(data.point.y, atomicMax(numbers[i], push.scale));
    imageAtomicOr(wide, ivec2(i, 7), imageLoad(wide, ivec2(7, i)).x);
}
