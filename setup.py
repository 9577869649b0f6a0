"""Hooks the generator and the C bootstrap into setuptools. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).resolve().parent))


class BuildShim(build_ext):
    def run(self) -> None:
        from native_shim.build import ROOT, build

        in_place = bool(self.editable_mode or self.inplace)
        build((ROOT / "icd" if in_place else Path(self.build_lib)) / "pumice", editable=in_place)


# The extension has no sources of its own; naming it makes the wheel specific to a platform and a Python version.
setup(ext_modules=[Extension("pumice.abi._ffi", [], py_limited_api=True)], cmdclass={"build_ext": BuildShim})
