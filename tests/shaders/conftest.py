import pytest

from harness import Gpu


@pytest.fixture(scope="module")
def _device():
    with Gpu() as device:
        yield device


@pytest.fixture
def gpu(_device):
    """One validated device for a whole file, as there are many small tests."""
    with _device.scope() as scope:
        yield scope


@pytest.fixture(scope="module")
def unchecked():
    """A device with no validation layer, for input that breaks the rules."""
    with Gpu(direct=True) as device:
        yield device


@pytest.fixture(params=[False, True], ids=["glslang", "glslc-O"])
def optimise(request):
    return request.param
