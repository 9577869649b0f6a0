"""The first Python that runs. libpumice.so executes this file before `pumice` is importable, and calls `start`."""

import os
import sys

TYPE_CHECKING = False  # importing typing here would come before the bytecode cache is set up
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec

_DEPENDENCIES = ("cffi", "llvmlite", "numpy", "PIL")
_COLLECTION_THRESHOLD = 5000


class _OwnPackages:
    """Lends a Python host the driver and whichever of its dependencies the host lacks, and nothing else."""

    def __init__(self, folders: list[str], names: tuple[str, ...]) -> None:
        self._folders = folders
        self._names = names

    def find_spec(self, name: str, path: object = None, target: object = None) -> "ModuleSpec | None":
        if name not in self._names:
            return None
        from importlib.machinery import PathFinder

        return PathFinder.find_spec(name, self._folders)


def _set_up_private_interpreter(package: str, folders: list[str]) -> None:
    import gc

    gc.set_threshold(_COLLECTION_THRESHOLD)
    sys.path += folders
    if not all(any(os.path.isdir(f"{folder}/{name}") for folder in folders) for name in _DEPENDENCIES):
        import site  # slow, since it runs .pth files: only for installs that are spread over several places

        site.main()
        site.addsitedir(site.getusersitepackages())
    if not os.path.isdir(f"{package}/api/__pycache__") and not os.access(package, os.W_OK):
        _keep_bytecode_in_cache()


def _keep_bytecode_in_cache() -> None:
    """The installer compiled nothing and this user cannot, so every start would parse the whole driver."""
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


def start(package: str, environment: str, shim: int, private: bool) -> None:
    """Make the driver importable and attach it to the library. `private` is true unless the host runs Python."""
    try:
        version = f"{sys.version_info.major}.{sys.version_info.minor}"
        folders = [os.path.dirname(package)]
        if os.path.exists(f"{package}/lib/editable.cfg"):
            folders.append(f"{environment}/lib/python{version}/site-packages")
        if private:
            _set_up_private_interpreter(package, folders)
        else:
            sys.meta_path.insert(0, _OwnPackages(folders, ("pumice",)))
            sys.meta_path.append(_OwnPackages(folders, (*_DEPENDENCIES, "_cffi_backend")))
        from pumice.abi import boundary

        boundary.attach(shim, private)
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".splitlines())
        os.write(2, f"pumice: cannot load the driver in {package}: {cause}\n".encode(errors="backslashreplace"))
