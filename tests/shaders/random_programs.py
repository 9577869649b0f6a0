"""Seeded programs full of control flow, each as GLSL and as a Python function that runs one invocation."""

import operator
import random

ONES = 0xFFFFFFFF
UNIFORM = 3  # the value of the push constant `u`
_VARIABLES = ("a", "b", "c")
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "^": operator.xor}


class Discarded(Exception):
    pass


class Generator:
    """Each method gives a piece of GLSL, and a function that does the same to a dictionary of variables.

    A statement's function returns None, or the jump that it ends with.
    """

    def __init__(self, seed, discards):
        self.random = random.Random(seed)
        self.discards = discards
        self.functions = []
        self.loops = 0

    def value(self, names, depth=2):
        kind = self.random.randrange(7 if depth else 4)
        if kind == 0:
            number = self.random.randrange(9)
            return f"{number}u", lambda state: number
        if kind < 4:
            name = self.random.choice(names)
            return name, lambda state: state[name]
        (left, first), (right, second) = self.value(names, depth - 1), self.value(names, depth - 1)
        if kind == 4:
            return f"table[{left} % 20u]", lambda state: state["table"][first(state) % 20]
        sign = self.random.choice(list(_ARITHMETIC))
        return f"({left} {sign} {right})", lambda state: _ARITHMETIC[sign](first(state), second(state)) & ONES

    def condition(self, names):
        (text, value), modulus = self.value(names, 1), self.random.randrange(2, 5)
        return f"{text} % {modulus}u == 0u", lambda state: value(state) % modulus == 0

    def block(self, names, depth, jumps, may_jump=True):
        statements = [self.statement(names, depth, jumps) for _ in range(self.random.randint(1, 3))]
        if may_jump and self.random.random() < 0.4:
            statements.append(self.jump(jumps))

        def run(state):
            return next((jump for _, statement in statements if (jump := statement(state))), None)

        return "{\n" + "\n".join(text for text, _ in statements) + "\n}", run

    def jump(self, jumps):
        jump = self.random.choice(jumps)

        def run(state):
            if jump == "discard":
                raise Discarded
            return jump

        return f"{jump};", run

    def statement(self, names, depth, jumps):
        kinds = [self.assignment] * 2 + [self.branch, self.branch, self.loop, self.loop, self.switch] * (depth > 0)
        return self.random.choice(kinds + [self.call] * bool(self.functions))(names, depth - 1, jumps)

    def assignment(self, names, *_):
        (text, value), (place, index) = self.value(names), self.value(names, 0)
        name = self.random.choice(_VARIABLES)
        kind = self.random.randrange(6)
        if kind == 0:
            return f"table[{place} % 20u] = {text};", lambda s: s["table"].__setitem__(index(s) % 20, value(s))
        if kind == 1:
            return f"{name} = {text};", lambda s: s.update({name: value(s)})
        return f"{name} = {name} * 3u + {text};", lambda s: s.update({name: (s[name] * 3 + value(s)) & ONES})

    def branch(self, names, depth, jumps):
        (text, holds), (yes, first) = self.condition(names), self.block(names, depth, jumps)
        no, second = self.block(names, depth, jumps) if self.random.random() < 0.5 else ("{}", lambda state: None)
        return f"if ({text}) {yes} else {no}", lambda state: (first if holds(state) else second)(state)

    def loop(self, names, depth, jumps):
        self.loops += 1
        counter, (bound, limit) = f"k{self.loops}", self.value(names, 0)
        body, turn = self.block([*names, counter], depth, [*jumps, "break", "continue"], self.random.random() < 0.3)
        tests_first = self.random.random() < 0.7

        def run(state):
            state[counter] = 0
            while state[counter] < limit(state) % 5 or (not tests_first and state[counter] == 0):
                jump = turn(state)
                if jump in ("break", "return"):
                    return jump if jump == "return" else None
                state[counter] += 1
            return None

        if tests_first:
            return f"for (uint {counter} = 0u; {counter} < {bound} % 5u; {counter}++) {body}", run
        return f"uint {counter} = 0u; do {body} while (++{counter} < {bound} % 5u);", run

    def switch(self, names, depth, jumps):
        text, value = self.value(names, 1)
        labels = self.random.sample([0, 1, 2, 3, None], 3)
        cases = [self.block(names, depth, [*jumps, "break", "break"]) for _ in labels]

        def run(state):
            chosen = value(state) % 4 if value(state) % 4 in labels else None
            for _, case in cases[labels.index(chosen) :] if chosen in labels else ():
                if jump := case(state):
                    return None if jump == "break" else jump
            return None

        heads = ["default:" if label is None else f"case {label}u:" for label in labels]
        lines = "\n".join(f"{head} {body}" for head, (body, _) in zip(heads, cases, strict=True))
        return f"switch ({text} % 4u) {{\n{lines}\n}}", run

    def call(self, *_):
        number = self.random.randrange(len(self.functions))
        order = self.random.sample(_VARIABLES, 3)

        def run(state):
            inner = state | {name: state[given] for name, given in zip(_VARIABLES, order, strict=True)}
            self.functions[number][1](inner)
            state.update({given: inner[name] for name, given in zip(_VARIABLES, order, strict=True)})

        return f"f{number}({', '.join(order)});", run

    def function(self, depth):
        jumps = ["return"] * 3 + ["discard"] * self.discards
        body, run = self.block([*_VARIABLES, "i", "u"], depth, jumps, may_jump=False)
        self.functions.append((f"void f{len(self.functions)}(inout uint a, inout uint b, inout uint c) {body}", run))


def program(seed, discards=False):
    """GLSL that defines `uvec4 run(uint)`, and the same in Python. A discarded invocation gives zeros."""
    generator = Generator(seed, discards)
    for depth in (2, 3):
        generator.function(depth)
    source = "layout(push_constant) uniform Push { uint u; }; uint i, table[20];\n"
    source += "\n".join(text for text, _ in generator.functions)
    source += """
        uvec4 run(uint index) {
            uint a = index, b = u, c = 1u, sum = 1u;
            i = index;
            for (uint k = 0u; k < 20u; k++) table[k] = k;
            f1(a, b, c);
            for (uint k = 0u; k < 20u; k++) sum = sum * 3u + table[k];
            return uvec4(a, b, c, sum);
        }"""

    def run(index):
        state, total = {"a": index, "b": UNIFORM, "c": 1, "i": index, "u": UNIFORM, "table": list(range(20))}, 1
        try:
            generator.functions[-1][1](state)
        except Discarded:
            return [0] * 4
        for item in state["table"]:
            total = (total * 3 + item) & ONES
        return [state["a"], state["b"], state["c"], total]

    return source, run
