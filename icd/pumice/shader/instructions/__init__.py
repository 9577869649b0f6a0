"""One module for each family of SPIR-V instructions. Importing them registers their handlers."""

from pumice.shader.instructions import (
    arithmetic,
    atomics,
    bits,
    composites,
    constants,
    conversions,
    extended,
    fragment,
    images,
    matrices,
    memory,
    primitives,
    subgroups,
)

__all__ = [
    "arithmetic",
    "atomics",
    "bits",
    "composites",
    "constants",
    "conversions",
    "extended",
    "fragment",
    "images",
    "matrices",
    "memory",
    "primitives",
    "subgroups",
]
