layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;
void main() {
    color = texture(picture, uv) * fwidth(uv.x) + textureGatherOffset(picture, uv, ivec2(1), 2);
    if (color.a > push.scale) demote;
}
