#version 450
layout(push_constant) uniform Cube { mat4 model; vec4 albedo; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

void main() {
    vec3 world = (model * vec4(position, 1)).xyz;
    gl_Position = vec4(world.x, -world.y, 0.5 - 0.5 * world.z, 1);
    float light = 0.3 + 0.7 * max(dot(normalize(mat3(model) * normal), vec3(0.36, 0.48, 0.8)), 0.0);
    color = vec4(albedo.rgb * light, 1);
}
