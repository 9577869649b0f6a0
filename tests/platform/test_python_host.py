"""The driver as a guest in a Python program."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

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


def test_strict_numpy_and_warnings_as_errors(tmp_path):
    script = f"""
        np.seterr(all="raise")
        with Gpu(env={{"PUMICE_CACHE": "off", "PUMICE_ATTACHMENTS": {str(tmp_path)!r}}}) as gpu:
            shader = "layout(location = 0) out vec4 c; void main() {{ c = vec4(1e30, -1, 0.5, 1.0 / 0.0); }}"
            print(gpu.draw(shader, format=vk.FORMAT_R32G32B32A32_SFLOAT)[0, 0, 1:3].tolist())
    """
    assert run(script, "-W", "error") == (0, "[-1.0, 0.5]\n", "")


def test_ctrl_c_in_a_wait_reaches_the_host_and_the_device_lives_on():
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


def test_sys_exit_from_a_signal_handler_keeps_its_status():
    script = """
        import signal, sys
        gpu = Gpu(direct=True)
        signal.signal(signal.SIGALRM, lambda *_: sys.exit(7))
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        gpu.vkWaitForFences(1, [gpu.vkCreateFence({})], True, FOREVER)
    """
    assert run(script) == (7, "", "")


def test_exit_with_a_blocked_queue_and_calls_during_finalization():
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


def test_exit_while_a_shader_spins():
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


def test_a_forked_child_gets_errors_from_old_devices_and_can_make_its_own():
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


def test_a_host_without_pumice_installed_lists_devices_and_imports_nothing_heavy():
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


def test_the_hosts_destructors_never_run_inside_the_driver_and_collection_goes_on():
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
