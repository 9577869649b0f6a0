#version 450
layout(push_constant) uniform Sprite { vec4 place; vec4 tint; };
layout(location = 0) out vec4 color;
layout(location = 1) out vec2 uv;

void main() {
    uv = vec2(0x32 >> gl_VertexIndex & 1, 0x2C >> gl_VertexIndex & 1);
    gl_Position = vec4(place.xy + uv * place.zw, 0, 1);
    color = tint;
}
