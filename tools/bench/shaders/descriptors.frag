#version 450
layout(binding = 1) uniform Material { vec4 tint; };
layout(binding = 2) uniform sampler2D albedo;
layout(binding = 3) uniform sampler2D glow;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(tint.rgb * texture(albedo, uv).rgb + 0.3 * texture(glow, uv).rgb, 1);
}
