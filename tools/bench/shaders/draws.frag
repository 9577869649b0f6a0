#version 450
layout(push_constant) uniform Material { vec4 albedo; };
layout(location = 0) in vec3 world_normal;
layout(location = 0) out vec4 result;

void main() {
    float light = 0.3 + 0.7 * max(dot(normalize(world_normal), vec3(0.36, 0.48, 0.8)), 0.0);
    result = vec4(albedo.rgb * light, 1);
}
