"""The file from which the driver's own interpreter imports it, and the stand-ins that its modules use."""

import enum
import pickle
import shutil
import subprocess
import sys
import sysconfig
import typing

import pytest

import pumice
from native_shim import bundling
from pumice.abi import stand_ins, vk

PROGRAM = """
import sys
sys.path += sys.argv[1:]
from pumice.abi.bundle import Bundle
sys.meta_path.insert(0, Bundle(sys.argv[1] + "/pumice"))
from pumice.api import binding, descriptors, device, drawing, images, instance, physical_device, pipelines, submission
from pumice.abi import errors
costly = {"typing", "enum", "re", "dataclasses", "pumice.abi.vk", "pumice.abi.spv"}
print(errors.DeviceLost.result, sorted(costly & set(sys.modules)))
"""


def test_it_spares_a_first_frame_the_costly_modules_and_gives_way_to_an_edit(tmp_path):
    def run():
        command = [sys.executable, "-ISBc", PROGRAM, tmp_path, sysconfig.get_path("platlib")]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    package = shutil.copytree(pumice.__path__[0], tmp_path / "pumice", ignore=shutil.ignore_patterns("__pycache__"))
    bundling.write(package)
    errors = package / "abi" / "errors.py"
    errors.touch()  # as an installer does
    assert run() == f"{vk.ERROR_DEVICE_LOST} []\n"

    errors.write_text(errors.read_text().replace("vk.ERROR_DEVICE_LOST", "vk.ERROR_UNKNOWN    "))
    assert run() == f"{vk.ERROR_UNKNOWN} ['pumice.abi.vk']\n"


class Point(stand_ins.NamedTuple):
    x: int
    label: str = "origin"


def test_a_stand_in_for_a_named_tuple_behaves_as_one():
    def facts(kind):
        point = kind(label="a", x=1)
        with pytest.raises(ValueError, match="unexpected field"):
            point._replace(y=2)
        with pytest.raises(TypeError):
            kind()
        changed, fields = point._replace(x=3), (kind._fields, kind._field_defaults)
        return repr(point), point.label, changed, changed._asdict(), kind._make([1, "b"]), hash(point), fields

    real = typing.NamedTuple("Point", [("x", int), ("label", str)])  # noqa: UP014 - it needs the same name
    real._field_defaults = {"label": "origin"}
    assert facts(Point) == facts(real)
    assert Point(2) == pickle.loads(pickle.dumps(Point(2))) == (2, "origin")


def test_a_stand_in_for_an_enum_behaves_as_one():
    def facts(base):
        class Stage(base):
            FIRST = 0
            SECOND = 1

        with pytest.raises(ValueError, match="is not a valid"):
            Stage(2)
        return len(Stage), [(each.name, each.value) for each in Stage], Stage(1) is Stage.SECOND, f"{Stage.SECOND}"

    assert facts(stand_ins.IntEnum) == facts(enum.IntEnum)
