"""Arranges a function's blocks as a tree in which each block follows all that can branch to it, loops aside."""

from __future__ import annotations

from pumice.abi.errors import InvalidShader
from pumice.abi.spv import Op
from pumice.spirv.checks import operands
from pumice.spirv.module import Function, Instruction

EXIT = 0  # the label that returns branch to


class Block:
    """`children` are the blocks that this one dominates directly, in order. A loop's merge block is `after`."""

    def __init__(self, label: int, instructions: list[Instruction]) -> None:
        self.label = label
        self.phis = [instruction for instruction in instructions if instruction.op == Op.Phi]
        self.body = [instruction for instruction in instructions[:-1] if instruction.op != Op.Phi]
        self.terminator = instructions[-1]
        merge = self.body.pop() if self.body and self.body[-1].op in (Op.LoopMerge, Op.SelectionMerge) else None
        self.is_loop = merge is not None and merge.op == Op.LoopMerge
        # The merge block, and a loop's continue target. Counting them as successors makes them the header's children.
        self.declared = [] if merge is None else list(merge.args[: 1 + self.is_loop])
        self.children: list[Block] = []
        self.after: Block | None = None
        self.first = self.last = 0  # the span of the block and its children, in the order of emission


def _targets(terminator: Instruction, wide_values: set[int]) -> list[int]:
    op, _, _, args = terminator
    if op == Op.Branch:
        return [args[0]]
    if op == Op.BranchConditional:
        return [args[1], args[2]]
    if op == Op.Switch:
        return list(args[1 :: 3 if args[0] in wide_values else 2])
    return []


class Structure:
    """`escaping` holds the ids that are used outside the tree of the block that defines them."""

    def __init__(self, function: Function, wide_values: set[int]) -> None:
        if not function.blocks or not all(function.blocks.values()):
            raise InvalidShader("SPIR-V is malformed: a function or a block is empty")
        self.blocks = {label: Block(label, instructions) for label, instructions in function.blocks.items()}
        self.entry = next(iter(self.blocks.values()))
        successors = {
            label: block.declared + _targets(block.terminator, wide_values)[::-1]
            for label, block in self.blocks.items()
        }
        order = self._reverse_postorder(successors)
        self._build_tree(order, successors)
        self._number()
        self.escaping = self._find_escaping([self.blocks[label] for label in order])

    def _reverse_postorder(self, successors: dict[int, list[int]]) -> list[int]:
        order: list[int] = []
        seen = {self.entry.label}
        path = [(self.entry.label, iter(successors[self.entry.label]))]
        while path:
            label = next((target for target in path[-1][1] if target not in seen), None)
            if label is None:
                order.append(path.pop()[0])
            elif label not in successors:
                raise InvalidShader(f"SPIR-V is malformed: a branch to id {label}, which is no block of its function")
            else:
                seen.add(label)
                path.append((label, iter(successors[label])))
        return order[::-1]

    def _build_tree(self, order: list[int], successors: dict[int, list[int]]) -> None:
        rank = {label: index for index, label in enumerate(order)}
        parents: dict[int, int] = {}
        for label in order:
            block = self.blocks[label]
            if label in parents:
                parent = self.blocks[parents[label]]
                if parent.is_loop and parent.declared[0] == label:
                    parent.after = block
                else:
                    parent.children.append(block)
            for target in successors[label]:
                if rank[target] > rank[label]:
                    one, other = label, parents.get(target, label)
                    while one != other:
                        one, other = (parents[one], other) if rank[one] > rank[other] else (one, parents[other])
                    parents[target] = one

    def _number(self) -> None:
        position = 0
        pending = [(self.entry, False)]
        while pending:
            block, leaving = pending.pop()
            if leaving:
                block.last = position
                if block.after:
                    pending.append((block.after, False))
            else:
                block.first = position = position + 1
                pending += [(block, True), *[(child, False) for child in reversed(block.children)]]

    def _find_escaping(self, blocks: list[Block]) -> set[int]:
        homes = {instruction.result: block for block in blocks for instruction in block.phis + block.body}
        homes.pop(0, None)
        escaping = set()
        for block in blocks:
            uses = [
                (word, block)
                for instruction in (*block.body, block.terminator)
                for word in instruction.args
                if homes.get(word, block) is not block and word in operands(instruction)
            ]
            for phi in block.phis:
                uses += [
                    (value, self.blocks[source]) for value, source in zip(phi.args[::2], phi.args[1::2], strict=True)
                ]
            for value, user in uses:
                home = homes.get(value)
                if home and user.first and not home.first <= user.first <= home.last:
                    escaping.add(value)
        return escaping
