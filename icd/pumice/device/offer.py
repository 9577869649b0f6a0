"""What programs are told that the driver has: everything, or with `PUMICE_RELEASE` only what that release had.

A program takes other paths when it finds new features, and so may draw other pixels. Each release leaves a record in
`releases/`, which `python -m tools.support --record` prints.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from pumice import settings
from pumice.abi import native, vk
from pumice.device import features, properties


class FormatFeatures(NamedTuple):
    """Each is a `VkFormatFeatureFlags2`."""

    linear: int = 0
    optimal: int = 0
    buffer: int = 0


class Sharing(NamedTuple):
    """A `VkExternalMemoryProperties`."""

    features: int
    exported_from_imported: int
    compatible: int


_FD, _HOST = vk.EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT, vk.EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
_IMPORT, _EXPORT = vk.EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT, vk.EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT


class Offer(NamedTuple):
    api_version: int
    features: frozenset[str]
    limits: Mapping[str, Any]
    extended: Mapping[str, Any]
    extensions: frozenset[str] | None = None  # None hides nothing
    formats: Mapping[str, list[int]] | None = None  # by the format's number

    def extensions_among(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return names if self.extensions is None else tuple(name for name in names if name in self.extensions)

    def has(self, extension: str) -> bool:
        return bool(self.extensions_among((extension,)))

    def memory_sharing(self, handle_type: int) -> Sharing:
        if handle_type == _FD and self.has("VK_KHR_external_memory_fd"):
            return Sharing(_IMPORT | _EXPORT, _FD, _FD)
        if handle_type == _HOST and self.has("VK_EXT_external_memory_host"):
            return Sharing(_IMPORT, 0, _HOST)
        return Sharing(0, 0, handle_type)  # a type is compatible with itself even so

    def format_features_among(self, vk_format: int, found: FormatFeatures) -> FormatFeatures:
        if self.formats is None:
            return found
        recorded = self.formats.get(str(vk_format), FormatFeatures())
        return FormatFeatures(*(now & then for now, then in zip(found, recorded, strict=True)))


@cache
def _of_release(release: str | None) -> Offer:
    if release is None:
        return Offer(properties.API_VERSION, features.SUPPORTED, properties.LIMITS, properties.EXTENDED)
    import json

    with open(os.path.join(os.path.dirname(__file__), "releases", f"{release}.json"), "rb") as file:
        record = json.load(file)
    return Offer(
        record["api_version"],
        features.SUPPORTED.intersection(record["features"]),
        record["limits"],
        record["properties"],
        frozenset(record["extensions"]),
        record["formats"],
    )


def current() -> Offer:
    return _of_release(settings.current().release)


def before_an_instance() -> Offer:
    """The settings have not been read yet. A value that means nothing is left for `vkCreateInstance` to refuse."""
    name = settings.variable_name("release")
    try:
        return _of_release(settings.parse({name: native.getenv(name)}.get).release)
    except settings.SettingError:
        return _of_release(None)
