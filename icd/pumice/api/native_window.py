"""libandroid.so: the NDK's `ANativeWindow_*` functions, and the two that stand in for an activity."""

import errno
from collections.abc import Callable

from pumice import log
from pumice.abi.boundary import entry_point
from pumice.abi.structs import Pointer, ffi
from pumice.display.android import WindowError
from pumice.display.displays import MAX_SIDE
from pumice.wsi import stage
from pumice.wsi.native_window import NativeWindow, find_window


def _on_window(name: str, handle: int, operation: Callable[[NativeWindow], int | None]) -> int:
    """Run an operation, and give its value or its negative status."""
    window = find_window(handle)
    if window is None:
        log.error(f"ANativeWindow_{name}: {handle:#x} is not a live window")
        return -errno.EINVAL
    try:
        return operation(window) or 0
    except WindowError as error:
        return error.status


@entry_point
def pumice_window_create(width: int, height: int) -> int:
    if not (1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE):
        log.error(f"pumice_window_create: the size is {width}x{height}, but each side must be from 1 to {MAX_SIDE}")
        return 0
    return NativeWindow(stage.current(), (width, height)).handle


@entry_point
def pumice_window_references(handle: int) -> int:
    window = find_window(handle)
    return window.model.references if window else 0


@entry_point
def ANativeWindow_acquire(handle: int) -> None:
    _on_window("acquire", handle, NativeWindow.acquire)


@entry_point
def ANativeWindow_release(handle: int) -> None:
    _on_window("release", handle, NativeWindow.release)


@entry_point
def ANativeWindow_getWidth(handle: int) -> int:
    return _on_window("getWidth", handle, lambda window: window.model.consumer_size()[0])


@entry_point
def ANativeWindow_getHeight(handle: int) -> int:
    return _on_window("getHeight", handle, lambda window: window.model.consumer_size()[1])


@entry_point
def ANativeWindow_getFormat(handle: int) -> int:
    return _on_window("getFormat", handle, lambda window: window.model.buffer_format())


@entry_point
def ANativeWindow_setBuffersGeometry(handle: int, width: int, height: int, buffer_format: int) -> int:
    def set_geometry(window: NativeWindow) -> None:
        with window.stage.world.changed:
            window.model.set_geometry(width, height, buffer_format)

    return _on_window("setBuffersGeometry", handle, set_geometry)


@entry_point
def ANativeWindow_lock(handle: int, out: Pointer, dirty: Pointer) -> int:
    def lock(window: NativeWindow) -> None:
        if not out:
            raise WindowError(errno.EINVAL)
        buffer, redraw = window.lock((dirty.left, dirty.top, dirty.right, dirty.bottom) if dirty else None)
        (out.width, out.height), out.format = buffer.geometry
        out.stride = buffer.stride
        out.bits = ffi.cast("void *", buffer.block.address)
        if dirty:
            dirty[0] = redraw

    return _on_window("lock", handle, lock)


@entry_point
def ANativeWindow_unlockAndPost(handle: int) -> int:
    return _on_window("unlockAndPost", handle, NativeWindow.post)


@entry_point
def ANativeWindow_setBuffersTransform(handle: int, transform: int) -> int:
    return _on_window("setBuffersTransform", handle, lambda window: window.model.set_transform(transform))


@entry_point
def ANativeWindow_setBuffersDataSpace(handle: int, data_space: int) -> int:
    def set_data_space(window: NativeWindow) -> None:
        window.model.data_space = data_space

    return _on_window("setBuffersDataSpace", handle, set_data_space)


@entry_point
def ANativeWindow_getBuffersDataSpace(handle: int) -> int:
    return _on_window("getBuffersDataSpace", handle, lambda window: window.model.data_space)


@entry_point
def ANativeWindow_getBuffersDefaultDataSpace(handle: int) -> int:
    return _on_window("getBuffersDefaultDataSpace", handle, lambda window: window.model.default_data_space())


@entry_point
def ANativeWindow_setFrameRate(handle: int, rate: float, compatibility: int) -> int:
    return ANativeWindow_setFrameRateWithChangeStrategy(handle, rate, compatibility, 0)


@entry_point
def ANativeWindow_setFrameRateWithChangeStrategy(handle: int, rate: float, compatibility: int, strategy: int) -> int:
    vote = (rate, compatibility, strategy)
    return _on_window("setFrameRate", handle, lambda window: window.model.vote_for_frame_rate(*vote))


@entry_point
def ANativeWindow_clearFrameRate(handle: int) -> int:
    return ANativeWindow_setFrameRate(handle, 0, 0)


@entry_point
def ANativeWindow_tryAllocateBuffers(handle: int) -> None:
    """A hint. Buffers take memory as they are drawn to, so there is nothing to do ahead of time."""
    _on_window("tryAllocateBuffers", handle, lambda window: None)


@entry_point
def ANativeWindow_fromSurface(environment: Pointer, surface: int) -> int:
    """There is no Java, so a window stands for its own `Surface` object."""
    return 0 if _on_window("fromSurface", surface, NativeWindow.acquire) else surface


@entry_point
def ANativeWindow_toSurface(environment: Pointer, handle: int) -> int:
    return 0 if _on_window("toSurface", handle, lambda window: None) else handle


@entry_point
def ANativeWindow_readFromParcel(parcel: Pointer, out: Pointer) -> int:
    log.error("ANativeWindow_readFromParcel: there is no Binder, so a window cannot come from another process")
    return -errno.ENOSYS


@entry_point
def ANativeWindow_writeToParcel(handle: int, parcel: Pointer) -> int:
    log.error("ANativeWindow_writeToParcel: there is no Binder, so a window cannot go to another process")
    return -errno.ENOSYS
