#version 450
struct Light { vec4 position, color; };
layout(binding = 0) uniform Globals {
    mat4 view;
    vec4 eye;
    Light lights[4];
};
layout(push_constant) uniform Object {
    mat4 model;
    vec4 albedo;
};
layout(location = 0) in vec3 world_position;
layout(location = 1) in vec3 world_normal;
layout(location = 0) out vec4 result;

vec3 blinn_phong(Light light, vec3 normal, vec3 to_eye) {
    vec3 to_light = light.position.xyz - world_position;
    float attenuation = 1.0 / (1.0 + 0.02 * dot(to_light, to_light));
    to_light = normalize(to_light);
    float diffuse = max(dot(normal, to_light), 0.0);
    float specular = pow(max(dot(normal, normalize(to_light + to_eye)), 0.0), 48.0);
    return (albedo.rgb * diffuse + specular) * light.color.rgb * attenuation;
}

void main() {
    vec3 normal = normalize(world_normal);
    vec3 to_eye = normalize(eye.xyz - world_position);
    vec3 color = albedo.rgb * 0.12;
    for (int i = 0; i < 4; i++)
        color += blinn_phong(lights[i], normal, to_eye);
    result = vec4(color, 1);
}
