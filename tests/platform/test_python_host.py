"""The driver as a guest in a Python program: with an interpreter of its own, and sharing the program's."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from harness import LIBRARY_FOLDER

TESTS = Path(__file__).parent.parent
PRELUDE = """
import numpy as np
from harness import FOREVER, Gpu, VkError, vk
DOUBLE = "layout(local_size_x = 1) in; layout(binding = 0) buffer B { float x; }; void main() { x *= 2.0; }"
"""


def run(script, *flags, prelude=PRELUDE):
    command = [sys.executable, *flags, "-c", prelude + textwrap.dedent(script)]
    env = os.environ | {"PYTHONPATH": str(TESTS)}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)
    return done.returncode, done.stdout, done.stderr


@pytest.fixture
def shared(no_libpython, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", no_libpython["LD_PRELOAD"])


@pytest.fixture(params=["own", "shared"])
def either(request):
    if request.param == "shared":
        request.getfixturevalue("shared")


RECORDED = """
from harness.pipelines import Bindings, compute_pipeline
gpu = Gpu(direct=True, env={"PUMICE_CACHE": "off"})
bindings = Bindings(gpu, [data := gpu.buffer(np.float32([4]))])
pipeline, commands = compute_pipeline(gpu, DOUBLE, bindings.layout), gpu.begin()
bindings.bind(commands, vk.PIPELINE_BIND_POINT_COMPUTE, pipeline)
commands.vkCmdDispatch(1, 1, 1)
commands.vkEndCommandBuffer()
"""


def test_a_host_holds_its_gil_while_it_waits_for_the_queue_and_for_its_own_threads():
    script = """
        import ctypes
        holding = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_uint64)
        libc, thread, wait = ctypes.PyDLL(None), ctypes.c_ulong(), gpu.raw.address("vkDeviceWaitIdle")
        gpu.vkQueueSubmit(1, {"pCommandBuffers": [commands]}, None)
        libc.pthread_create(ctypes.byref(thread), None, ctypes.c_void_p(wait), ctypes.c_void_p(gpu.device))
        print(libc.pthread_join(thread, None), holding(wait)(gpu.device), data.read()[0])
    """
    assert run(script, prelude=PRELUDE + RECORDED) == (0, "0 0 8.0\n", "")


def test_a_shared_gil_is_let_go_during_a_wait_for_a_queue_thread_that_compiles(shared):
    script = """
        import ctypes, time
        with Gpu(direct=True, env={"PUMICE_CACHE": "off"}) as gpu:
            holding = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_uint64)(gpu.raw.address("vkDeviceWaitIdle"))
            def submit(self, *buffers):
                self.vkQueueSubmit(1, {"pCommandBuffers": buffers}, None)
                time.sleep(0.02)
                assert holding(gpu.device) == 0
            Gpu.submit = submit
            print(gpu.draw("layout(location = 0) out vec4 c; void main() { c = vec4(1); }").min())
    """
    assert run(script) == (0, "255\n", "")


def test_the_hosts_last_destructors_can_still_create_and_compute():
    script = """
        from harness import ffi, struct
        from harness.calls import signature

        class Late:
            names = ("vkCreateSemaphore", "vkQueueSubmit", "vkDeviceWaitIdle")
            create, submit, wait = (ffi.cast(signature(name), gpu.raw.address(name)) for name in names)
            info, work = struct("VkSemaphoreCreateInfo"), struct("VkSubmitInfo", pCommandBuffers=[commands])
            out, null, device, queue, data = ffi.new("uint64_t *"), ffi.NULL, gpu.device, gpu.queue, data.array
            def __del__(self, finalizing=__import__("sys").is_finalizing):
                made = self.create(self.device, self.info, self.null, self.out)
                print(finalizing(), made, self.submit(self.queue, 1, self.work, 0), self.wait(self.device))
                print(self.data.item(0))
        late = Late()
    """
    assert run(script, prelude=PRELUDE + RECORDED) == (0, "True 0 0 0\n8.0\n", "")


def test_a_read_back_in_an_atexit_handler_with_a_cold_cache():
    script = """
        import atexit
        atexit.register(lambda: print(gpu.compute(DOUBLE.replace("2.0", "3.0"), np.float32([4]))[0]))
        gpu = Gpu(direct=True, env={"PUMICE_CACHE": "off"})
        gpu.compute(DOUBLE, np.float32([4]))
    """
    assert run(script) == (0, "[12.]\n", "")


def test_the_driver_imports_nothing_into_the_host():
    script = f"""
        import ctypes, sys
        vulkan, instance = ctypes.CDLL({str(LIBRARY_FOLDER / "libvulkan.so.1")!r}), ctypes.c_void_p()
        before = set(sys.modules), list(sys.meta_path)
        result = vulkan.vkCreateInstance((ctypes.c_uint32 * 16)(1), None, ctypes.byref(instance))
        print(result, (set(sys.modules), sys.meta_path) == before)
    """
    assert run(script, "-I", "-S", prelude="") == (0, "0 True\n", "")


def test_threads_that_race_to_a_first_call_find_its_code_once():
    script = """
        import threading
        from harness import inside
        inside.run('''
            import time
            from pumice.abi import discovery
            asked, find = [], discovery.implementation
            discovery.implementation = lambda name: asked.append(name) or time.sleep(0.01) or find(name)
        ''')
        shader, start = "layout(location = 0) out vec4 c; void main() { c = vec4(1); }", threading.Barrier(8)
        def draw():
            with gpu.scope() as own:
                start.wait()
                assert own.draw(shader).min() == 255
        with Gpu(direct=True) as gpu:
            threads = [threading.Thread(target=draw) for _ in range(8)]
            [thread.start() for thread in threads], [thread.join() for thread in threads]
        print(inside.value("asked.count('vkCmdDraw'), len(asked) == len(set(asked))"))
    """
    assert run(script) == (0, "(1, True)\n", "")


def test_a_child_makes_a_device_from_its_parents_instance(either):
    script = """
        import os
        with Gpu(direct=True, device=False) as gpu:
            if not os.fork():
                gpu.create_device()
                print(gpu.compute(DOUBLE, np.float32([2]))[0], flush=True)
                os._exit(0)
            print(os.wait()[1])
    """
    assert run(script, "-W", "ignore::DeprecationWarning") == (0, "[4.]\n0\n", "")


def test_a_child_dumps_its_attachments_under_names_of_its_own(tmp_path):
    script = f"""
        import os
        def draw():
            with Gpu(direct=True, env={{"PUMICE_ATTACHMENTS": {str(tmp_path)!r}}}) as gpu:
                gpu.draw("layout(location = 0) out vec4 c; void main() {{ c = vec4(1); }}")
        draw()
        if not os.fork():
            draw()
            os._exit(0)
        os.wait()
        draw()
    """
    assert run(script, "-W", "ignore::DeprecationWarning") == (0, "", "")
    assert sorted(path.name[:6] for path in tmp_path.iterdir()) == ["run001", "run001", "run002"]


def test_capture_records_the_hosts_own_calls(either):
    script = """
        from pumice.testing import capture
        from wsi.support import App
        with capture() as recording, App(None, True, False) as app:
            app.swapchain(app.headless()).show((0, 255, 0))
        print(recording.frames[0][0, 0])
    """
    assert run(script) == (0, "[  0 255   0]\n", "")


def test_strict_numpy_and_warnings_as_errors(tmp_path, either):
    script = f"""
        np.seterr(all="raise")
        with Gpu(env={{"PUMICE_CACHE": "off", "PUMICE_ATTACHMENTS": {str(tmp_path)!r}}}) as gpu:
            shader = "layout(location = 0) out vec4 c; void main() {{ c = vec4(1e30, -1, 0.5, 1.0 / 0.0); }}"
            print(gpu.draw(shader, format=vk.FORMAT_R32G32B32A32_SFLOAT)[0, 0, 1:3].tolist())
    """
    assert run(script, "-W", "error") == (0, "[-1.0, 0.5]\n", "")


def test_ctrl_c_in_a_wait_reaches_the_host_and_the_device_lives_on(either):
    script = """
        import os, signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with Gpu(direct=True) as gpu:
            fence = gpu.vkCreateFence({})
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                gpu.vkWaitForFences(1, [fence], True, FOREVER)
            except KeyboardInterrupt:
                print(gpu.compute(DOUBLE, np.float32([4]))[0])
    """
    assert run(script) == (0, "[8.]\n", "")


def test_sys_exit_from_a_signal_handler_keeps_its_status(either):
    script = """
        import signal, sys
        gpu = Gpu(direct=True)
        signal.signal(signal.SIGALRM, lambda *_: sys.exit(7))
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        gpu.vkWaitForFences(1, [gpu.vkCreateFence({})], True, FOREVER)
    """
    assert run(script) == (7, "", "")


def test_calls_fail_once_a_shared_interpreter_has_gone_with_the_queue_blocked(shared):
    script = """
        from harness import struct
        from harness.calls import signature, ffi
        gpu = Gpu(direct=True)
        never = gpu.vkCreateSemaphore({"pNext": struct("VkSemaphoreTypeCreateInfo", semaphoreType=1)})
        wait = {"semaphore": never, "value": 1}
        gpu.vkQueueSubmit2(1, {"pWaitSemaphoreInfos": [wait]}, None)

        class Late:
            wait = ffi.cast(signature("vkDeviceWaitIdle"), gpu.raw.address("vkDeviceWaitIdle"))
            def __del__(self, device=gpu.device):
                print(self.wait(device))
        late = Late()
    """
    assert run(script) == (0, "-4\n", "")


def test_exit_while_a_shader_spins(either):
    script = """
        import time
        from harness.pipelines import Bindings, compute_pipeline
        gpu = Gpu(direct=True, env={"PUMICE_TIMEOUT": "off"})
        bindings = Bindings(gpu, [np.float32([1])])
        pipeline = compute_pipeline(gpu, DOUBLE.replace("x *= 2.0;", "while (x > 0.0) x += 1.0;"), bindings.layout)
        commands = gpu.begin()
        bindings.bind(commands, vk.PIPELINE_BIND_POINT_COMPUTE, pipeline)
        commands.vkCmdDispatch(8, 1, 1)
        commands.vkEndCommandBuffer()
        gpu.vkQueueSubmit(1, {"pCommandBuffers": [commands]}, None)
        time.sleep(0.3)
    """
    assert run(script) == (0, "", "")


def test_a_forked_child_gets_errors_from_old_devices_and_can_make_its_own(either):
    script = """
        import os
        parent = Gpu(direct=True, env={"PUMICE_THREADS": 2})
        parent.compute(DOUBLE, np.float32([1]))
        if not os.fork():
            with Gpu(direct=True) as own:
                print(parent.raw.vkDeviceWaitIdle(parent.device), own.compute(DOUBLE, np.float32([2]))[0], flush=True)
            os._exit(0)
        print(os.wait()[1], parent.compute(DOUBLE, np.float32([3]))[0])
    """
    assert run(script, "-W", "ignore::DeprecationWarning") == (0, "-4 [4.]\n0 [6.]\n", "")


def test_a_host_without_pumice_installed_lists_devices_and_imports_nothing_heavy(shared):
    script = f"""
        import ctypes, sys
        path = list(sys.path)
        vulkan = ctypes.CDLL({str(LIBRARY_FOLDER / "libvulkan.so.1")!r})
        instance, count = ctypes.c_void_p(), ctypes.c_uint32()
        vulkan.vkCreateInstance((ctypes.c_uint32 * 16)(1), None, ctypes.byref(instance))
        vulkan.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), None)
        heavy = {{"numpy", "llvmlite", "PIL", "cffi", "click", "dataclasses", "logging", "pathlib"}} & set(sys.modules)
        print(count.value, sys.path == path, heavy)
    """
    assert run(script, "-I", "-S", prelude="") == (0, "1 True set()\n", "")


def test_the_hosts_destructors_never_run_inside_the_driver_and_collection_goes_on(shared):
    script = """
        import gc, os, sys, pumice
        inside, finalized, root = [], [], os.path.dirname(pumice.__file__)

        class Garbage:
            def __init__(self):
                self.cycle = self
            def __del__(self):
                frame = sys._getframe()
                while frame := frame.f_back:
                    if frame.f_code.co_filename.startswith(root):
                        inside.append(frame.f_code.co_qualname)
                finalized.append(1)
                if littering:
                    Garbage()

        with Gpu(direct=True) as gpu:
            littering = Garbage()
            Garbage()
            gc.set_threshold(20, 1, 1000)
            gpu.compute(DOUBLE, np.float32([1]))
            littering = None
        print(inside[:5], len(finalized) > 5, gc.isenabled())
        gc.disable()
        with Gpu(direct=True) as gpu:
            gpu.compute(DOUBLE, np.float32([1]))
        print(gc.isenabled())
    """
    assert run(script) == (0, "[] True True\nFalse\n", "")
