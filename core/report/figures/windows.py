"""A design's windows around time zero."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from matplotlib.figure import Figure

from core.report.content import Plot
from core.report.figures.drawing import wrapped
from core.report.palette import Palette

SHORTEST, ROW, LINE = 0.55, 0.13, 0.14  # of the longest bar; inches


@dataclass(frozen=True)
class Window:
    """It `reaches` from time zero: back if negative, and nowhere if 0. Only the order is drawn."""

    title: str
    reaches: float
    length: str
    role: Literal["eligibility", "measurement", "follow-up"]


def windows_plot(windows: Sequence[Window]) -> Plot:
    back = sorted({-each.reaches for each in windows if each.reaches < 0})
    names = [wrapped(each.title, 36) for each in windows]
    row = ROW + LINE * max(1 + name.count("\n") for name in names)

    def extent(window: Window) -> float:
        if window.reaches >= 0:
            return 0.8 * (window.reaches > 0)
        return -1 + (1 - SHORTEST) * (1 - (back.index(-window.reaches) + 1) / len(back))

    def draw(figure: Figure, palette: Palette) -> None:
        axes = figure.subplots()
        colours = {"eligibility": palette.untreated, "measurement": palette.muted}
        for y, window in enumerate(windows):
            end, colour = extent(window), colours.get(window.role, palette.accent)
            if not end:
                axes.plot(0, y, "D", color=colour, markersize=5)
                axes.text(-0.04, y, window.length, ha="right", va="center")
                continue
            axes.barh(y, end, 0.2 / row, color=colour, alpha=0.25)
            axes.text(end / 2, y, window.length, ha="center", va="center")
            if math.isinf(window.reaches):
                axes.plot(end, y, "<", color=colour, markersize=6)
        axes.axvline(0, color=palette.ink, linewidth=0.9)
        axes.set_yticks(range(len(windows)), names)
        axes.set_xticks([-0.5, 0, 0.4], ["Before", "Time zero", "After"])
        axes.set(xlim=(-1.04, 0.82), ylim=(len(windows) - 0.5, -0.5))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)

    height = 0.35 + row * len(windows)
    return Plot("windows", "The windows around time zero", draw, height, "Not to scale.")
