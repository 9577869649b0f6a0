layout(local_size_x = 20) in;
uint collatz(uint n) {
    for (uint turn = 0; turn < push.turns; turn++) {
        if (n == 1) return turn;
        n = (n & 1) == 0 ? n / 2 : 3 * n + 1;
    }
    return 0;
}
void main() {
    uint i = gl_GlobalInvocationID.x, total = 0;
    switch (i % 3) {
        case 0: total += 5;
        case 1: total += collatz(i); break;
        default: return;
    }
    data.words[i] = total;
}
