layout(vertices = 20) out;
layout(location = 0) in vec2 uv[];
layout(location = 0) out Point { vec2 uv; float weights[3]; } points[];
layout(location = 4) patch out vec4 colors[2];
void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID % gl_PatchVerticesIn].gl_Position;
    points[gl_InvocationID].weights[data.count] = uv[gl_InvocationID].x;
    barrier();
    colors[gl_InvocationID & 1] = vec4(points[push.turns].weights[gl_PrimitiveID]);
    gl_TessLevelOuter[gl_InvocationID & 3] = 5.5 * push.scale;
    gl_TessLevelInner = float[](3.0, uintBitsToFloat(data.words[2]));
}
