#version 450
layout(location = 0) in vec4 color;
layout(location = 1) in vec2 uv;
layout(location = 0) out vec4 result;

void main() {
    float outside = length(max(abs(uv - 0.5) - 0.2, 0.0));
    result = vec4(color.rgb, color.a * clamp(3.0 - 10.0 * outside, 0.0, 1.0));
}
