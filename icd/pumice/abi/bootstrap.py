"""The first Python that runs in the driver's own interpreter. libpumice.so executes this file and calls `start`."""

import gc
import os
import sys

_DEPENDENCIES = ("cffi", "llvmlite", "numpy", "PIL")
_COLLECTION_THRESHOLD = 60_000  # so that none happens on the way to the first frame


def _keep_bytecode_in_cache() -> None:
    """The installer compiled nothing and this user cannot, so every start would parse what the bundle lacks."""
    from pumice import settings

    try:
        cache = settings.current().cache
        if cache is not None:
            os.makedirs(cache, mode=0o700, exist_ok=True)
            status = os.stat(cache)
            if status.st_uid == os.getuid() and not status.st_mode & 0o022:  # bytecode is run unchecked
                sys.pycache_prefix = f"{cache}/bytecode"
    except (OSError, settings.SettingError):
        pass


def start(package: str, site_packages: str, shim: int) -> None:
    """Make the driver importable and attach it to the library."""
    gc.set_threshold(_COLLECTION_THRESHOLD)
    sys.path += dict.fromkeys([os.path.dirname(package), site_packages])
    if not all(os.path.isdir(f"{site_packages}/{name}") for name in _DEPENDENCIES):
        import site  # slow, since it runs .pth files: only for installs that are spread over several places

        site.main()
        site.addsitedir(site.getusersitepackages())
        sys.path += filter(os.path.isabs, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    if not os.path.isdir(f"{package}/api/__pycache__") and not os.access(package, os.W_OK):
        _keep_bytecode_in_cache()
    from pumice.abi.bundle import Bundle

    sys.meta_path.insert(0, Bundle(package))
    from pumice.abi import boundary

    boundary.attach(shim)
