"""Recognises how compilers handle large arrays, which would be slow to compile scalar by scalar."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Mapping, Sequence

from pumice.abi.spv import Op
from pumice.spirv.checks import operands
from pumice.spirv.module import Function, Instruction
from pumice.spirv.types import LARGE, Type


def find_tables(body: Sequence[Instruction], constants: Container[int], typed: Mapping[int, Type]) -> dict[int, int]:
    """The variables that are given a large constant whole, each with that constant."""
    tables = {}
    for op, _, result, args in body:
        if op in (Op.Store, Op.Variable) and len(args) > 1 and args[1] in constants and typed[args[1]].count > LARGE:
            tables[result or args[0]] = args[1]
    return tables


def join_copies(function: Function, typed: Mapping[int, Type]) -> None:
    """Turn the load of a large value that is only stored again, straight away, into `OpCopyMemory`."""
    uses: Counter[int] = Counter()
    for block in function.blocks.values():
        for position in reversed(range(len(block) - 1)):
            load = block[position]
            if load.op != Op.Load or typed[load.result].count <= LARGE:
                continue
            uses = uses or Counter(id_ for each in function.instructions() for id_ in operands(each))
            store = block[position + 1]
            if store.op == Op.Store and store.args[1] == load.result and uses[load.result] == 1:
                block[position : position + 2] = [Instruction(Op.CopyMemory, 0, 0, (store.args[0], load.args[0]))]
