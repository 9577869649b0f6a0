#version 450
layout(push_constant) uniform Panel {
    vec4 inner, outer;
    vec2 center;
    float angle, size;
} panel;
layout(location = 0) out vec4 color;

const vec2 corners[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(-1, 1), vec2(1, -1), vec2(1, 1));

void main() {
    vec2 corner = corners[gl_VertexIndex];
    float c = cos(panel.angle), s = sin(panel.angle);
    gl_Position = vec4(panel.center + mat2(c, s, -s, c) * corner * panel.size, 0, 1);
    color = mix(panel.inner, panel.outer, corner.x * 0.5 + 0.5);
}
