layout(triangles, fractional_odd_spacing, cw) in;
layout(location = 0) in vec2 uv[];
layout(location = 4) patch in vec4 colors[2];
layout(location = 0, xfb_buffer = 2, xfb_offset = 4, xfb_stride = 20) out vec2 place;
void main() {
    gl_Position = vec4(0);
    for (int point = 0; point < gl_PatchVerticesIn; point++)
        gl_Position += gl_TessCoord[point] * gl_in[point].gl_Position;
    place = uv[data.words[gl_PrimitiveID]] * gl_TessLevelOuter[push.turns] + colors[data.count].xy;
}
