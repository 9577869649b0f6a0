"""PUMICE_RELEASE offers exactly what a release did. The records were made from the releases themselves."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from harness import Gpu, VkError, struct, vk
from pumice import settings
from pumice.device import offer


def answers(release):
    command = [sys.executable, "-m", "tools.support", "--record"]
    variables = os.environ | {"PUMICE_RELEASE": release}
    return json.loads(subprocess.check_output(command, env=variables, cwd=Path(__file__).parents[2]))


def recorded(release):
    return json.loads((Path(offer.__file__).with_name("releases") / f"{release}.json").read_text())


@pytest.mark.parametrize("release", settings.RELEASES)
def test_the_device_answers_as_the_release_did(release):
    assert answers(release) == recorded(release)


@pytest.mark.parametrize("release", settings.RELEASES)
def test_nothing_that_a_release_offered_is_gone(release):
    now, then = answers(""), recorded(release)
    assert set(then["extensions"]) <= set(now["extensions"])
    assert set(then["features"]) <= set(now["features"])
    for number, flags in then["formats"].items():
        assert [old & new for old, new in zip(flags, now["formats"][number], strict=True)] == flags


def test_images_of_a_later_format_are_not_offered():
    query = (vk.FORMAT_ETC2_R8G8B8_UNORM_BLOCK, vk.IMAGE_TYPE_2D, 0, vk.IMAGE_USAGE_SAMPLED_BIT, 0)
    with Gpu(device=False) as gpu:
        assert gpu.vkGetPhysicalDeviceImageFormatProperties(*query).maxMipLevels
    with Gpu(device=False, env={"PUMICE_RELEASE": "0.1.0"}) as gpu, pytest.raises(VkError, match="FORMAT_NOT_SUP"):
        gpu.vkGetPhysicalDeviceImageFormatProperties(*query)


def test_a_later_extension_or_feature_cannot_be_enabled():
    with Gpu(direct=True, device=False, env={"PUMICE_RELEASE": "0.1.0"}) as gpu:
        with pytest.raises(VkError, match="EXTENSION_NOT_PRESENT"):
            gpu.create_device(["VK_EXT_custom_border_color"])
        with pytest.raises(VkError, match="FEATURE_NOT_PRESENT"):
            gpu.create_device(
                features=[struct("VkPhysicalDeviceFeatures2", features={"textureCompressionETC2": 1})],
                all_features=False,
            )


def test_an_unknown_release_is_refused_with_the_known_ones():
    with pytest.raises(settings.SettingError, match=r"PUMICE_RELEASE='0\.0\.9' is not valid.*0\.1\.0"):
        settings.parse({"PUMICE_RELEASE": "0.0.9"}.get)
