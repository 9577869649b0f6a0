"""The sizes of each topology's primitives."""

from typing import Final, NamedTuple

from pumice.abi import vk


class Topology(NamedTuple):
    span: int  # the vertices of a primitive, with those adjacent to it
    step: int  # from one primitive to the next
    main: tuple[int, ...]  # which of them are its corners


TOPOLOGIES: Final = {
    vk.PRIMITIVE_TOPOLOGY_POINT_LIST: Topology(1, 1, (0,)),
    vk.PRIMITIVE_TOPOLOGY_LINE_LIST: Topology(2, 2, (0, 1)),
    vk.PRIMITIVE_TOPOLOGY_LINE_STRIP: Topology(2, 1, (0, 1)),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST: Topology(3, 3, (0, 1, 2)),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP: Topology(3, 1, (0, 1, 2)),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_FAN: Topology(3, 1, (0, 1, 2)),
    vk.PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY: Topology(4, 4, (1, 2)),
    vk.PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY: Topology(4, 1, (1, 2)),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY: Topology(6, 6, (0, 2, 4)),
    vk.PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY: Topology(6, 2, (0, 2, 4)),
    vk.PRIMITIVE_TOPOLOGY_PATCH_LIST: Topology(0, 0, ()),  # the state has its size
}
