"""Saving against decision time: where each mark and label of the page's chart goes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from .ranking import Board, Row

WIDTH, HEIGHT = 900, 400
LEFT, RIGHT, TOP, BOTTOM = 58, 888, 14, 356
_LETTER, _LINE = 6.6, 13  # a label's size
_LONGEST_LABEL = 24
_QUICKEST_S = 1e-6

Box = tuple[float, float, float, float]


class Mark(NamedTuple):
    row: Row
    x: float
    y: float
    whisker: tuple[float, float]
    is_off_scale: bool
    label: str
    label_at: tuple[float, float]
    leader_to: tuple[float, float]


@dataclass(frozen=True)
class Chart:
    marks: list[Mark]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def lay_out(board: Board) -> Chart | None:
    points = {
        row: (math.log10(max(row.result.decision_s.mean, _QUICKEST_S)), row.result.saving.pct)
        for row in board.rows
        if not row.note and row.result.decision_s and row.result.saving.pct is not None
    }
    if not points:
        return None
    powers, savings = zip(*points.values(), strict=True)
    first, last = math.floor(min(powers) - 0.05), math.ceil(max(powers) + 0.3)
    # One policy that loses by far would squeeze all others into a line.
    top = max(*savings, *(row.result.saving.ci_high or 0.0 for row in points), 1.0)
    floor = min(0.0, *(saving for saving in savings if saving >= -2 * max(top, 5.0)), 0.0)
    low, high = floor - 0.1 * (top - floor), top + 0.14 * (top - floor)

    def x_of(power: float) -> float:
        return float(round(LEFT + (RIGHT - LEFT) * (power - first) / (last - first), 1))

    def y_of(saving: float) -> float:
        return round(float(BOTTOM - (BOTTOM - TOP) * (max(saving, low) - low) / (high - low)), 1)

    places = {row: (x_of(power), y_of(saving)) for row, (power, saving) in points.items()}
    taken: list[Box] = [(x - 6, y - 6, x + 6, y + 6) for x, y in places.values()]
    marks = []
    for row, (x, y) in places.items():
        saving, (_, ci_low, ci_high) = points[row][1], row.result.saving
        label = row.name if len(row.name) <= _LONGEST_LABEL else f"{row.name[:_LONGEST_LABEL]}…"
        label += f" ({saving:,.0f}%)" * (saving < low)
        taken.append(box := _free_box(x, y, _LETTER * len(label), taken))
        nearest = min(max(x, box[0]), box[2]), min(max(y, box[1]), box[3])
        whisker = (y, y) if ci_low is None or ci_high is None else (y_of(ci_low), y_of(ci_high))
        marks.append(Mark(row, x, y, whisker, saving < low, label, (box[0], box[3] - 3), nearest))
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high)
    return Chart(
        marks,
        [(x_of(power), _time(power)) for power in range(first, last + 1)],
        [(y_of(tick), f"{tick:z,g}") for tick in ticks if low <= tick <= high],
    )


def _free_box(x: float, y: float, width: float, taken: list[Box]) -> Box:
    """The nearest place for a label that covers nothing."""
    boxes = [
        (round(left, 1), y + rise - _LINE / 2, round(left + width, 1), y + rise + _LINE / 2)
        for rise in sorted(range(-12 * _LINE, 12 * _LINE + 1, _LINE), key=abs)
        for left in (x + 8, x - 8 - width)
    ]
    inside = [a for a in boxes if a[0] >= LEFT and a[2] <= WIDTH and a[1] >= 0 and a[3] <= BOTTOM]
    free = (
        a
        for a in inside
        if not any(a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for b in taken)
    )
    return next(free, boxes[0])


def _time(power: int) -> str:
    unit = max(-2, min(0, power // 3))
    return f"{10 ** (power - 3 * unit):,g} {('s', 'ms', 'µs')[-unit]}"
