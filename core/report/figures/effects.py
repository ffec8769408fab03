"""Figures of the treatment effect over time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from core.records.burden import Band, Burden
from core.records.facts import Labels
from core.records.result import GapCurves
from core.report.content import Plot
from core.report.figures.drawing import (
    arms,
    legend,
    numbers_below,
    panel_rows,
    panels,
    ratio_axis,
    step_band,
    wrapped,
)
from core.report.palette import Palette
from core.report.words import Words

BANDS = "Bands are pointwise 95% intervals."


def burden_plot(burden: Burden, labels: Labels, name: str = "mean-count") -> Plot:
    words, deaths = Words(labels), burden.arms[0].survival is not None

    def draw(figure: Figure, palette: Palette) -> None:
        axes = panels(figure, 1 + deaths)
        for z, (arm, key) in enumerate(zip(burden.arms, arms(labels, palette), strict=True)):
            for panel, band in zip(axes, (arm.counts, arm.survival), strict=False):
                if band:
                    step_band(panel, band, z, *key)
        axes[0].set(ylim=(0, None), ylabel=wrapped(f"Mean {words.events} per subject", 20))
        if deaths:
            axes[1].set(ylim=(0, 1.02), ylabel="Alive")
            axes[1].yaxis.set_major_formatter(PercentFormatter(1))
        for panel in axes:
            panel.set_xlabel(words.timed(f"Time since {words.entry}"))
            numbers_below(panel, burden.ticks, [arm.followed for arm in burden.arms], palette)
        legend(figure, axes[0])

    title = f"Mean number of {words.events}" + ", and survival" * deaths + ", after weighting"
    still = "followed and still in their arm" if burden.staying else "followed"
    return Plot(name, title, draw, 2.75, f"{BANDS} Under the axis: the numbers {still}.")


def curves_plot(curves: Sequence[GapCurves], labels: Labels, from_zero: bool = False) -> Plot:
    words, clock = Words(labels), "Time since time zero" if from_zero else "Time in gap"

    def draw(figure: Figure, palette: Palette) -> None:
        grid = panels(figure, len(curves), sharey=True)
        for axes, gap in zip(grid, curves, strict=True):
            for z, key in enumerate(arms(labels, palette)):
                step_band(axes, gap.survival[z], z, *key)
            axes.axvline(gap.time, color=palette.muted, linewidth=0.8, linestyle=":")
            axes.set(ylim=(0, 1.02), title=f"Gap {gap.event}", xlabel=words.timed(clock))
            step = 1 + (len(curves) > 2 and len(gap.ticks) > 4)
            numbers_below(axes, gap.ticks[::step], [n[::step] for n in gap.at_risk], palette)
        grid[0].set_ylabel(wrapped(f"Share free of {words.event}", 24))
        legend(figure, grid[0])

    title = f"Time to the next {words.event}: weighted Kaplan-Meier curves"
    note = f"{BANDS} Risks are compared at the dotted line. Under the axis: the numbers at risk."
    return Plot("curves", title, draw, 0.35 + 2.1 * panel_rows(len(curves)), note)


def _ratio_band(axes: Axes, band: Band, palette: Palette) -> None:
    axes.fill_between(band.at, band.low, band.high, color=palette.accent, alpha=0.18, linewidth=0)
    axes.plot(band.at, band.value, "o-", color=palette.accent, markersize=3, linewidth=1.2)
    ratio_axis(axes, axes.yaxis, [1.0, *band.low, *band.high], palette)


def ratio_over_time_plot(curves: Sequence[GapCurves], labels: Labels) -> Plot:
    def draw(figure: Figure, palette: Palette) -> None:
        grid = panels(figure, len(curves))
        for axes, gap in zip(grid, curves, strict=True):
            _ratio_band(axes, gap.hr_over_time, palette)
            axes.set(
                title=f"Gap {gap.event}", xlabel=Words(labels).timed("Time limit"), xlim=(0, None)
            )
            axes.locator_params(axis="x", nbins=3)
        grid[0].set_ylabel("Hazard ratio")

    title = "The hazard ratio under other time limits"
    return Plot("hazard-ratio-over-time", title, draw, 0.2 + 1.55 * panel_rows(len(curves)), BANDS)


def truncation_plot(band: Band) -> Plot:
    def draw(figure: Figure, palette: Palette) -> None:
        axes = figure.subplots()
        _ratio_band(axes, band, palette)
        axes.set(
            xlabel="Percent of treatment weights capped in each tail", ylabel="Pooled hazard ratio"
        )

    return Plot(
        "truncation",
        "The pooled estimate as the weights are truncated",
        draw,
        1.8,
        "With robust 95% intervals. Heavier truncation lets confounding back in.",
    )
