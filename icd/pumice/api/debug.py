"""VK_EXT_debug_utils and VK_EXT_debug_report: object names, and delivery of the program's own messages.

Labels and tags exist for tools to intercept; a driver has no use for them.
"""

from pumice.abi import native
from pumice.abi.boundary import entry_point
from pumice.abi.handles import Object, objects, register, unregister
from pumice.abi.structs import Pointer, string
from pumice.device.instance import Instance
from pumice.stream.calls import needs_no_work

_MESSENGER_CALLBACK = "uint32_t(*)(uint32_t, uint32_t, void *, void *)"
_REPORT_CALLBACK = "uint32_t(*)(uint32_t, int32_t, uint64_t, size_t, int32_t, char *, char *, void *)"


class Messenger(Object):
    def __init__(self, info: Pointer) -> None:
        self.severities, self.kinds, self.user_data = info.messageSeverity, info.messageType, info.pUserData
        self.call = native.function(native.address_of(info.pfnUserCallback), _MESSENGER_CALLBACK)


class ReportCallback(Object):
    def __init__(self, info: Pointer) -> None:
        self.flags, self.user_data = info.flags, info.pUserData
        self.call = native.function(native.address_of(info.pfnCallback), _REPORT_CALLBACK)


def _add(instance: Instance, listener: Object) -> int:
    instance.debug_listeners.append(listener)
    return register(listener)


def _remove(instance: Instance, listener: Object | None) -> None:
    if listener is not None:
        instance.debug_listeners.remove(listener)
        unregister(listener)


@entry_point
def vkCreateDebugUtilsMessengerEXT(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = _add(instance, Messenger(info))


@entry_point
def vkDestroyDebugUtilsMessengerEXT(instance: Instance, messenger: Messenger | None, allocator: Pointer) -> None:
    _remove(instance, messenger)


@entry_point
def vkSubmitDebugUtilsMessageEXT(instance: Instance, severity: int, kinds: int, data: Pointer) -> None:
    for listener in list(instance.debug_listeners):
        if isinstance(listener, Messenger) and listener.severities & severity and listener.kinds & kinds:
            listener.call(severity, kinds, data, listener.user_data)


@entry_point
def vkCreateDebugReportCallbackEXT(instance: Instance, info: Pointer, allocator: Pointer, out: Pointer) -> None:
    out[0] = _add(instance, ReportCallback(info))


@entry_point
def vkDestroyDebugReportCallbackEXT(instance: Instance, callback: ReportCallback | None, allocator: Pointer) -> None:
    _remove(instance, callback)


@entry_point
def vkDebugReportMessageEXT(
    instance: Instance, flags: int, kind: int, handle: int, location: int, code: int, prefix: Pointer, message: Pointer
) -> None:
    for listener in list(instance.debug_listeners):
        if isinstance(listener, ReportCallback) and listener.flags & flags:
            listener.call(flags, kind, handle, location, code, prefix, message, listener.user_data)


@entry_point
def vkSetDebugUtilsObjectNameEXT(device: int, info: Pointer) -> None:
    target = objects.get(info.objectHandle)  # the handle may be one of the loader's own
    if target is not None:
        target.debug_name = string(info.pObjectName)


@entry_point
def vkSetDebugUtilsObjectTagEXT(device: int, info: Pointer) -> None: ...


@entry_point
def vkQueueBeginDebugUtilsLabelEXT(queue: int, label: Pointer) -> None: ...


@entry_point
def vkQueueEndDebugUtilsLabelEXT(queue: int) -> None: ...


@entry_point
def vkQueueInsertDebugUtilsLabelEXT(queue: int, label: Pointer) -> None: ...


@needs_no_work
def vkCmdBeginDebugUtilsLabelEXT() -> None: ...


@needs_no_work
def vkCmdEndDebugUtilsLabelEXT() -> None: ...


@needs_no_work
def vkCmdInsertDebugUtilsLabelEXT() -> None: ...
