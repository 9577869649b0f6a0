#version 450
layout(push_constant) uniform Parameters { float aspect, time; };
layout(location = 0) in vec2 screen;
layout(location = 0) out vec4 result;

const float FAR = 24.0;
const vec3 SKY = vec3(0.55, 0.7, 0.9);
const vec3 SUN = vec3(0.48, 0.8, 0.36);

// A floor, and a grid of rounded boxes with a ball on each.
float scene(vec3 p) {
    vec3 q = vec3(mod(p.x, 4.0) - 2.0, p.y, mod(p.z, 4.0) - 2.0);
    float ball = length(q - vec3(0, 1.3, 0)) - 0.6;
    float box = length(max(abs(q) - vec3(0.7, 0.5, 0.7), 0.0)) - 0.1;
    return min(p.y, min(ball, box));
}

vec3 normal_at(vec3 p) {
    const vec2 e = vec2(0.01, -0.01);
    return normalize(e.xyy * scene(p + e.xyy) + e.yyx * scene(p + e.yyx) + e.yxy * scene(p + e.yxy) +
                     e.xxx * scene(p + e.xxx));
}

float soft_shadow(vec3 p) {
    float light = 1.0, t = 0.1;
    for (int i = 0; i < 12 && t < 2.5; i++) {
        float gap = scene(p + SUN * t);
        if (gap < 0.001)
            return 0.0;
        light = min(light, 8.0 * gap / t);
        t += max(gap, 0.1);
    }
    return light;
}

void main() {
    vec3 origin = vec3(0.6 * sin(time) + 0.3, 3.2, 0);
    vec3 ray = normalize(vec3(screen.x * aspect, -screen.y - 0.55, 1.9));
    float t = 0.0;
    for (int i = 0; i < 64; i++) {
        float gap = scene(origin + ray * t);
        if (gap < 0.002 * t || t > FAR)
            break;
        t += gap;
    }
    vec3 color = SKY;
    if (t < FAR) {
        vec3 p = origin + ray * t;
        vec3 normal = normal_at(p);
        vec3 albedo = mix(vec3(0.75, 0.72, 0.65), vec3(0.9, 0.35, 0.2), smoothstep(0.0, 1.2, p.y));
        float sun = max(dot(normal, SUN), 0.0) * soft_shadow(p);
        color = mix(albedo * (sun + SKY * (0.25 + 0.15 * normal.y)), SKY, t * t / (FAR * FAR));
    }
    result = vec4(color, 1);
}
