"""Large arrays that are handled whole: right results, from code whose size does not grow with them."""

import numpy as np
import pytest

from harness import Gpu
from shaders.support import compute_module

HEAD = "layout(local_size_x = 16) in; layout(binding = 0) buffer Data { uint data[]; };"
TABLE = f"const uvec2 table[] = {{ {', '.join(f'uvec2({n}, {n * n})' for n in range(1500))} }};"
INDEX = np.arange(16, dtype="u4") * 97
PROGRAMS = {
    "table": (TABLE + "void main() { for (uint k = 0; k < data[16]; k++) WORD += table[I * 97 + k].y; }", INDEX**2),
    "changed table": (
        TABLE + "void main() { uvec2 own[] = table; own[I * 97].y += 5; WORD = own[I * 97].y + own[I + 1].x; }",
        INDEX**2 + 6 + np.arange(16),
    ),
    "copy": (
        """struct Box { uint tag; uvec2 items[1500]; };
        void main() {
            Box a, b;
            a.items[I * 97].y = I + 1;
            b.items[I * 97].y = 99;
            if (I % 2 == 0) b = a;
            WORD = b.items[I * 97].y;
        }""",
        np.where(np.arange(16) % 2, 99, np.arange(16) + 1),
    ),
}


@pytest.fixture
def run(tmp_path):
    def run_small(shader):
        with Gpu(direct=True, env={"PUMICE_DUMP": tmp_path}) as gpu:
            (data,) = gpu.compute(shader, np.array([0] * 16 + [1], "u4"))
        (code,) = tmp_path.glob("workgroups-*.ll")
        assert len(code.read_text().splitlines()) < 1000
        return data[:16].tolist()

    yield run_small
    Gpu(direct=True).close()  # settings last until the next instance


@pytest.mark.parametrize("name", PROGRAMS)
def test_arrays(run, name):
    source, expected = PROGRAMS[name]
    assert run(f"#define I gl_LocalInvocationIndex\n#define WORD data[I]\n{HEAD}{source}") == expected.tolist()


def test_workgroup_memory_cleared_by_one_store(run):
    declarations = """
        %length = OpConstant %uint 8000
        %Array = OpTypeArray %uint %length
        %null = OpConstantNull %Array
        %ArrayPointer = OpTypePointer Workgroup %Array
        %ItemPointer = OpTypePointer Workgroup %uint
        %array = OpVariable %ArrayPointer Workgroup"""
    body = """
        %item = OpAccessChain %ItemPointer %array %i
        OpStore %item %i
        OpStore %array %null
        %cleared = OpLoad %uint %item
        %sum = OpIAdd %uint %cleared %one
        OpStore %word %sum"""
    assert run(compute_module(declarations, body)) == [1] * 16
