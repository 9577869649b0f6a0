#version 450
layout(push_constant) uniform Screen { vec2 scale; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 tint;
layout(location = 2) in vec2 corner;
layout(location = 0) out vec4 color;
layout(location = 1) out vec2 uv;

void main() {
    gl_Position = vec4(position.xy * scale - 1.0, 0, 1);
    color = vec4(tint, 0.85);
    uv = corner;
}
