layout(local_size_x = 8, local_size_y = 4) in;
layout(constant_id = 0) const uint LENGTH = 16;
shared uint tile[LENGTH * 2];
void main() {
    uint i = gl_LocalInvocationIndex;
    tile[i] = data.words[i];
    barrier();
    atomicAdd(data.count, subgroupAdd(tile[31 - i]) + subgroupShuffleXor(i, 1) + subgroupBallot(i > 3).x);
}
