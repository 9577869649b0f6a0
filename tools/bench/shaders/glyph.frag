#version 450
layout(binding = 0) uniform sampler2D font;
layout(location = 0) in vec4 color;
layout(location = 1) in vec2 uv;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(color.rgb, color.a * texture(font, color.rg + 0.09 * uv).r);
}
