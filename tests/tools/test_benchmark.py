"""The benchmark's scenes at a small size: Pumice agrees with lavapipe, and with itself to the byte."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from tools.bench import checks
from tools.bench.chart import draw_chart
from tools.bench.comparison import Comparison, SceneResult
from tools.bench.drivers import PUMICE, Driver, installed_peers
from tools.bench.measure import Job, Measurement, render
from tools.bench.outputs import Output, agrees, differing_share
from tools.bench.workloads import SCENES, Workload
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


def test_wrong_output_does_not_agree():
    picture = Output(bytes(400), "rgba8", 10, 10)
    assert not agrees(differing_share(replace(picture, data=bytes([9] * 8) + bytes(392)), picture), picture)
    numbers = Output(np.ones(400, np.float32).tobytes(), "float", 20, 20)
    with_nan = replace(numbers, data=np.float32("nan").tobytes() + numbers.data[4:])
    assert not agrees(differing_share(with_nan, numbers), numbers)


def test_a_ratio_is_against_the_fastest_peer_on_each_scene(tmp_path):
    def result(scene, *times):
        measurements = [Measurement("device", time, time, time, 1) for time in times]
        return SceneResult(scene, dict(zip([PUMICE, "a<b", "c"], measurements, strict=True)), 0)

    Comparison("machine", [result("lit", 1, 2, 5), result("nbody", 1, 9, 8)]).save(tmp_path / "saved.json")
    comparison = Comparison.load(tmp_path / "saved.json")
    assert comparison.mean_speedup() == pytest.approx(4)
    assert comparison.mean_speedup(without_best=True) == pytest.approx(2)
    assert "a<b" in ElementTree.fromstring(draw_chart(comparison)).itertext()
