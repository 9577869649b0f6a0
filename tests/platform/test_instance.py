"""What the driver says about itself, and which commands it hands out."""

import json
import os
import subprocess

import pytest

from harness import LIBRARY_FOLDER, MANIFEST, Gpu, VkError, ffi, struct, text, vk
from pumice.abi import boundary, discovery, extensions, native, registry
from pumice.abi.structs import member_names
from pumice.device import features, properties
from tools import support

BOTH_MODES = pytest.mark.parametrize("direct", [False, True], ids=["loader", "direct"])


def names(listed):
    return {text(extension.extensionName) for extension in listed}


def test_vulkaninfo_runs_to_the_end():
    env = {"VK_ICD_FILENAMES": str(MANIFEST), "PATH": os.environ["PATH"]}
    done = subprocess.run(["vulkaninfo", "--show-formats"], env=env, capture_output=True, text=True, check=True)
    assert "= Pumice" in done.stdout
    assert "FORMAT_D32_SFLOAT" in done.stdout
    assert "pumice:" not in done.stderr


def test_the_manifest_and_the_device_agree_on_the_version(gpu):
    version = gpu.vkGetPhysicalDeviceProperties().apiVersion
    assert json.loads(MANIFEST.read_text())["ICD"]["api_version"] == f"1.{version >> 12 & 0x3FF}.{version & 0xFFF}"


def test_every_advertised_command_is_implemented():
    offered = {*extensions.INSTANCE, *extensions.DIRECT_MODE_INSTANCE, *extensions.DEVICE}
    offered |= {f"VK_VERSION_1_{minor}" for minor in range(4)}
    commands = {registry.ALIASES.get(name, name) for name, by in registry.PROVIDERS.items() if offered & set(by)}
    assert commands - set(discovery.modules_by_command()) == set()
    for name in commands:
        function = discovery.implementation(name)
        if boundary.is_native(name):
            assert function() != 0, name
        else:
            assert function.__code__.co_argcount == len(registry.COMMANDS[name][3]), name


def test_every_listed_feature_and_property_is_a_real_member():
    structs = [*registry.STRUCT_NAMES.values(), "VkPhysicalDeviceFeatures"]
    members = {member for name in structs for member in member_names(ffi.new(f"{name} *"))}
    assert {*features.SUPPORTED, *properties.EXTENDED} - members == set()


@BOTH_MODES
def test_android_surfaces_exist_only_in_direct_mode(direct, monkeypatch):
    monkeypatch.setenv("VK_ICD_FILENAMES", str(MANIFEST))
    with Gpu(direct=direct, device=False) as gpu:
        assert ("VK_KHR_android_surface" in names(gpu.vkEnumerateInstanceExtensionProperties(None))) == direct


def test_commands_are_handed_out_by_level_and_extension():
    with Gpu(direct=True, extensions=["VK_KHR_maintenance1"]) as gpu:
        by_instance, by_device = gpu.raw.get_instance_proc_addr, gpu.raw.vkGetDeviceProcAddr
        assert by_instance(0, b"vkCreateInstance")
        assert not by_instance(0, b"vkCreateDevice")
        assert not by_instance(gpu.instance, b"vkCreateInstance")
        assert not by_instance(gpu.instance, b"vkCreateHeadlessSurfaceEXT")
        assert not by_instance(gpu.instance, b"vkCreateWaylandSurfaceKHR")
        assert not by_instance(gpu.instance, b"ANativeWindow_lock")
        assert by_instance(gpu.instance, b"vkCreateSwapchainKHR")
        assert by_device(gpu.device, "vkTrimCommandPoolKHR") == by_device(gpu.device, "vkTrimCommandPool") != 0
        for name in ("vkCreateSwapchainKHR", "vkCreateDevice", "vkCmdPushDescriptorSetKHR", "vkNothing", "\xe9"):
            assert not by_device(gpu.device, name), name


def test_the_loader_gets_only_physical_device_commands_from_its_special_query():
    icd = native.dlopen(str(LIBRARY_FOLDER / "libpumice.so"))
    query = native.function(native.symbol("vk_icdGetPhysicalDeviceProcAddr", icd), "uint64_t(*)(uint64_t, char *)")
    with Gpu(direct=True, device=False) as gpu:
        assert query(gpu.instance, b"vkAcquireWinrtDisplayNV")
        assert not query(gpu.instance, b"vkCmdDraw")
        assert not query(gpu.instance, b"vkCreateAndroidSurfaceKHR")


@BOTH_MODES
def test_a_short_array_gives_incomplete(direct):
    with Gpu(direct=direct, device=False) as gpu:
        count, out = ffi.new("uint32_t *", 2), ffi.new("VkExtensionProperties[3]")
        assert gpu.raw.vkEnumerateDeviceExtensionProperties(gpu.physical_device, None, count, out) == vk.INCOMPLETE
        assert (count[0], bool(text(out[1].extensionName)), text(out[2].extensionName)) == (2, True, "")


def test_unsupported_features_and_extensions_are_refused_by_name(capfd):
    sparse = struct("VkPhysicalDeviceFeatures2", features={"sparseBinding": True})
    cases = [
        ({"features": [sparse]}, vk.ERROR_FEATURE_NOT_PRESENT, "sparseBinding"),
        ({"extensions": ["VK_KHR_ray_query"]}, vk.ERROR_EXTENSION_NOT_PRESENT, "VK_KHR_ray_query"),
    ]
    with Gpu(direct=True, device=False) as gpu:
        for options, result, name in cases:
            with pytest.raises(VkError) as failure:
                gpu.create_device(all_features=False, **options)
            assert failure.value.result == result
            assert capfd.readouterr().err == f"pumice: vkCreateDevice: not supported: {name}\n"


@pytest.mark.parametrize(("engine", "minor"), [("wgpu-hal", 1), ("another", 4)])
def test_wgpu_is_never_shown_the_conformance_version(engine, minor):
    with Gpu(device=False, engine=engine) as gpu:
        assert gpu.vkGetPhysicalDeviceProperties().apiVersion >> 12 & 0x3FF == minor
        assert ("VK_KHR_driver_properties" in names(gpu.vkEnumerateDeviceExtensionProperties(None))) == (minor == 4)


@pytest.mark.parametrize(("engine", "offered"), [("IREE", False), ("another", True)])
def test_iree_is_not_offered_the_import_that_it_misaligns(engine, offered):
    with Gpu(device=False, engine=engine) as gpu:
        assert ("VK_EXT_external_memory_host" in names(gpu.vkEnumerateDeviceExtensionProperties(None))) == offered


@BOTH_MODES
def test_a_programs_debug_message_reaches_its_messenger_once(direct):
    heard = []

    @ffi.callback("uint32_t(uint32_t, uint32_t, VkDebugUtilsMessengerCallbackDataEXT *, void *)")
    def listen(severity, kinds, data, user_data):
        heard.append(text(data.pMessage))
        return 0

    warning, error = vk.DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT, vk.DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
    kind = vk.DEBUG_UTILS_MESSAGE_TYPE_PERFORMANCE_BIT_EXT
    with Gpu(direct=direct, validate=False, device=False, instance_extensions=["VK_EXT_debug_utils"]) as gpu:
        gpu.vkCreateDebugUtilsMessengerEXT({"messageSeverity": warning, "messageType": kind, "pfnUserCallback": listen})
        gpu.vkSubmitDebugUtilsMessageEXT(warning, kind, {"pMessage": "wanted"})
        gpu.vkSubmitDebugUtilsMessageEXT(error, kind, {"pMessage": "filtered"})
    assert heard == ["wanted"]


def test_the_support_page_is_current():
    assert support.PAGE.read_text(encoding="utf-8") == support.page(), "run `make support`"
