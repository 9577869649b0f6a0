"""Finds the module under `pumice.api` that defines a command, without importing the others."""

import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from pumice.abi.registry import COMMANDS

_API_FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "api")


def _scan(folder: str, package: str, modules: dict[str, str]) -> None:
    for entry in os.scandir(folder):
        if entry.name.endswith(".py"):
            with open(entry.path, "rb", buffering=0) as file:
                definitions = file.read().split(b"\ndef ")[1:]
            for definition in definitions:
                name = definition[: definition.find(b"(")].decode()
                if name in COMMANDS:
                    modules[name] = f"{package}.{entry.name[:-3]}"
        elif entry.name != "__pycache__" and entry.is_dir():
            _scan(entry.path, f"{package}.{entry.name}", modules)


@cache
def modules_by_command() -> dict[str, str]:
    modules: dict[str, str] = {}
    _scan(_API_FOLDER, "pumice.api", modules)
    return modules


def load(module: str) -> Any:
    __import__(module)
    return sys.modules[module]


def implementation(command: str) -> Callable[..., Any] | None:
    module = modules_by_command().get(command)
    return None if module is None else getattr(load(module), command)
