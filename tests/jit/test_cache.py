"""The disk cache of machine code."""

import os
import shutil
import stat
import subprocess
import sys

import pytest

import pumice
from pumice.jit import disk

PROGRAM = """
import sys
from pumice import jit

def generate():
    print("generated")
    with jit.function("main", 1) as (number,):
        jit.ret(number * 3)

print(jit.routine("triple", (), generate)(14), "llvmlite" in sys.modules)
"""
COMPILED, LOADED = "generated\n42 True\n", "42 False\n"


def start(folder, **env):
    env = os.environ | {"PUMICE_CACHE": str(folder)} | env
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def run(folder, **env):
    return start(folder, **env).communicate()[0]


def test_cached_code_is_private_and_loads_without_llvm(tmp_path):
    folder = tmp_path / "cache"
    assert [run(folder), run(folder)] == [COMPILED, LOADED]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())] == [0o700, 0o600, 0o600]
    assert run(folder, PUMICE_CPU="x86-64-v2") == COMPILED


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(path.read_bytes()[:30] + b"\xcc\xcc" + path.read_bytes()[32:]),
        lambda path: path.chmod(0o666),
    ],
    ids=["empty", "truncated", "altered", "writable by others"],
)
def test_a_damaged_file_is_replaced(tmp_path, damage):
    run(tmp_path)
    for path in tmp_path.iterdir():
        damage(path)
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, LOADED]


def test_the_key_is_what_the_sources_say_and_not_where_or_when_they_were_installed(tmp_path):
    def install(name):
        options = {"copy_function": shutil.copy, "ignore": shutil.ignore_patterns("__pycache__")}
        return shutil.copytree(pumice.__path__[0], tmp_path / name / "pumice", **options)

    def run_from(package):
        return run(tmp_path / "cache", PYTHONPATH=str(package.parent))

    first, second = install("first"), install("second")
    assert [run_from(first), run_from(second)] == [COMPILED, LOADED]

    source = second / "render" / "tiles" / "blend.py"
    before = source.stat()
    source.write_bytes(source.read_bytes()[:-1] + b" ")
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert [run_from(second), run_from(first)] == [COMPILED, LOADED]

    (first / "new_layer").mkdir()
    (first / "new_layer" / "generator.py").write_text("WIDTH = 16")
    assert run_from(first) == COMPILED


def test_an_unwritable_or_disabled_cache_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert [run(tmp_path / "file" / "cache"), run("off"), run("off")] == [COMPILED] * 3


def test_processes_can_fill_it_at_once(tmp_path):
    outputs = [process.communicate()[0] for process in [start(tmp_path) for _ in range(4)]]
    assert set(outputs) <= {COMPILED, LOADED}
    assert len(list(tmp_path.glob("*.pumice"))) == 1
    assert run(tmp_path) == LOADED


def test_a_sweep_removes_the_oldest_of_its_own_files(tmp_path):
    for age, name in enumerate(["new.pumice", "middle.pumice", "old.pumice", "notes.txt"]):
        (tmp_path / name).write_bytes(os.urandom(65536))
        os.utime(tmp_path / name, (1000 - age, 1000 - age))
    disk.sweep(str(tmp_path), 140_000)
    assert sorted(os.listdir(tmp_path)) == ["middle.pumice", "new.pumice", "notes.txt"]


def test_dumps_hold_the_ir_and_the_assembly(tmp_path):
    run("off", PUMICE_DUMP=str(tmp_path))
    ir, assembly = (path.read_text() for path in sorted(tmp_path.iterdir()))
    assert "mul i64" in ir
    assert "main:" in assembly
