"""The forest plot, for any list of ratios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from core.base.arrays import Floats
from core.records.result import Ratio, value_of
from core.report.content import Plot
from core.report.figures.drawing import NARROW, ems, ratio_axis, wrapped
from core.report.palette import Palette
from core.report.phrases import effect_text

LINE_INCHES = 0.135


@dataclass(frozen=True)
class Line:
    """One ratio for each panel. A line with none is a heading, and may have `remarks`."""

    label: str
    ratios: Sequence[Ratio] = ()
    strong: bool = False
    remarks: Sequence[str] = ()


def forest(
    name: str, title: str, lines: Sequence[Line], scales: Sequence[str], note: str = ""
) -> Plot:
    """`scales` names the panels. Every line has its own label, so colour tells nothing."""

    def draw(figure: Figure, palette: Palette) -> None:
        # With no room beside the bars, the figures go under the labels, and panels in a column.
        narrow, beside = ems(figure) <= NARROW, ems(figure) > 17 + 17 * len(scales)
        grid = figure.subplots(*((len(scales), 1) if narrow else (1, len(scales))), squeeze=False)
        for index, (axes, scale) in enumerate(zip(grid.ravel(), scales, strict=True)):
            labels = _labels(lines, index if narrow else None)
            heights, values = _heights(labels), [1.0]
            for row, label, line in zip(
                np.cumsum(heights) - heights / 2, labels, lines, strict=True
            ):
                weight = "bold" if line.strong or not line.ratios else "normal"
                if narrow or not index:
                    _beside(axes, label, 0, row, weight=weight, ha="right")
                if line.ratios:
                    values += _mark(
                        axes, row, line.ratios[index], line.strong, beside and not narrow, palette
                    )
                elif line.remarks:
                    _beside(
                        axes,
                        line.remarks[index],
                        int(beside and not narrow),
                        row,
                        inside=True,
                        size="small",
                        style="italic",
                        backgroundcolor=palette.paper,
                    )
            ratio_axis(axes, axes.xaxis, values, palette)
            axes.set(ylim=(heights.sum() + 0.04, -0.04), yticks=[])
            axes.set_xlabel(wrapped(scale, 20 if narrow else 64 // len(scales)))
            axes.spines["left"].set_visible(False)
        if narrow:
            figure.set_figheight(
                figure.get_figheight() * len(scales) * (0.8 + heights.sum()) / height
            )

    height = 0.62 + float(_heights(_labels(lines, None)).sum())
    return Plot(name, title, draw, height, f"Bars are 95% intervals. {note}".strip())


def _labels(lines: Sequence[Line], panel: int | None) -> list[str]:
    """With the figures of `panel`, if one is given."""
    if panel is None:
        return [wrapped(line.label, 44 if len(lines[-1].ratios) == 1 else 30) for line in lines]
    return [
        "\n".join([wrapped(line.label, 26), *map(effect_text, line.ratios[panel : panel + 1])])
        for line in lines
    ]


def _heights(labels: Sequence[str]) -> Floats:
    return np.array([0.055 + LINE_INCHES * (1 + text.count("\n")) for text in labels])


def _beside(
    axes: Axes, text: str, side: int, row: float, inside: bool = False, **look: str
) -> None:
    where, offset = ("axes fraction", "data"), (5 if side or inside else -5, 0)
    axes.annotate(text, (side, row), offset, where, "offset points", va="center").set(**look)


def _mark(
    axes: Axes, row: float, found: Ratio, strong: bool, figures: bool, palette: Palette
) -> list[float]:
    value = value_of(found)
    if figures or value is None:
        _beside(
            axes, effect_text(found), 1, row, weight="bold" if strong else "normal", size="small"
        )
    if found is None or value is None:
        return []
    ends, colour = [found.ci_low or value, found.ci_high or value], palette.accent
    axes.plot(ends, [row, row], color=colour if strong else palette.muted, lw=1.8 if strong else 1)
    axes.plot(value, row, "D" if strong else "s", color=colour, markersize=5.5 if strong else 4)
    return ends
