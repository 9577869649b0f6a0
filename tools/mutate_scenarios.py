"""Feeds seeded mutations of the example scenarios to the scenario reader, under a cap on memory and time.

Each must be refused with a one-line message, or give a scenario that survives a round trip through TOML and can be
played. Usage: python tools/mutate_scenarios.py [--count 10000] [--seed 0]
"""

import argparse
import random
import resource
import signal
import sys
import time
from collections import Counter
from pathlib import Path

from pumice.display import scenario_file
from pumice.display.director import perform
from pumice.display.scenario import ACTIONS, ScenarioError
from pumice.display.world import World

SAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.toml"))
MEMORY_CAP = 1 << 30
SECONDS_EACH = 5

_KEYS = ["after_frame", "before", "nth", "every", "do", "size", "degrees", "result", "display", "window", "name"]
_KEYS += ["owner", "version", "event", "a." * 100_000 + "a", '""', "DO", "size.x"]
_VALUES = [f'"{action}"' for action in ACTIONS]
_VALUES += ["0", "-1", "1", "2", "90", "270", "1.0", "true", "nan", "inf", "9" * 30, "9" * 5000, "0x" + "f" * 9000]
_VALUES += ["[]", "[0, 0]", "[640, 360]", "[1]", "[1, 2, 3]", "[99999, 1]", "[[1], [2]]", '["1", "2"]', "[" * 5000]
_VALUES += ["{}", "{a = 1}", "[{}]", "{a=" * 3000, "1979-05-27", "07:32:00", '""', '"\\u0000"', '"a\\nb"', '"main"']
_VALUES += ['"vkQueueSubmit"', '"vkCmdDraw"', '"VK_ERROR_DEVICE_LOST"', '"VK_SUCCESS"', '"' + "x" * 200_000 + '"']
_HEADERS = ["[[event]]", "[event]", "[[display]]", "[display]", "[[Event]]", "[[event.size]]", "[[]]", "[version]"]


def _mutate_lines(rng: random.Random, lines: list[str]) -> None:
    place = rng.randrange(len(lines))
    key, _, value = lines[place].partition("=")
    match rng.randrange(7):
        case 0:
            lines[place] = ""
        case 1:
            lines.insert(rng.randrange(len(lines)), lines[place])
        case 2:
            lines.insert(place, f"{rng.choice(_KEYS)} = {rng.choice(_VALUES)}")
        case 3:
            lines[place] = f"{rng.choice(_KEYS)} ={value}"
        case 4:
            lines.insert(place, rng.choice(_HEADERS))
        case 5:
            lines[place] = lines[place].swapcase()
        case _:
            lines[place] = f"{key}= {rng.choice(_VALUES)}"


def mutate(seed: int) -> bytes:
    rng = random.Random(seed)
    lines = rng.choice(SAMPLES).read_text().splitlines()
    for _ in range(rng.choice((0, 1, 1, 1, 2, 4))):
        _mutate_lines(rng, lines)
    encoding = rng.choice(("utf-8",) * 6 + ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"))
    data = bytearray(rng.choice(("\n", "\r\n")).join(lines).encode(encoding))
    for _ in range(rng.choice((0, 0, 0, 1, 3))):
        place = rng.randrange(len(data) + 1)
        data[place : place + rng.choice((0, 1, 1, 8, len(data)))] = rng.randbytes(rng.randrange(3))
    return bytes(data)


def check(data: bytes) -> str:
    """Gives "refused" or "accepted". Anything else that happens is a bug, and raises."""
    try:
        scenario = scenario_file.parse(data, "mutant.toml")
    except ScenarioError as error:
        message = str(error)
        if not message.startswith("mutant.toml: ") or "\n" in message or len(message) > 500:
            raise AssertionError(f"a poor message: {message[:600]!r}") from None
        return "refused"
    if scenario_file.parse(scenario_file.dumps(scenario)) != scenario:
        raise AssertionError("the scenario changed on its way through TOML")
    world = World(scenario.displays)
    world.headless_surface(object())
    world.create_android_window((64, 32))
    for event in scenario.events:
        perform(world, event)
    return "accepted"


def _out_of_time(*_: object) -> None:
    raise TimeoutError(f"took more than {SECONDS_EACH} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="the first mutation's seed")
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    signal.signal(signal.SIGALRM, _out_of_time)
    outcomes: Counter[str] = Counter()
    slowest = 0.0
    for seed in range(options.seed, options.seed + options.count):
        data, start = mutate(seed), time.perf_counter()
        signal.alarm(SECONDS_EACH)
        try:
            outcomes[check(data)] += 1
        except Exception as error:
            outcomes["failed"] += 1
            print(f"seed {seed}: {type(error).__name__}: {error}")
        signal.alarm(0)
        slowest = max(slowest, time.perf_counter() - start)
    counts = ", ".join(f"{outcomes[name]} {name}" for name in ("accepted", "refused", "failed"))
    print(f"{options.count} mutations: {counts}; the slowest took {slowest * 1000:.0f} ms")
    return 1 if outcomes["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
