layout(triangles, invocations = 2) in;
layout(points, max_vertices = 7) out;
layout(location = 0) in vec2 uv[];
layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 0) out vec2 first;
layout(location = 1, stream = 1, xfb_buffer = 1, xfb_offset = 8) out Second { dvec2 wide; float many[3]; } second;
void main() {
    for (uint turn = 0; turn < push.turns; turn++) {
        gl_Position = gl_in[turn].gl_Position;
        first = uv[data.words[turn]];
        EmitStreamVertex(0);
        second.wide = dvec2(uv[1]);
        second.many[turn] = gl_PrimitiveIDIn;
        if (gl_InvocationID == 1) EmitStreamVertex(1);
    }
}
