"""Turns an exception that reached the boundary into one line on stderr and a result that the command may return."""

import errno
from collections.abc import Callable

from pumice import log, settings
from pumice.abi import vk
from pumice.abi.errors import VulkanError
from pumice.abi.handles import objects
from pumice.abi.registry import COMMANDS

# When the fitting code is not allowed for a command, the first of these that is.
_SUBSTITUTES = {
    vk.ERROR_OUT_OF_DEVICE_MEMORY: (vk.ERROR_OUT_OF_HOST_MEMORY,),
    vk.ERROR_FEATURE_NOT_PRESENT: (vk.ERROR_INVALID_SHADER_NV, vk.ERROR_FORMAT_NOT_SUPPORTED),
}
_OTHER_FAILURES = {"void": None, "int32_t": -errno.EINVAL}

pass_to_host: Callable[[BaseException], object] | None = None  # only abi/shared.py sets this


def _explain(command: str, error: BaseException) -> int:
    if isinstance(error, VulkanError):
        if error.message:
            log.error(f"{command}: {error.message}")
            log.trace(error)
        return error.result
    if isinstance(error, settings.SettingError):
        log.error(str(error))
        return vk.ERROR_INITIALIZATION_FAILED
    if isinstance(error, MemoryError):
        log.error(f"{command}: out of memory")
        return vk.ERROR_OUT_OF_HOST_MEMORY
    if isinstance(error, KeyError) and _is_handle(key := error.args[0] if error.args else None):
        log.error(f"{command}: {key:#x} is not the handle of a live object")
        log.trace(error)
    elif isinstance(error, Exception):
        log.exception(command, error)
    elif pass_to_host is not None:
        pass_to_host(error)
    return vk.ERROR_UNKNOWN


def _is_handle(key: object) -> bool:
    # Smaller numbers, and those that extensions give their enums, are far more likely a miss in some other table.
    return isinstance(key, int) and key > 0x1000 and not 1_000_000_000 <= key < 1_001_000_000


def legal_result(command: str, result: int) -> int:
    successes, errors = COMMANDS[command][4:6]
    choices = (result, *_SUBSTITUTES.get(result, ()), vk.ERROR_INITIALIZATION_FAILED)
    return next((choice for choice in choices if choice in errors or choice in successes), vk.ERROR_UNKNOWN)


def report(command: str, error: BaseException, first_argument: object) -> int | None:
    """Say what went wrong, and return what the command should."""
    result = _explain(command, error)
    returns = COMMANDS[command][2]
    if returns == "VkResult":
        return legal_result(command, result)
    if command.startswith("vkCmd") and isinstance(first_argument, int) and (commands := objects.get(first_argument)):
        commands.fail_recording(legal_result("vkEndCommandBuffer", result))
    return _OTHER_FAILURES.get(returns, 0)
