layout(local_size_x = 16) in;
const uvec4 TABLE[] = { uvec4(1), uvec4(2), uvec4(3), uvec4(4), uvec4(5), uvec4(6), uvec4(7), uvec4(8), uvec4(9) };
void main() {
    uint i = gl_GlobalInvocationID.x;
    uvec4 changed[9] = TABLE;
    changed[i].y = TABLE[data.count].x;
    uvec4 copy[9] = changed;
    data.words[i] = copy[data.words[i]].y;
}
