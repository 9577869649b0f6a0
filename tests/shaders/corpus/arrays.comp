layout(local_size_x = 16) in;
struct Item { ivec2 place; bool seen; };
void main() {
    uint i = gl_GlobalInvocationID.x;
    Item items[20];
    items[i] = Item(ivec2(i, 2), true);
    Item item = items[data.words[i]];
    if (item.seen) data.point[i] = float(item.place.y + data.words.length());
}
