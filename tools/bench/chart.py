"""A comparison as an SVG bar chart: speed on each scene, with the fastest peer at 1."""

import math
from collections.abc import Iterator
from html import escape

from tools.bench.comparison import Comparison, SceneResult
from tools.bench.workloads import SCENES

WIDTH = 820
LEFT, RIGHT, TOP, BOTTOM = 190, 110, 84, 34
SUBJECT_BAR, PEER_BAR, GAP, HEADING = 15, 6, 12, 28
COLORS = ("#d9531e", "#56657a", "#8b9bb0", "#c0cad6")
INK = "#1f2630"


def draw_chart(comparison: Comparison) -> str:
    names = comparison.driver_names
    row_height = SUBJECT_BAR + PEER_BAR * (len(names) - 1) + GAP
    groups = comparison.groups()
    bottom = TOP + row_height * len(comparison.scenes) + HEADING * len(groups)
    longest = math.ceil(max(1, *(scene.speedup for scene in comparison.scenes)))
    unit = (WIDTH - LEFT - RIGHT) / longest
    title = f"{names[0]} beside the fastest peer on each scene"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {bottom + BOTTOM}" width="{WIDTH}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">',
        _rectangle(0, 0, WIDTH, bottom + BOTTOM, "#ffffff"),
        _text(20, 28, title, 'font-size="17" font-weight="bold"'),
        _text(20, 47, f"Frames a second relative to the fastest peer; longer is better. {comparison.machine}."),
        *_legend(names),
    ]
    for tick in range(0, longest + 1, math.ceil(longest / 10)):
        parts.append(_rectangle(LEFT + tick * unit, TOP - 4, 1, bottom - TOP, "#e2e6ec"))
        parts.append(_text(LEFT + tick * unit, bottom + 12, f"{tick}x", 'text-anchor="middle"'))
    top = TOP
    for name, group in groups.items():
        heading = f"{name}: {group.mean_speedup():.1f}x (geometric mean)"
        parts.append(_text(20, top + 17, heading, 'font-size="14" font-weight="bold"'))
        top += HEADING
        for scene in group.scenes:
            parts += _bars(scene, top, unit)
            top += row_height
    return "\n".join([*parts, "</svg>", ""])


def _legend(names: list[str]) -> Iterator[str]:
    for index, name in enumerate(names):
        x = LEFT + 130 * index
        yield _rectangle(x, 59, 11, 11, _color(index))
        yield _text(x + 16, 69, name)


def _bars(scene: SceneResult, top: float, unit: float) -> Iterator[str]:
    fastest = min(peer.frame_time for peer in scene.peers)
    yield _text(LEFT - 10, top + 19, SCENES[scene.scene], 'text-anchor="end"')
    label = f"{scene.speedup:.1f}x, {scene.subject.frame_time * 1000:.1f} ms"
    yield _text(LEFT + scene.speedup * unit + 6, top + 12, label, 'font-weight="bold"')
    for index, result in enumerate(scene.measurements.values()):
        height = PEER_BAR if index else SUBJECT_BAR
        yield _rectangle(LEFT, top, fastest / result.frame_time * unit, height - 1, _color(index))
        top += height


def _color(index: int) -> str:
    return COLORS[min(index, len(COLORS) - 1)]


def _rectangle(x: float, y: float, width: float, height: float, color: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{color}"/>'


def _text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(content)}</text>'
