"""Makes pipelines from seeded mutations of the shaders in tests/shaders/corpus, and runs those that are accepted.

Each must be refused with one line on stderr, run, or lose the device by never ending. A crash, a hang, an internal
error or a write outside its buffer is a failure. Usage: python -m tools.fuzz_spirv [--count 10000] [--seed 0]
"""

import argparse
import os
import random
import resource
import select
import subprocess
import sys
import tempfile
import time
from array import array
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pumice.abi import spv, vk

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from harness import FULL_SCREEN_VERTEX, Gpu, Sampled, Uniform, VkError, assemble, glsl, pipelines  # noqa: E402

CORPUS = ROOT / "tests" / "shaders" / "corpus"
MEMORY_CAP = 16 << 30  # of address space, most of which the renderer reserves and never touches
SECONDS_EACH = 60
SHADER_SECONDS = 0.5

_NUMBERS = (0, 1, 2, 3, 4, 5, 7, 8, 12, 16, 31, 32, 64, 255, 1000, 65536, 1 << 30, (1 << 31) - 1, 1 << 31, 0xFFFFFFFF)
_PLAIN_FRAGMENT = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }"
# The partner of a mutated tessellation shader.
_TESSELLATION = {
    "tesc": """layout(vertices = 3) out; layout(location = 0) out vec2 uv[]; void main() {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position; uv[gl_InvocationID] = vec2(1);
        gl_TessLevelOuter = float[](3, 4, 5, 6); gl_TessLevelInner = float[](7, 8); }""",
    "tese": "layout(quads) in; void main() { gl_Position = gl_in[0].gl_Position + vec4(gl_TessCoord * 3, 0); }",
}
_GUARD, _GUARD_WORDS, _DATA_WORDS = 0xDEADBEEF, 1024, 64
Instructions = list[list[int]]


@cache
def samples() -> list[tuple[str, bytes]]:
    """The stage and the SPIR-V of each valid module."""
    header = (CORPUS / "resources.glsl").read_text()
    found = [("comp", assemble(path.read_text())) for path in sorted(CORPUS.glob("*.spvasm"))]
    for stage in ("comp", "vert", "tesc", "tese", "geom", "frag"):
        for path in sorted(CORPUS.glob(f"*.{stage}")):
            found += [(stage, glsl(header + path.read_text(), stage, optimise)) for optimise in (False, True)]
    return found


def _split(words: list[int]) -> Instructions:
    instructions, position = [], 5
    while position < len(words):
        length, op = divmod(words[position], 1 << 16)
        if op not in (spv.Op.Name, spv.Op.MemberName, spv.Op.Source, spv.Op.SourceExtension):
            instructions.append([op, *words[position + 1 : position + length]])
        position += length
    return instructions


def _change(rng: random.Random, instructions: Instructions, bound: int) -> None:
    place = rng.randrange(len(instructions))
    instruction, other = instructions[place], rng.choice(instructions)
    operand = rng.randrange(len(instruction))
    match rng.randrange(12):
        case 0:
            del instructions[place]
        case 1:
            instructions.insert(rng.randrange(len(instructions)), instructions.pop(place))
        case 2:
            instruction[0] = rng.choice((other[0], max(instruction[0] + rng.randint(-6, 6), 0)))
        case 3:
            instruction[max(operand, 1) :] = rng.choice(([], other[1:], instruction[operand:] * 2))
        case 4:
            instruction[-1] = rng.choice(_NUMBERS)
        case 5:
            instruction[operand] ^= 1 << rng.randrange(32 if operand else 9)
        case 6:  # still valid, but with wild indices, lengths and bounds
            rng.choice([each for each in instructions if each[0] == spv.Op.Constant])[-1] = rng.choice(_NUMBERS)
        case 7 | 8:  # the same operand of the same kind of instruction: close to valid
            twin = rng.choice([each for each in instructions if each[0] == instruction[0]])
            instruction[operand] = twin[min(operand, len(twin) - 1)]
        case _:
            instruction[operand or -1] = rng.choice((rng.randrange(bound), abs(instruction[operand or -1] - 1)))


def mutate(seed: int) -> tuple[str, bytes]:
    rng = random.Random(seed)
    stage, code = rng.choice(samples())
    words = array("I", code).tolist()
    instructions = _split(words)
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        _change(rng, instructions, words[3])
    words[5:] = [word for op, *rest in instructions for word in (op & 0xFFFF | len(rest) + 1 << 16, *rest)]
    if rng.random() < 0.03:
        words[rng.randrange(len(words))] = rng.getrandbits(32)
    if rng.random() < 0.02:
        del words[rng.randrange(1, len(words)) :]
    return stage, array("I", words).tobytes()


class Bench:
    """A device with the corpus's resources. The ranges for storage and feedback lie between guard words."""

    def __init__(self) -> None:
        settings = {"PUMICE_TIMEOUT": SHADER_SECONDS, "PUMICE_CACHE": "off", "PUMICE_LOG": "error"}
        gpu = self.gpu = Gpu(direct=True, env=settings, extensions=["VK_EXT_transform_feedback"])
        self._data = gpu.buffer(np.full(2 * _GUARD_WORDS + _DATA_WORDS, _GUARD, np.uint32))
        picture, counters = gpu.image((8, 8), levels=2), gpu.image((8, 8), vk.FORMAT_R32_UINT)
        resources = [self._data, Uniform(np.tile(np.eye(4, dtype="f4"), (2, 1))), Sampled(picture), counters]
        self._bindings = pipelines.Bindings(gpu, resources, np.uint32(9).tobytes() + np.float32(0.7).tobytes())
        inside = [(self._data, 4 * _GUARD_WORDS, 4 * _DATA_WORDS)]
        write = {"dstSet": self._bindings.set, "descriptorType": vk.DESCRIPTOR_TYPE_STORAGE_BUFFER}
        gpu.vkUpdateDescriptorSets(1, [write | {"pBufferInfo": inside}], 0, None)
        self._target = gpu.image((16, 16))
        self._vertices = gpu.buffer(np.array([[-1, -1, 0, 1], [3, -1, 0, 1], [-1, 3, 0, 1]], "f4"))

    def _pipeline(self, gpu: Any, stage: str, code: bytes) -> int:
        layout = self._bindings.layout
        if stage == "comp":
            return int(pipelines.compute_pipeline(gpu, code, layout))
        shaders = {"vert": FULL_SCREEN_VERTEX, "frag": _PLAIN_FRAGMENT, stage: code}
        state: dict[str, object] = {}
        if stage in _TESSELLATION:
            shaders = _TESSELLATION | shaders
            state = {"topology": vk.PRIMITIVE_TOPOLOGY_PATCH_LIST, "tessellation": {"patchControlPoints": 3}}
        stages = [pipelines.shader_stage(gpu, shader, name) for name, shader in shaders.items()]
        return int(
            pipelines.graphics_pipeline(gpu, layout, stages, self._target, None, [self._vertices.array], **state)
        )

    def _record(self, commands: Any, stage: str, pipeline: int) -> None:
        if stage == "comp":
            self._bindings.bind(commands, vk.PIPELINE_BIND_POINT_COMPUTE, pipeline)
            commands.vkCmdDispatch(2, 1, 1)
            return
        color = {"imageView": self._target.view, "imageLayout": vk.IMAGE_LAYOUT_GENERAL}
        commands.vkCmdBeginRendering({"renderArea": ((0, 0), (16, 16)), "layerCount": 1, "pColorAttachments": [color]})
        self._bindings.bind(commands, vk.PIPELINE_BIND_POINT_GRAPHICS, pipeline)
        commands.vkCmdBindVertexBuffers(0, 1, [self._vertices], [0])
        commands.vkCmdBindTransformFeedbackBuffersEXT(
            0, 4, [self._data] * 4, [4 * _GUARD_WORDS] * 4, [4 * _DATA_WORDS] * 4
        )
        commands.vkCmdBeginTransformFeedbackEXT(0, 0, None, None)
        commands.vkCmdDraw(3, 1, 0, 0)
        commands.vkCmdEndTransformFeedbackEXT(0, 0, None, None)
        commands.vkCmdEndRendering()

    def run(self, stage: str, code: bytes) -> str:
        words = self._data.array
        words[_GUARD_WORDS:-_GUARD_WORDS] = np.arange(_DATA_WORDS)
        outcome = "ran"
        with self.gpu.scope() as gpu:
            try:
                pipeline = self._pipeline(gpu, stage, code)
            except VkError:
                return "refused"
            try:
                with gpu.commands() as commands:
                    self._record(commands, stage, pipeline)
            except VkError:
                outcome = "endless"
        intact = (words[:_GUARD_WORDS] == _GUARD).all() and (words[-_GUARD_WORDS:] == _GUARD).all()
        return outcome if intact else "wrote outside its buffer"


def _work(seeds: range) -> None:
    """Print an outcome for each seed. The driver's lines go to the same pipe, each before the outcome."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    bench = Bench()
    for seed in seeds:
        outcome = bench.run(*mutate(seed))
        print(f"outcome: {outcome}", flush=True)
        if outcome not in ("ran", "refused"):
            bench.gpu.close()
            bench = Bench()
    bench.gpu.close()


def _judge(outcome: str, lines: list[str]) -> str:
    said = " | ".join(lines)
    expected = {"ran": "", "refused": "pumice: vkCreate", "endless": "(PUMICE_TIMEOUT)"}.get(outcome)
    if expected is None or expected not in said or len(lines) != bool(expected) or "internal error" in said:
        return f"failed: {outcome}: {said[-600:]}"
    return outcome


def _watch(seeds: range) -> Iterator[tuple[str, list[str]]]:
    """The outcomes of one worker process, which end early if it crashes or hangs."""
    command = [sys.executable, "-m", "tools.fuzz_spirv", "--worker", f"--seed={seeds.start}", f"--count={len(seeds)}"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0) as worker:
        assert worker.stdout
        try:
            lines: list[str] = []
            done = 0
            while done < len(seeds):
                ready = select.select([worker.stdout], [], [], SECONDS_EACH)[0]
                line = worker.stdout.readline().decode(errors="replace") if ready else ""
                if not line:
                    yield (f"crashed with status {worker.wait()}" if ready else "hung"), lines
                    return
                if line.startswith("outcome: "):
                    yield line.removeprefix("outcome: ").strip(), lines
                    lines, done = [], done + 1
                else:
                    lines.append(line.rstrip())
        finally:
            worker.kill()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="the first mutation's seed")
    parser.add_argument("--verbose", action="store_true", help="print each outcome, its time and the driver's message")
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    seed, end = options.seed, options.seed + options.count
    if options.worker:
        _work(range(seed, end))
        return 0
    outcomes: Counter[str] = Counter()
    slowest = 0.0
    while seed < end:
        started = time.monotonic()
        for outcome, lines in _watch(range(seed, end)):
            verdict, seconds = _judge(outcome, lines), time.monotonic() - started
            outcomes[verdict.partition(":")[0]] += 1
            if verdict.startswith("failed"):
                descriptor, path = tempfile.mkstemp(".spv", f"mutation-{seed}-")
                with os.fdopen(descriptor, "wb") as file:
                    file.write(mutate(seed)[1])
                print(f"seed {seed} ({path}) {verdict}", flush=True)
            elif options.verbose:
                print(f"seed {seed} {verdict} in {seconds:.2f} s", *lines, flush=True)
            seed, started, slowest = seed + 1, time.monotonic(), max(slowest, seconds)
    counts = ", ".join(f"{outcomes[name]} {name}" for name in ("ran", "refused", "endless", "failed"))
    print(f"{options.count} mutations: {counts}; the slowest took {slowest:.1f} s")
    return 1 if outcomes["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
