import os

import pytest

from harness import Gpu


@pytest.fixture(scope="session", autouse=True)
def _own_settings(tmp_path_factory):
    """No setting of the developer's reaches a test, and no test writes to the developer's code cache."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PUMICE_")]:
            if name not in ("PUMICE_TEST_ICD", "PUMICE_LOG", "PUMICE_DUMP"):
                patch.delenv(name)
        patch.setenv("PUMICE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def gpu():
    """A device with every feature, behind the Khronos loader and validation layer."""
    with Gpu() as device:
        yield device
