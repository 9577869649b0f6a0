layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;
void keep(inout vec3 normal) {
    while (length(normal) > push.scale) normal *= 0.5;
    if (normal.x < 0.1) discard;
}
void main() {
    vec3 normal = vec3(uv, gl_FragCoord.x);
    keep(normal);
    color = vec4(normal, 1);
    gl_FragDepth = normal.z;
}
