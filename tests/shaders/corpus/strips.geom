layout(triangles) in;
layout(triangle_strip, max_vertices = 6) out;
void main() {
    for (int corner = 0; corner < 6; corner++) {
        gl_Position = scene.transform * gl_in[corner % 3].gl_Position;
        gl_ClipDistance[0] = push.scale;
        gl_Layer = int(data.count);
        gl_ViewportIndex = corner;
        gl_PrimitiveID = corner;
        EmitVertex();
        if (data.words[corner] == 1) EndPrimitive();
    }
}
