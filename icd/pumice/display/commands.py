"""What the Vulkan registry says about commands, in the terms that a scenario uses."""

import functools

from pumice.abi import registry, vk


@functools.cache
def names() -> frozenset[str]:
    return frozenset((*registry.COMMANDS, *registry.ALIASES))


def canonical(name: str) -> str:
    """A command and its aliases are counted as one."""
    return registry.ALIASES.get(name, name)


def creates_surface(command: str) -> bool:
    return command.startswith("vkCreate") and "Surface" in command


def failures(command: str) -> list[str]:
    """The full names, aliases included, of the results other than success that a command may return."""
    codes = set(registry.allowed_results(canonical(command))) - {vk.SUCCESS}
    return [name for name, code in _RESULTS.items() if code in codes]


def result_code(name: str) -> int:
    return _RESULTS[name]


_RESULTS = {name: code for code, name in registry.RESULT_NAMES.items()}
_RESULTS.update({"VK_" + name: code for name, code in vars(vk).items() if name.startswith("ERROR_")})
