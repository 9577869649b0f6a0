"""Runs a small convolutional network with seeded weights on ncnn's CPU and Vulkan code. Writes results.json."""

import json
from pathlib import Path
from typing import Any

import ncnn
import numpy as np

# Each layer: its kind, inputs, outputs, ncnn's numbered parameters, and the shape of its weights.
_LAYERS: list[tuple[str, str, str, str, tuple[int, ...]]] = [
    ("Input", "", "image", "", ()),
    ("Convolution", "image", "stem", "0=16 1=3 3=2 4=1 9=1", (16, 3, 3, 3)),
    ("Split", "stem", "main skip", "", ()),
    ("Convolution", "main", "wide", "0=16 1=3 4=1 9=1", (16, 16, 3, 3)),
    ("ConvolutionDepthWise", "wide", "deep", "0=16 1=3 4=1 7=16", (16, 3, 3)),
    ("BinaryOp", "deep skip", "sum", "0=0", ()),
    ("Pooling", "sum", "small", "0=0 1=2 2=2", ()),
    ("Convolution", "small", "mixed", "0=32 1=1 9=4", (32, 16)),
    ("Pooling", "mixed", "mean", "0=1 4=1", ()),
    ("InnerProduct", "mean", "scores", "0=10", (10, 32)),
    ("Softmax", "scores", "classes", "0=0 1=1", ()),
]
_OUTPUTS = ("sum", "classes")


def _write_model(random: np.random.Generator) -> None:
    lines = ["7767517", f"{len(_LAYERS)} {sum(len(layer[2].split()) for layer in _LAYERS)}"]
    weights = b""
    for number, (kind, inputs, outputs, parameters, shape) in enumerate(_LAYERS):
        if shape:
            size = int(np.prod(shape))
            parameters += f" 1=1 2={size}" if kind == "InnerProduct" else f" 5=1 6={size}"
            values = random.normal(0, (2 * shape[0] / size) ** 0.5, size), random.normal(0, 0.1, shape[0])
            weights += bytes(4) + np.concatenate(values).astype("<f4").tobytes()  # a zero tag means plain floats
        lines.append(
            f"{kind} layer{number} {len(inputs.split())} {len(outputs.split())} {inputs} {outputs} {parameters}"
        )
    Path("network.param").write_text("\n".join(" ".join(line.split()) for line in lines) + "\n")
    Path("network.bin").write_bytes(weights)


def _infer(image: Any, *, vulkan: bool, half: bool) -> list[Any]:
    with ncnn.Net() as net:
        net.opt.use_vulkan_compute = vulkan
        net.opt.use_fp16_packed = net.opt.use_fp16_storage = net.opt.use_fp16_arithmetic = half
        net.opt.use_bf16_storage = False
        if net.load_param("network.param") or net.load_model("network.bin"):
            raise SystemExit("ncnn could not load the network")
        if net.opt.use_vulkan_compute != vulkan:
            raise SystemExit("ncnn fell back to the CPU")
        with net.create_extractor() as extractor:
            extractor.input("image", ncnn.Mat(image).clone())
            return [np.array(extractor.extract(name)[1]) for name in _OUTPUTS]


def main() -> None:
    if not ncnn.get_gpu_count():
        raise SystemExit("ncnn found no Vulkan device")
    random = np.random.default_rng(1)
    _write_model(random)
    image = random.normal(size=(3, 64, 64)).astype(np.float32)
    expected = _infer(image, vulkan=False, half=False)
    results = {"device": ncnn.get_gpu_info(0).device_name()}
    for precision in ("fp32", "fp16"):
        pairs = zip(_infer(image, vulkan=True, half=precision == "fp16"), expected, strict=True)
        results[precision] = float(
            np.max([np.abs(found - wanted).max() / np.abs(wanted).max() for found, wanted in pairs])
        )
    Path("results.json").write_text(json.dumps(results))


if __name__ == "__main__":
    main()
