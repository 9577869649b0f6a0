#version 450
layout(push_constant) uniform Camera { mat4 view; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

void main() {
    gl_Position = view * vec4(position, 1);
    vec3 albedo = mix(vec3(0.2, 0.5, 0.25), vec3(0.9, 0.85, 0.75), smoothstep(-0.6, 1.1, position.y));
    color = vec4(albedo * (0.2 + 0.8 * max(dot(normal, vec3(0.6, 0.64, 0.48)), 0.0)), 1);
}
