"""The formats that Pumice knows, from the registry's table. `codec` and `blocks` generate code that reads them."""

from pumice.formats.format import Component, Format, find, get

__all__ = ["Component", "Format", "find", "get"]
