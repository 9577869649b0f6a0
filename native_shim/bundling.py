"""Compiles the driver's modules into the one file that `pumice.abi.bundle` reads, less what only slows their import.

Annotations are not evaluated, Vulkan's and SPIR-V's constants become numbers, and `typing` and `enum` give way to
`pumice.abi.stand_ins`.
"""

import __future__

import ast
import marshal
import runpy
from collections.abc import Container, Iterator
from importlib.util import MAGIC_NUMBER
from pathlib import Path
from typing import Any

_NOT_THE_DRIVER = ("cli", "demo", "testing")
_STAND_INS = "pumice.abi.stand_ins"


def _dotted(node: ast.expr) -> list[str]:
    if isinstance(node, ast.Attribute):
        return [*_dotted(node.value), node.attr]
    return [node.id if isinstance(node, ast.Name) else ""]


class _Inliner(ast.NodeTransformer):
    """`tables` has modules and classes of constants, by the names that the module has for them."""

    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables = tables
        self.still_used: set[str] = set()

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        first, *rest = _dotted(node)
        value = self._tables.get(first)
        for name in rest:
            value = value.get(name) if isinstance(value, dict) else getattr(value, name, None)
        return ast.copy_location(ast.Constant(value), node) if type(value) in (int, float) else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        self.still_used.add(node.id)
        return node


def _imports(tree: ast.Module, modules: Container[str | None]) -> list[ast.ImportFrom]:
    return [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.module in modules]


def _bound_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg


def _inline_constants(tree: ast.Module, constants: dict[str, dict[str, Any]]) -> None:
    """`constants` says what can be imported from where. An import that nothing needs any more is dropped."""
    imports = _imports(tree, constants)
    tables = {
        alias.asname or alias.name: table
        for node in imports
        for alias in node.names
        if isinstance(table := constants[str(node.module)].get(alias.name), (dict, type))
    }
    for name in _bound_names(tree) if tables else ():
        tables.pop(name, None)
    inliner = _Inliner(tables)
    inliner.visit(tree)
    unused = tables.keys() - inliner.still_used
    for node in imports:
        node.names = [alias for alias in node.names if (alias.asname or alias.name) not in unused]
        if not node.names:
            tree.body.remove(node)


def _use_stand_ins(tree: ast.Module, offered: set[str]) -> None:
    for node in _imports(tree, ("typing", "enum")):
        if offered.issuperset(alias.name for alias in node.names):
            node.module = _STAND_INS


def write(package: Path) -> None:
    vk, spv, stand_ins, bundle = (
        runpy.run_path(f"{package}/abi/{name}.py") for name in ("vk", "spv", "stand_ins", "bundle")
    )
    constants = {"pumice.abi": {"vk": vk, "spv": spv}, "pumice.abi.spv": spv}
    index, codes = {}, bytearray()
    for path in sorted(package.rglob("*.py")):
        relative = path.relative_to(package)
        if relative.parts[0] in _NOT_THE_DRIVER:
            continue
        facts = str(relative), bundle["stamp"](path), bundle["fingerprint"](path)
        tree = ast.parse(path.read_bytes())
        for future in _imports(tree, ("__future__",)):
            tree.body.remove(future)
        _inline_constants(tree, constants)
        _use_stand_ins(tree, set(stand_ins["__all__"]))
        code = marshal.dumps(compile(tree, str(relative), "exec", __future__.annotations.compiler_flag, optimize=0))
        name = ".".join(("pumice", *relative.with_suffix("").parts)).removesuffix(".__init__")
        index[name] = (*facts, len(codes), len(code))
        codes += code
    listing, new = marshal.dumps(index), package / f"{bundle['FILE']}.new"
    new.write_bytes(MAGIC_NUMBER + len(listing).to_bytes(bundle["SIZE_BYTES"]) + listing + codes)
    new.replace(package / bundle["FILE"])
