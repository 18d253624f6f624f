"""Draws size against time, for packing and for unpacking, as one SVG."""

import math
from dataclasses import dataclass

WIDTH, HEIGHT = 470, 380
LEFT, RIGHT, TOP, BOTTOM = 56, 22, 44, 48
OURS, THEIRS = "#0b63ce", "#555"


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
        elif point not in ours or point.name == "bsar -1":
            parts.append(text(at_x, at_y - 9, point.name, style))
    return parts


def draw(points: list[Point], input_megabytes: float) -> str:
    size = f'width="{2 * WIDTH}" height="{HEIGHT}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        f'<rect {size} fill="#fff"/>',
        *panel(points, 0, f"Packing {input_megabytes:.0f} MB on two cores"),
        *panel(points, 1, "Unpacking it"),
        "</svg>\n",
    ]
    return "\n".join(parts)
