layout(location = 0) in vec4 position;
layout(location = 0) out vec2 uv;
void main() {
    uv = scene.colors[gl_VertexIndex].xy;
    gl_Position = scene.transform * position;
    gl_ClipDistance[0] = push.scale - position.x;
}
