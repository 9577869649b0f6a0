"""Functions that can stop at a barrier and go on later.

A resumable function's first parameter is the address of its frame and its second is where to go on: 0 at first, then
whatever the last call returned, until that is 0. Only what is live across a `suspend` is kept in the frame.
"""

from __future__ import annotations

import re
from typing import Final

from pumice.jit.builder import Builder, builders

_SUSPEND: Final = "; suspend"
_NAME: Final = re.compile(r"%v\d+")
_LABEL: Final = re.compile(r"%(L\d+)")


def suspend() -> None:
    builders[-1].line(_SUSPEND)


class _Block:
    def __init__(self) -> None:
        self.reads: set[str] = set()
        self.writes: set[str] = set()
        self.successors: list[str] = []
        self.live: set[str] = set()


def _without_dead_code(builder: Builder, body: list[str]) -> list[str]:
    used: set[str] = set()
    kept = []
    for line in reversed(body):
        names = _NAME.findall(line)
        if line[0] != "%" or names[0] in used or names[0] not in builder.removable:
            used.update(names)
            kept.append(line)
    return kept[::-1]


def _live_at_suspensions(body: list[str], variables: set[str]) -> set[str]:
    blocks = {"": _Block()}
    block = blocks[""]
    for line in body:
        if line == _SUSPEND or line[-1] == ":":
            label = f"R{len(blocks)}" if line == _SUSPEND else line[:-1]
            if line == _SUSPEND:
                block.successors.append(label)
            block = blocks[label] = _Block()
            continue
        names = _NAME.findall(line)
        written = None
        if line[0] == "%":
            written = names.pop(0)
        elif line.startswith("store") and names and names[-1] in variables:
            written = names.pop()
        block.reads.update(name for name in names if name not in block.writes)
        if written:
            block.writes.add(written)
        block.successors += _LABEL.findall(line)
    changed = True
    while changed:
        changed = False
        for block in reversed(blocks.values()):
            live = block.reads.union(*[blocks[label].live - block.writes for label in block.successors])
            changed |= len(live) != len(block.live)
            block.live = live
    return set().union(*[block.live for label, block in blocks.items() if label.startswith("R")])


def make_resumable(builder: Builder, body: list[str]) -> list[str]:
    """Rewrite a function's lines, and leave the frame's size in the module."""
    body = _without_dead_code(builder, body)
    variables = {line.partition(" ")[0] for line in builder.allocas if "[" not in line}
    arrays = {line.partition(" ")[0] for line in builder.allocas} - variables
    live = _live_at_suspensions(body, variables) - arrays
    types = {name: builder.types[int(name[2:])] for name in live}
    lines = [line for line in builder.allocas if line.partition(" ")[0] not in live]
    lines.append("%frame = inttoptr i64 %a0 to ptr")
    size = 0
    for name in sorted(live, key=lambda name: (-types[name].size, int(name[2:]))):
        lines.append(f"{name if name in variables else name + '.at'} = getelementptr i8, ptr %frame, i64 {size}")
        size += 1 << (types[name].size - 1).bit_length()
    builder.module.frame_size = size + -size % 64
    spilled = live - variables
    cases = " ".join(f"i64 {number}, label %R{number}" for number in range(1, body.count(_SUSPEND) + 1))
    lines += [f"switch i64 %a1, label %start [{cases}]", "start:"]
    suspensions = 0

    def reload(match: re.Match[str]) -> str:
        name = match[0]
        if name not in spilled:
            return name
        fresh = f"{name}.{len(lines)}"
        lines.append(f"{fresh} = load {types[name].text}, ptr {name}.at")
        return fresh

    for line in body:
        if line == _SUSPEND:
            suspensions += 1
            lines += [f"ret i64 {suspensions}", f"R{suspensions}:"]
        elif line[0] == "%":
            name, _, rest = line.partition(" ")
            rest = _NAME.sub(reload, rest)
            lines.append(f"{name} {rest}")
            if name in spilled:
                lines.append(f"store {types[name].text} {name}, ptr {name}.at")
        else:
            rewritten = _NAME.sub(reload, line)
            lines.append(rewritten)
    return lines
