#version 450
layout(binding = 0) uniform sampler2D source;
layout(location = 0) in vec2 screen;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(texture(source, 0.5 + 0.45 * screen).rgb + 0.15, 1.0 - 0.5 * dot(screen, screen));
}
