#version 450
layout(binding = 0) uniform Globals { mat4 view; };
layout(push_constant) uniform Object { mat4 model; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec3 world_position;
layout(location = 1) out vec3 world_normal;

void main() {
    vec4 world = model * vec4(position, 1);
    gl_Position = view * world;
    world_position = world.xyz;
    world_normal = mat3(model) * normal;
}
