"""Figures of the weights, balance and imputed values."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from core.base.wording import ordinal
from core.diagnostics.balance import IMBALANCE
from core.records.diagnostics import Balance, GapWeightReport
from core.records.facts import Histogram, ImputedValues, Labels
from core.records.over_time import OverTime
from core.report.content import Plot
from core.report.figures.drawing import DASHES, arms, legend, panel_rows, panels, wrapped
from core.report.palette import Palette
from core.report.words import Words

MOST_PLOTTED = 24
Keys = list[tuple[str, str]]


def _shares(axes: Axes, histogram: Histogram, keys: Keys) -> None:
    pair = histogram.untreated, histogram.treated
    for shares, (name, colour), dashes in zip(pair, keys, DASHES, strict=True):
        axes.stairs(shares, histogram.edges, fill=True, color=colour, alpha=0.25)
        axes.stairs(shares, histogram.edges, color=colour, linestyle=dashes, label=name)
    _percent_axis(axes)


def _percent_axis(axes: Axes) -> None:
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])


def weights_plot(
    gaps: Mapping[str, GapWeightReport], labels: Labels, name: str = "weights"
) -> Plot:
    """A panel for each propensity score, and for each weight."""
    shown = [
        (n, "Chance of treatment", gap.propensity) for n, gap in gaps.items() if gap.propensity
    ]
    shown += [(title, "Weight", gap.histogram) for title, gap in gaps.items()]

    def draw(figure: Figure, palette: Palette) -> None:
        grid = panels(figure, len(shown))
        for axes, (title, what, histogram) in zip(grid, shown, strict=True):
            _shares(axes, histogram, arms(labels, palette))
            axes.set_xlabel(what)
            if len(gaps) > 1:
                axes.set_title(title)
        grid[0].set_ylabel("Share of the arm")
        legend(figure, grid[0])

    title, note = "The weights", ""
    if len(shown) > len(gaps):
        title = "Overlap of the arms, and the weights"
        note = "The chance of treatment is the propensity score. The arms should share its range."
    height = 2.5 if len(gaps) == 1 else 0.35 + 1.5 * panel_rows(len(shown))
    return Plot(name, title, draw, height, note)


def love_plot(rows: Sequence[Balance], labels: Labels, name: str = "balance") -> Plot:
    """A panel for each gap, with its terms before and after weighting."""
    terms: dict[str, dict[int, Balance]] = {}
    for row in rows:
        terms.setdefault(row.covariate, {})[row.event] = row
    note = f"Dashed lines mark ±{IMBALANCE}, the usual limit."
    if len(terms) > MOST_PLOTTED:
        size = {
            term: max(max(abs(r.before.smd or 0), 3 * abs(r.after.smd or 0)) for r in own.values())
            for term, own in terms.items()
        }
        worst = sorted(terms, key=size.__getitem__)[-MOST_PLOTTED:]
        note += f" These are the {MOST_PLOTTED} least balanced of {len(terms)} terms."
        terms = {term: own for term, own in terms.items() if term in worst}
    words, gaps = Words(labels), sorted({row.event for row in rows})
    on_purpose = {row.covariate for row in rows if row.by_design}
    names = [wrapped(words.name(t) + " (by design)" * (t in on_purpose)) for t in terms]
    heights = np.array([0.05 + 0.135 * (1 + text.count("\n")) for text in names])
    y = np.cumsum(heights) - heights / 2

    def draw(figure: Figure, palette: Palette) -> None:
        grid = figure.subplots(1, len(gaps), sharex=True, sharey=True, squeeze=False)[0]
        reach = 2 * IMBALANCE
        for axes, gap in zip(grid, gaps, strict=True):
            axes.axvline(0, color=palette.muted, linewidth=0.8)
            for limit in (-IMBALANCE, IMBALANCE):
                axes.axvline(limit, color=palette.muted, linewidth=0.8, linestyle="--")
            shown = [own.get(gap) for own in terms.values()]
            for side, mark, colour in (
                ("before", "x", palette.treated),
                ("after", "o", palette.accent),
            ):
                smds = np.array([row and getattr(row, side).smd for row in shown], dtype=float)
                axes.plot(smds, y, mark, color=colour, ms=5, label=f"{side.capitalize()} weighting")
                reach = np.nanmax(np.abs(smds), initial=reach)
            axes.grid(axis="y")
            if gaps[1:]:
                when = f"After {ordinal(gap - 1)} {words.event}" if gap > 1 else f"At {words.entry}"
                axes.set_title(wrapped(when, 22))
        grid[0].set_yticks(y, names)
        grid[0].set(xlim=(-1.1 * reach, 1.1 * reach), ylim=(heights.sum() + 0.03, -0.03))
        grid[(len(gaps) - 1) // 2].set_xlabel("Standardised mean difference")
        legend(figure, grid[0])

    height = 0.85 + 0.25 * bool(gaps[1:]) + float(heights.sum())
    return Plot(name, "Balance of the covariates, before and after weighting", draw, height, note)


def distribution_plot(row: Balance, labels: Labels) -> Plot:
    term = Words(labels).name(row.covariate)

    def draw(figure: Figure, palette: Palette) -> None:
        grid, keys = panels(figure, 2, sharey=True), arms(labels, palette)
        for axes, side, title in zip(
            grid, (row.before, row.after), ("Before", "After"), strict=True
        ):
            axes.set_title(f"{title} weighting")
            if side.histogram:
                _shares(axes, side.histogram, keys)
                axes.set_xlabel(wrapped(term, 36))
                continue
            bars = axes.bar([0, 1], side.means, 0.6, color=[colour for _, colour in keys])
            axes.bar_label(bars, fmt="{:.1%}")
            axes.set_xticks([0, 1], [wrapped(name, 16) for name, _ in keys])
            axes.margins(y=0.15)
            _percent_axis(axes)
        grid[0].set_ylabel("Share of the arm")
        legend(figure, grid[0])

    return Plot("distribution", f"Gap {row.event}: {term}", draw, 2.4)


def imputed_plot(values: Sequence[ImputedValues], labels: Labels) -> Plot:
    words = Words(labels)

    def draw(figure: Figure, palette: Palette) -> None:
        grid = panels(figure, len(values))
        keys = [("Observed", palette.muted), ("Imputed", palette.accent)]
        for axes, each in zip(grid, values, strict=True):
            _shares(axes, each.histogram, keys)
            axes.set_xlabel(wrapped(words.name(each.covariate), 24))
            if each.levels:
                names = [wrapped(words.level(each.covariate, level), 10) for level in each.levels]
                axes.set_xticks(range(len(names)), names)
        legend(figure, grid[0])

    note = "The two may differ where what is missing depends on other variables."
    height = 0.4 + 1.6 * panel_rows(len(values))
    return Plot("imputed-values", "Imputed beside observed values", draw, height, note)


def over_time_plot(found: OverTime, labels: Labels) -> Plot:
    words, leaving = Words(labels), any(arm.in_arm[-1] < 1 for arm in found.arms)

    def draw(figure: Figure, palette: Palette) -> None:
        grid = panels(figure, 1 + leaving)
        for arm, (name, colour), dashes in zip(
            found.arms, arms(labels, palette), DASHES, strict=True
        ):
            if leaving:
                grid[0].plot(
                    found.times[: len(arm.people) + 1],
                    arm.in_arm[: len(arm.people) + 1],
                    dashes,
                    color=colour,
                )
            median, high, largest = np.reshape(arm.quantiles, (-1, 3)).T
            edges = found.times[: len(median) + 1]
            grid[-1].stairs(high, edges, baseline=median, fill=True, color=colour, alpha=0.2)
            grid[-1].stairs(largest, edges, baseline=None, color=colour, ls=dashes, label=name)
        if leaving:
            grid[0].set(ylim=(0, 1.02), ylabel="Still in the arm")
            _percent_axis(grid[0])
        grid[-1].set(ylim=(0, None), ylabel="Weight, over its arm's mean")
        for axes in grid:
            axes.set(xlim=(0, found.times[-1]), xlabel=words.timed("Time since time zero"))
        legend(figure, grid[-1])

    title = "Who stays in their arm, and their weights" if leaving else "The weights over time"
    note = "Staying is by Kaplan-Meier, under the weights at time zero. " * leaving
    note += (
        "A line is the largest weight, and its band runs from the median to the 99th percentile."
    )
    return Plot("over-time", title, draw, 2.5, note)
