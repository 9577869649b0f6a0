"""Checks that the driver can run for long: right results from eight threads, and no growth in what it holds.

python -m tools.soak [--scale 0.1] [PHASE ...]
"""

import argparse
import ctypes
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pumice.abi import vk

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
import harness
from harness import pipelines

THREADS = 8
SECONDS = 60.0
WARM_UP = 0.25  # of each phase: caches and allocators fill before growth is measured
ALLOWED_MEGABYTES = 8.0
_SIZE = (256, 256)

_ADD = """
layout(local_size_x = 64) in;
layout(constant_id = 0) const uint factor = 1;
layout(push_constant) uniform Push { uint addend; };
layout(binding = 0) buffer Data { uint data[]; };
void main() { data[gl_GlobalInvocationID.x] = data[gl_GlobalInvocationID.x] * factor + addend; }
"""
_FILL = """
layout(push_constant) uniform Push { vec4 color; };
layout(location = 0) out vec4 result;
void main() { result = color; }
"""

Step = Callable[[int], object]


class Usage(NamedTuple):
    megabytes: float
    threads: int
    descriptors: int

    @classmethod
    def now(cls) -> "Usage":
        time.sleep(0.05)  # for threads that are on their way out
        ctypes.CDLL(None).malloc_trim(0)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return cls(pages * 4096 / 2**20, len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd")))


def _expect(found: Any, expected: Any) -> None:
    if not np.all(found == expected):
        raise AssertionError(f"expected {expected}, found {found}")


def _compute(device: Any, factor: int, addend: int) -> None:
    data = np.arange(1024, dtype=np.uint32)
    with device.scope() as gpu:
        (found,) = gpu.compute(_ADD, data, groups=(16,), push=np.uint32(addend), constants={0: np.uint32(factor)})
    _expect(found, data * factor + addend)


def _draw(device: Any, number: int) -> None:
    color = np.array([number % 256, number // 256 % 256, 7, 255])
    with device.scope() as gpu:
        _expect(gpu.draw(_FILL, size=(96, 64), push=np.float32(color / 255)), color)


def _gpu() -> Any:
    surfaces = ["VK_KHR_surface", "VK_EXT_headless_surface"]
    return harness.Gpu(validate=False, instance_extensions=surfaces, extensions=["VK_KHR_swapchain"])


class _Presenter:
    """A swapchain on a headless surface, and what it takes to draw to it."""

    def __init__(self, gpu: Any) -> None:
        self.gpu, self.swapchain = gpu, 0
        self.surface = gpu.vkCreateHeadlessSurfaceEXT({})
        self.acquired = gpu.vkCreateFence({})
        self.bindings = pipelines.Bindings(gpu, push=np.array([1, 0.5, 0, 1], np.float32))
        stages = [pipelines.shader_stage(gpu, harness.FULL_SCREEN_VERTEX, "vert")]
        stages.append(pipelines.shader_stage(gpu, _FILL, "frag"))
        self.pipeline = pipelines.graphics_pipeline(gpu, self.bindings.layout, stages, gpu.image(_SIZE))
        self.recreate()

    def recreate(self) -> None:
        info = {"surface": self.surface, "minImageCount": 3, "imageFormat": vk.FORMAT_R8G8B8A8_UNORM}
        info |= {"imageExtent": _SIZE, "imageArrayLayers": 1, "imageUsage": vk.IMAGE_USAGE_COLOR_ATTACHMENT_BIT}
        info |= {"preTransform": vk.SURFACE_TRANSFORM_IDENTITY_BIT_KHR, "presentMode": vk.PRESENT_MODE_FIFO_KHR}
        info |= {"compositeAlpha": vk.COMPOSITE_ALPHA_OPAQUE_BIT_KHR, "oldSwapchain": self.swapchain}
        self.gpu.vkQueueWaitIdle()
        retired, self.swapchain = self.swapchain, self.gpu.vkCreateSwapchainKHR(info)
        self.gpu.vkDestroySwapchainKHR(retired)
        self.images = self.gpu.vkGetSwapchainImagesKHR(self.swapchain)

    def frame(self) -> None:
        with self.gpu.scope() as gpu:
            index = gpu.vkAcquireNextImageKHR(self.swapchain, harness.FOREVER, None, self.acquired)
            gpu.vkWaitForFences(1, [self.acquired], True, harness.FOREVER)
            gpu.vkResetFences(1, [self.acquired])
            view = {"image": self.images[index], "viewType": vk.IMAGE_VIEW_TYPE_2D, "format": vk.FORMAT_R8G8B8A8_UNORM}
            view["subresourceRange"] = (vk.IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1)
            color = {"imageView": gpu.vkCreateImageView(view), "loadOp": vk.ATTACHMENT_LOAD_OP_CLEAR}
            rendering = {"renderArea": ((0, 0), _SIZE), "layerCount": 1, "pColorAttachments": [color]}
            with gpu.commands() as commands:
                commands.vkCmdBeginRendering(rendering)
                self.bindings.bind(commands, vk.PIPELINE_BIND_POINT_GRAPHICS, self.pipeline)
                commands.vkCmdDraw(3, 1, 0, 0)
                commands.vkCmdEndRendering()
            gpu.vkQueuePresentKHR({"pSwapchains": [self.swapchain], "pImageIndices": [index]})


@contextmanager
def _frames() -> Iterator[Step]:
    with _gpu() as gpu:
        presenter = _Presenter(gpu)
        yield lambda _: presenter.frame()


@contextmanager
def _swapchains() -> Iterator[Step]:
    def step(_: int) -> None:
        presenter.recreate()
        presenter.frame()

    with _gpu() as gpu:
        presenter = _Presenter(gpu)
        yield step


@contextmanager
def _pipelines() -> Iterator[Step]:
    with _gpu() as gpu:
        yield lambda number: _compute(gpu, number, 1)  # each is different code


@contextmanager
def _instances() -> Iterator[Step]:
    def step(number: int) -> None:
        with _gpu() as gpu:
            _draw(gpu, number)
            _Presenter(gpu).frame()

    yield step


PHASES: dict[str, tuple[int, Callable[[], AbstractContextManager[Step]]]] = {
    "frames": (10_000, _frames),
    "swapchains": (1_000, _swapchains),
    "pipelines": (2_000, _pipelines),
    "instances": (200, _instances),
}


def growth(phase: str, scale: float) -> tuple[int, Usage]:
    """Run a phase. Return its number of steps, and how much more the process holds than after warming up."""
    count, begin = PHASES[phase]
    count = max(round(count * scale), 4)
    with begin() as step:
        for number in range(count):
            if number == int(count * WARM_UP):
                before = Usage.now()
            step(number)
        after = Usage.now()
    return count, Usage(
        after.megabytes - before.megabytes, after.threads - before.threads, after.descriptors - before.descriptors
    )


def is_flat(grown: Usage) -> bool:
    return grown.megabytes <= ALLOWED_MEGABYTES and grown.threads <= 0 and grown.descriptors <= 0


def hammer(seconds: float) -> list[int]:
    """Create, record, submit, check and destroy on every thread at once. Return the rounds that each made."""
    deadline = time.monotonic() + seconds

    def work(thread: int) -> int:
        for rounds in itertools.count(1):
            _compute(gpu, thread % 3 + 1, rounds * THREADS + thread)
            _draw(gpu, rounds * THREADS + thread)
            if time.monotonic() > deadline:
                break
        return rounds

    with _gpu() as gpu, ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, range(THREADS)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("phases", nargs="*", metavar="PHASE", help=f"threads, {', '.join(PHASES)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="run this fraction of each phase")
    options = parser.parse_args()
    if unknown := set(options.phases) - {"threads", *PHASES}:
        parser.error(f"no phase is named {', '.join(unknown)}")
    os.environ.setdefault("PUMICE_CACHE", "off")
    failed = False
    for phase in options.phases or ["threads", *PHASES]:
        if phase == "threads":
            seconds = SECONDS * options.scale
            print(f"{THREADS} threads: {sum(hammer(seconds))} rounds in {seconds:g} s, all right", flush=True)
            continue
        count, grown = growth(phase, options.scale)
        failed |= not is_flat(grown)
        changes = f"{grown.megabytes:+.1f} MiB, {grown.threads:+} threads, {grown.descriptors:+} descriptors"
        print(f"{count} {phase}: {changes}: {'flat' if is_flat(grown) else 'GROWING'}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
