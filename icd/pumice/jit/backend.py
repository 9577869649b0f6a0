"""Turns IR into an object file. The only user of llvmlite, imported only when something must be compiled."""

from __future__ import annotations

from functools import cache
from typing import Any, Final

import llvmlite.binding as llvm

from pumice.jit.builder import InvalidCodeError

# Without these LLVM splits a masked gather into sixteen branches, or a 512-bit vector into halves.
_TUNING: Final = "+fast-gather,-prefer-256-bit"


@cache
def _machine(cpu: str | None) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    features = _TUNING if cpu else f"{llvm.get_host_cpu_features().flatten()},{_TUNING}"
    return llvm.Target.from_default_triple().create_target_machine(
        cpu=cpu or llvm.get_host_cpu_name(), features=features, opt=2, reloc="pic", codemodel="small"
    )


def _parse(text: str, context: Any) -> Any:
    module = None
    try:
        module = llvm.parse_assembly(text, context)
        module.verify()
    except RuntimeError as error:
        if module is not None:
            module.close()  # before its context goes
        raise InvalidCodeError(" ".join(str(error).split())[:200]) from None
    return module


@cache
def _passes() -> Any:
    """Made once, since llvmlite never frees one."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_aggressive_dce_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    return passes


def compile_object(text: str, cpu: str | None, dump: str | None) -> bytes:
    """Compile for the named CPU, or for this one. `dump` is a path, less its suffix, for the IR and the assembly."""
    machine = _machine(cpu)
    if dump:
        with open(f"{dump}.ll", "w", encoding="utf-8") as file:
            file.write(text)
    with llvm.create_context() as context, _parse(text, context) as module:
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        with (
            llvm.create_pipeline_tuning_options(speed_level=1) as options,
            llvm.create_pass_builder(machine, options) as builder,
        ):
            _passes().run(module, builder)
        if dump:
            with open(f"{dump}.s", "w", encoding="utf-8") as file, module.clone() as copy:
                file.write(machine.emit_assembly(copy))
        return bytes(machine.emit_object(module))
