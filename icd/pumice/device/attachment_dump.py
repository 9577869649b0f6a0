"""Writes the attachments of each finished render pass as PNGs, for `PUMICE_ATTACHMENTS`.

A picture that only approximates its attachment carries the exact numbers with it.
"""

from __future__ import annotations

import io
import os
import zlib
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from pumice import formats, log, png
from pumice.abi import host, native, vk
from pumice.display.folder import FrameFolder
from pumice.render.layouts import DEPTH_SLOT, STENCIL_SLOT
from pumice.render.passes import Target
from pumice.render.plane import Plane
from pumice.render.transfer.plans import blit_now

_NAMES: Final = {DEPTH_SLOT: "depth", STENCIL_SLOT: "stencil"}
_lock: Final = host.process_lock()


def _converted(plane: Plane, layer: int, format_: int, dtype: str) -> NDArray[Any]:
    """One layer's first sample in another format, indexed [y][x][channel]."""
    pitch = plane.width * formats.get(format_).size
    block = native.Block(pitch * plane.height)
    target = Plane(format_, block.address, pitch, block.size, block.size, 1, plane.width, plane.height, 1)
    size = (plane.width, plane.height)
    blit_now(target, [(0, 0, 0), (*size, 1)], plane, [(0, 0, layer), (*size, layer + 1)], linear=False)
    return np.frombuffer(bytes(block.view()), dtype).reshape(plane.height, plane.width, -1)


def _picture(plane: Plane, layer: int) -> NDArray[Any]:
    format_ = formats.get(plane.format)
    if format_.has_stencil:
        return _exact(plane, layer)[..., 0]
    if format_.has_depth:
        return _converted(plane, layer, vk.FORMAT_D16_UNORM, "<u2")[..., 0]
    if format_.is_integer:
        wide = (vk.FORMAT_R32G32B32A32_SINT, "<i4") if format_.is_signed else (vk.FORMAT_R32G32B32A32_UINT, "<u4")
        return _converted(plane, layer, *wide)[..., :3].clip(0, 255).astype(np.uint8)
    texels = _converted(plane, layer, vk.FORMAT_R8G8B8A8_SRGB if format_.is_srgb else vk.FORMAT_R8G8B8A8_UNORM, "u1")
    return texels if "A" in format_.channels else texels[..., :3]


def _exact(plane: Plane, layer: int) -> NDArray[Any]:
    """The format's own channels: as levels if they are 8 or 16 bits of UNORM or sRGB, or else in 32 bits each."""
    format_ = formats.get(plane.format)
    bits = {part.bits for part in format_.components} if format_.numeric in ("UNORM", "SRGB") else None
    if format_.has_stencil:
        wide = (plane.format, "u1")
    elif format_.has_depth:
        wide = (plane.format, "<u2") if bits == {16} else (vk.FORMAT_D32_SFLOAT, "<f4")
    elif format_.is_integer:
        wide = (vk.FORMAT_R32G32B32A32_SINT, "<i4") if format_.is_signed else (vk.FORMAT_R32G32B32A32_UINT, "<u4")
    elif bits == {8}:
        wide = (vk.FORMAT_R8G8B8A8_SRGB if format_.is_srgb else vk.FORMAT_R8G8B8A8_UNORM, "u1")
    else:
        wide = (vk.FORMAT_R16G16B16A16_UNORM, "<u2") if bits == {16} else (vk.FORMAT_R32G32B32A32_SFLOAT, "<f4")
    return _converted(plane, layer, *wide)[..., : len(format_.channels)]


def _encode(plane: Plane, layer: int) -> bytes:
    picture, exact, file = _picture(plane, layer), _exact(plane, layer), io.BytesIO()
    Image.fromarray(picture).save(file, "PNG", compress_type=zlib.Z_RLE)
    is_whole = (picture.dtype, picture.size) == (exact.dtype, exact.size)
    return file.getvalue() if is_whole else png.with_array(file.getvalue(), exact)


class _Writer:
    def __init__(self, path: str) -> None:
        self.path = path
        self._folder: FrameFolder | None = None
        self._passes = 0
        self._complained = False

    def write(self, targets: Sequence[Target], layers: Sequence[int]) -> None:
        self._passes += 1
        try:
            self._folder = self._folder or FrameFolder(self.path)
            for target in targets:
                self._write_layers(self._folder, target, layers)
        except OSError as error:
            if not self._complained:
                self._complained = True
                log.error(f"cannot write attachments to {self.path}: {error.strerror}; later ones may be lost too")

    def close(self) -> None:
        if self._folder is not None:
            self._folder.close()

    def _write_layers(self, folder: FrameFolder, target: Target, layers: Sequence[int]) -> None:
        plane = target.resolve or target.plane
        stem = f"run{folder.run:03}-pass{self._passes:07}-{_NAMES.get(target.slot, f'color{target.slot}')}"
        for layer in layers:
            if layer < plane.layers:
                name = f"{stem}-layer{layer:04}.png" if len(layers) > 1 else f"{stem}.png"
                folder.write(name, _encode(plane, layer))


_writer = _Writer("")


def write(folder: str, targets: Sequence[Target], layers: Sequence[int]) -> None:
    """A failure to write is reported once, and does not disturb the program."""
    global _writer
    with _lock:
        if _writer.path != folder:  # a test suite names a new folder for each test
            _writer.close()
            _writer = _Writer(folder)
        _writer.write(targets, layers)


def _start_afresh_in_child() -> None:
    """A child's dumps are a run of their own."""
    global _writer
    _writer.close()
    _writer = _Writer("")


os.register_at_fork(after_in_child=_start_afresh_in_child)
