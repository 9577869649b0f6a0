#version 450
layout(local_size_x = 64) in;

struct Body { vec4 position, velocity; };
layout(binding = 0) readonly buffer Before { Body before[]; };
layout(binding = 1) writeonly buffer After { Body after[]; };
layout(push_constant) uniform Parameters {
    uint count;
    float time_step;
};

void main() {
    Body body = before[gl_GlobalInvocationID.x];
    vec3 acceleration = vec3(0);
    for (uint i = 0; i < count; i++) {
        vec4 other = before[i].position;
        vec3 offset = other.xyz - body.position.xyz;
        float closeness = inversesqrt(dot(offset, offset) + 0.01);
        acceleration += offset * (other.w * closeness * closeness * closeness);
    }
    body.velocity.xyz += acceleration * time_step;
    body.position.xyz += body.velocity.xyz * time_step;
    after[gl_GlobalInvocationID.x] = body;
}
