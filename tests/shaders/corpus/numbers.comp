layout(local_size_x = 4) in;
void main() {
    uint i = gl_GlobalInvocationID.x, carry;
    int exponent;
    float64_t wide = frexp(float64_t(push.scale) * i, exponent);
    int16_t narrow = int16_t(float16_t(wide) * 9.0hf) % int16_t(exponent);
    data.words[i] = uaddCarry(bitfieldExtract(i, 1, 3), packHalf2x16(vec2(narrow)), carry) + uint(uint64_t(i) << carry);
}
