"""Draws the benchmarks' charts as SVG: size against time, and size by kind of file."""

import math
from dataclasses import dataclass

WIDTH, HEIGHT = 470, 380
LEFT, RIGHT, TOP, BOTTOM = 56, 22, 44, 48
OURS, THEIRS = "#0b63ce", "#555"
BAR_COLOURS = [OURS, "#7db3f2", THEIRS, "#b5b5b5"]


@dataclass(frozen=True)
class Point:
    name: str
    megabytes: float
    seconds: tuple[float, float]


def text(x: float, y: float, words: str, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{words}</text>'


def panel(points: list[Point], side: int, title: str) -> list[str]:
    times = [point.seconds[side] for point in points]
    first, last = math.log(min(times) / 1.4), math.log(max(times) * 1.9)
    low = math.floor(min(point.megabytes for point in points) / 5 - 0.2) * 5
    high = math.ceil(max(point.megabytes for point in points) / 5 + 0.2) * 5
    left, right, bottom = side * WIDTH + LEFT, (side + 1) * WIDTH - RIGHT, HEIGHT - BOTTOM

    def x(seconds: float) -> float:
        return left + (math.log(seconds) - first) / (last - first) * (right - left)

    def y(megabytes: float) -> float:
        return bottom - (megabytes - low) / (high - low) * (bottom - TOP)

    middle = (left + right) / 2
    parts = [
        text(middle, 24, title, 'text-anchor="middle" font-weight="bold" font-size="14"'),
        text(middle, HEIGHT - 10, "seconds (log scale); down and left is better"),
        text(left - 8, TOP - 14, "MB", 'text-anchor="end"'),
    ]
    for size in range(low, high + 1, 5):
        parts.append(f'<path d="M{left} {y(size):.1f}H{right}" stroke="#e2e2e2"/>')
        parts.append(text(left - 8, y(size) + 4, str(size), 'text-anchor="end"'))
    for tick in [step * 10.0**power for power in range(-2, 4) for step in (1, 2, 5)]:
        if left <= x(tick) <= right:
            parts.append(f'<path d="M{x(tick):.1f} {TOP}V{bottom}" stroke="#e2e2e2"/>')
            parts.append(text(x(tick), bottom + 17, f"{tick:g}"))
    ours = [point for point in points if point.name.startswith("bsar")]
    line = " ".join(f"{x(point.seconds[side]):.1f},{y(point.megabytes):.1f}" for point in ours)
    parts.append(f'<polyline points="{line}" fill="none" stroke="{OURS}" stroke-width="1.5"/>')
    for point in points:
        at_x, at_y = x(point.seconds[side]), y(point.megabytes)
        colour = OURS if point in ours else THEIRS
        parts.append(f'<circle cx="{at_x:.1f}" cy="{at_y:.1f}" r="4" fill="{colour}"/>')
        style = f'text-anchor="middle" fill="{colour}"'
        if point.name in ("bsar -5", "bsar -9"):
            parts.append(text(at_x, at_y + 19, point.name, style))
        elif point.name == "7-Zip":
            # xz is close by, just above it.
            parts.append(text(at_x + 14, at_y + 17, point.name, style))
        elif point.name == "bsar -1":
            # The line from -0 comes down just above it.
            parts.append(text(at_x - 28, at_y + 4, point.name, style))
        elif point not in ours or point.name == "bsar -0":
            parts.append(text(at_x, at_y - 9, point.name, style))
    return parts


def picture(width: int, height: int, parts: list[str]) -> str:
    size = f'width="{width}" height="{height}"'
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    )
    return "\n".join([head, f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"])


def draw(points: list[Point], input_megabytes: float) -> str:
    packing = panel(points, 0, f"Packing {input_megabytes:.0f} MB on two cores")
    return picture(2 * WIDTH, HEIGHT, packing + panel(points, 1, "Unpacking it"))


def draw_kinds(shares: dict[str, dict[str, float]]) -> str:
    """Draws a group of bars for each kind. `shares` has each tool's sizes, by kind."""
    width, height, top, bottom = 2 * WIDTH, 330, 56, 300
    kinds = list(next(iter(shares.values())))
    step = (width - LEFT - RIGHT) / len(kinds)
    bar = step / (len(shares) + 0.8)

    def y(share: float) -> float:
        return bottom - share * (bottom - top)

    title = "Packed size as a share of the input; lower is better"
    parts = [text(LEFT, 24, title, 'font-weight="bold" font-size="14"')]
    for percent in range(0, 101, 25):
        parts.append(f'<path d="M{LEFT} {y(percent / 100):.1f}H{width - RIGHT}" stroke="#e2e2e2"/>')
        parts.append(text(LEFT - 8, y(percent / 100) + 4, f"{percent}%", 'text-anchor="end"'))
    parts += [text(LEFT + (at + 0.5) * step, bottom + 18, kind) for at, kind in enumerate(kinds)]
    for place, (tool, by_kind) in enumerate(shares.items()):
        fill = f'fill="{BAR_COLOURS[place]}"'
        key = width - RIGHT - 85 * (len(shares) - place)
        parts.append(f'<rect x="{key}" y="13" width="12" height="12" {fill}/>')
        parts.append(text(key + 17, 24, tool, 'text-anchor="start"'))
        for at, share in enumerate(by_kind.values()):
            x = LEFT + at * step + (place + 0.4) * bar
            size = f'width="{bar - 1:.1f}" height="{bottom - y(share):.1f}"'
            parts.append(f'<rect x="{x:.1f}" y="{y(share):.1f}" {size} {fill}/>')
            style = 'text-anchor="middle" font-size="9"'
            parts.append(text(x + bar / 2, y(share) - 3, f"{100 * share:.0f}", style))
    return picture(width, height, parts)
