"""The benchmark's scenes at a small size: Pumice agrees with lavapipe, and with itself to the byte."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from tools.bench import checks, pixels
from tools.bench.chart import draw_chart
from tools.bench.comparison import Comparison, SceneResult
from tools.bench.drivers import PUMICE, Driver, installed_peers
from tools.bench.measure import Job, Measurement, render
from tools.bench.outputs import Output, agrees, differing_share
from tools.bench.report import format_report
from tools.bench.workloads import COMMAND_SCENES, SCENES, Workload
from tools.common import pumice_manifest


def small(scene):
    return Workload(scene, width=320, height=180)


@pytest.fixture(scope="module")
def pumice():
    return Driver(PUMICE, pumice_manifest())


@pytest.mark.parametrize("scene", SCENES)
def test_a_scene_agrees_with_lavapipe(pumice, scene):
    reference = render(Job(installed_peers()[0], small(scene)))
    assert reference.values().std() > 0
    assert agrees(differing_share(render(Job(pumice, small(scene))), reference), reference)


@pytest.mark.parametrize("scene", ["textures", "lit", "matmul"])
def test_output_is_identical_across_threads_and_cpus(pumice, scene):
    finding = checks.identity([small(scene)], pumice, ["haswell"])
    assert finding.passed, finding.table


@pytest.mark.parametrize("scene", COMMAND_SCENES)
def test_a_scene_of_small_commands_is_valid(pumice, scene, tmp_path):
    log = tmp_path / "log.txt"
    (tmp_path / "vk_layer_settings.txt").write_text(
        f"khronos_validation.log_filename = {log}\nkhronos_validation.report_flags = error\n"
        "khronos_validation.debug_action = VK_DBG_LAYER_ACTION_LOG_MSG\n"
    )
    layer = {"VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation", "VK_LAYER_SETTINGS_PATH": str(tmp_path)}
    render(Job(pumice.with_settings(**layer), small(scene)))
    assert log.read_text() == ""


def test_pixels_are_compared_with_saved_hashes(pumice, tmp_path):
    path, workloads = tmp_path / "hashes.json", [small("copies"), small("submits")]
    pixels.save(workloads, pumice, path)
    assert pixels.compare(workloads, pumice, path).passed
    first, _ = json.loads(path.read_text())
    path.write_text(json.dumps({first: "0"}))
    finding = pixels.compare(workloads, pumice, path)
    assert not finding.passed
    assert "DIFFERENT" in finding.table
    assert "NOT RECORDED" in finding.table


def test_pushed_descriptors_draw_what_written_ones_do(pumice):
    pushed = small("descriptors")
    assert render(Job(pumice, pushed)) == render(Job(pumice, replace(pushed, push_descriptors=False)))


def test_wrong_output_does_not_agree():
    picture = Output(bytes(400), "rgba8", 10, 10)
    assert not agrees(differing_share(replace(picture, data=bytes([9] * 8) + bytes(392)), picture), picture)
    numbers = Output(np.ones(400, np.float32).tobytes(), "float", 20, 20)
    with_nan = replace(numbers, data=np.float32("nan").tobytes() + numbers.data[4:])
    assert not agrees(differing_share(with_nan, numbers), numbers)


def result(scene, *times):
    measurements = [Measurement("device", time, time, time, 1) for time in times]
    return SceneResult(scene, dict(zip([PUMICE, "a<b", "c"], measurements, strict=True)), 0)


def test_each_group_has_its_own_mean():
    comparison = Comparison("machine", [result("copies", 1, 9, 9), result("lit", 1, 2, 5), result("passes", 1, 4, 4)])
    means = {title: group.mean_speedup() for title, group in comparison.groups().items()}
    assert means == pytest.approx({"Heavy work": 2, "Small commands": 6})
    assert "Small commands: geometric mean" in format_report(comparison)
    assert "Small commands: 6.0x" in draw_chart(comparison)


def test_a_ratio_is_against_the_fastest_peer_on_each_scene(tmp_path):
    Comparison("machine", [result("lit", 1, 2, 5), result("nbody", 1, 9, 8)]).save(tmp_path / "saved.json")
    comparison = Comparison.load(tmp_path / "saved.json")
    assert comparison.mean_speedup() == pytest.approx(4)
    assert comparison.mean_speedup(without_best=True) == pytest.approx(2)
    assert "a<b" in ElementTree.fromstring(draw_chart(comparison)).itertext()
