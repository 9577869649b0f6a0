"""wgpu-py, which runs Pumice inside its own Python."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from harness import MANIFEST
from tools.common import driver_environment


def test_wgpu_chooses_pumice_and_draws_what_it_computed(tmp_path):
    command = [sys.executable, "-W", "error", Path(__file__).with_name("wgpu_program.py"), tmp_path / "picture.npy"]
    done = subprocess.run(command, env=driver_environment(MANIFEST), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Pumice")
    assert done.stdout.endswith("Vulkan\n")
    y, x = np.mgrid[:64, :64]
    full = np.full_like(x, 255)
    assert np.array_equal(np.load(tmp_path / "picture.npy"), np.dstack([x, y, full, full]) * (x + y < 63)[..., None])
