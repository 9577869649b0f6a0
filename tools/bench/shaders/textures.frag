#version 450
layout(binding = 0) uniform sampler2D base_map;
layout(binding = 1) uniform sampler2D detail_map;
layout(binding = 2) uniform sampler2D light_map;
layout(location = 0) in vec2 uv;
layout(location = 1) in float view_depth;
layout(location = 0) out vec4 result;

void main() {
    vec3 surface = texture(base_map, uv).rgb * texture(detail_map, uv * 4.0).rgb * 2.0;
    vec3 light = texture(light_map, uv / 3.0).rgb * 1.3;
    result = vec4(mix(surface * light, vec3(0.06, 0.08, 0.12), min(view_depth / 70.0, 1.0)), 1);
}
