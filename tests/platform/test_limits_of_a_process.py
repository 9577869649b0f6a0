"""Jobs in a process that is stopped, short of address space, or new."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

TESTS = Path(__file__).parent.parent
PRELUDE = """
import os, threading
import numpy as np
from commands.painting import RED, SIZE, Brush, halves, rendering
from harness import Gpu, inside
"""


def start(script, **settings):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    env = os.environ | {"PYTHONPATH": str(TESTS)} | settings
    return subprocess.Popen(command, env=env, text=True, stdin=-1, stdout=-1, stderr=-1)


def outcome(process):
    try:
        output, errors = process.communicate("\n", timeout=120)
    finally:
        process.kill()
    return process.returncode, output, errors


def test_time_spent_stopped_does_not_count_against_a_shader():
    script = """
        shader = "layout(local_size_x = 1) in; layout(binding = 0) volatile buffer B { uint go, began; };"
        with Gpu(direct=True) as gpu:
            words = gpu.buffer(np.zeros(2, np.uint32))

            def release():
                while not words.array[1]:
                    pass
                print("running", flush=True)
                input()
                threading.Event().wait(0.5)  # long enough for the driver to look at the time
                words.array[0] = 1

            threading.Thread(target=release).start()
            gpu.compute(shader + "void main() { began = 1; while (go == 0) {} }", words)
    """
    with start(script, PUMICE_TIMEOUT="4") as process:
        assert process.stdout.readline() == "running\n"
        time.sleep(0.5)
        process.send_signal(signal.SIGSTOP)
        time.sleep(4.5)
        process.send_signal(signal.SIGCONT)
        assert outcome(process) == (0, "", "")


def test_the_demo_fits_in_a_gigabyte_of_address_space(tmp_path):
    demo = [sys.executable, "-m", "pumice", "demo", "--count", "2", "--frames", tmp_path]
    done = subprocess.run(["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", *demo], capture_output=True, timeout=120)
    assert (done.returncode, len(list(tmp_path.glob("*.png"))) >= 2) == (0, True), done.stderr


def test_eight_threads_race_to_the_first_draw():
    script = """
        with Gpu(direct=True) as gpu:
            brush, line, seen = Brush(gpu), threading.Barrier(8), []

            def draw():
                with gpu.scope() as own:
                    target = own.image(SIZE)
                    with own.commands() as commands:
                        line.wait()
                        with rendering(commands, target):
                            brush.bind(commands)
                            line.wait()
                            commands.vkCmdDraw(3, 1, 0, 0)
                            commands.vkCmdSetScissor(0, 0, None)
                    seen.append(halves(target.read()))

            threads = [threading.Thread(target=draw) for _ in range(8)]
            for step in (threading.Thread.start, threading.Thread.join):
                list(map(step, threads))
            assert seen == [(RED, RED)] * 8
    """
    assert outcome(start(script)) == (0, "", "")


def test_small_work_starts_no_helper_and_large_work_does():
    script = """
        shader = '''layout(local_size_x = 1) in; layout(binding = 0) buffer B { float x[]; };
        void main() { for (int i = 0; i < x[0]; i++) x[1 + gl_WorkGroupID.x] = sin(x[1 + gl_WorkGroupID.x] + i); }'''
        with Gpu(direct=True) as gpu:
            inside.run("from pumice.render.jobs.workers import POOL")
            target, brush, one, other = gpu.image(SIZE), Brush(gpu), gpu.buffer(4096), gpu.buffer(4096)
            with gpu.commands() as commands:
                commands.vkCmdCopyBuffer(one, other, 1, [(0, 0, 4096)])
                with rendering(commands, target):
                    brush.fill(commands)
            gpu.compute(shader, np.zeros(2, np.float32))
            print(inside.value("POOL['started']"))
            gpu.compute(shader, np.full(65, 50_000, np.float32), groups=[64])
            print(inside.value("POOL['started']"))
    """
    assert outcome(start(script, PUMICE_THREADS="3")) == (0, "0\n2\n", "")
