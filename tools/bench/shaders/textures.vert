#version 450
layout(push_constant) uniform Camera { mat4 view; };
layout(location = 0) in vec3 position;
layout(location = 2) in vec2 coordinate;
layout(location = 0) out vec2 uv;
layout(location = 1) out float view_depth;

void main() {
    gl_Position = view * vec4(position, 1);
    uv = coordinate.yx * vec2(12, 3);
    view_depth = gl_Position.w;
}
