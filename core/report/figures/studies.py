"""Figures of a simulation study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from core.base.wording import percent
from core.estimation.inference import Z_95
from core.records.scenario import Design
from core.records.study_result import Cell, Measure, SizePlan
from core.report.content import Plot
from core.report.figures.drawing import legend
from core.report.palette import Palette

STYLES = ("o-", "s--", "^:", "D-.")
HR_LABEL = "Marginal hazard ratio, gap 1"


def _bars(
    axes: Axes,
    at: Sequence[float],
    measures: Sequence[Measure | None],
    k: int,
    colour: str,
    label: str,
    share: bool,
) -> None:
    """The bars of a `share` stop at 0 and 1."""
    values = np.array([(m.value, m.error) if m else (np.nan, np.nan) for m in measures])
    style = STYLES[k % len(STYLES)]
    middle, reach = values[:, 0], Z_95 * values[:, 1]
    sides = [np.minimum(reach, middle), np.minimum(reach, 1 - middle)] if share else [reach, reach]
    axes.errorbar(at, middle, np.array(sides), fmt=style, color=colour, label=label, lw=1, ms=4)


def _by_prevalence(cells: Sequence[Cell]) -> dict[float, list[Cell]]:
    groups: dict[float, list[Cell]] = {}
    for cell in sorted(cells, key=lambda cell: cell.marginal_hr_1):
        groups.setdefault(cell.prevalence, []).append(cell)
    return groups


def performance_plots(cells: Sequence[Cell], view: int) -> list[Plot]:
    groups = _by_prevalence(cells)

    def line(axes: Axes, group: list[Cell], name: str, k: int, colour: str, label: str) -> None:
        measures = [cell.views[view].measures.get(name) for cell in group]
        _bars(
            axes,
            [cell.marginal_hr_1 for cell in group],
            measures,
            k,
            colour,
            label,
            name == "coverage",
        )
        axes.set_xlabel(HR_LABEL)

    def accuracy(figure: Figure, palette: Palette) -> None:
        bias, coverage = figure.subplots(1, 2)
        for k, (prevalence, group) in enumerate(groups.items()):
            colour, label = (palette.accent, palette.ink)[k % 2], f"{percent(prevalence)} treated"
            line(bias, group, "bias", k, colour, label)
            line(coverage, group, "coverage", k, colour, label)
        bias.axhline(0, color=palette.muted, linewidth=0.8)
        bias.set_ylabel("Bias of the log HR")
        coverage.axhline(0.95, color=palette.muted, linewidth=0.8)
        coverage.set_ylabel("Coverage of the 95% interval")
        coverage.yaxis.set_major_formatter(PercentFormatter(1))
        legend(figure, bias)

    def errors(figure: Figure, palette: Palette) -> None:
        panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
        kinds = [("ese", palette.ink, "Empirical (ESE)"), ("rse", palette.accent, "Robust (RSE)")]
        kinds.append(("ase", palette.muted, "Naive (ASE)"))
        for axes, (prevalence, group) in zip(panels, groups.items(), strict=True):
            for k, (name, colour, label) in enumerate(kinds):
                line(axes, group, name, k, colour, label)
            axes.set_title(f"{percent(prevalence)} treated")
        panels[0].set(ylabel="Standard error", ylim=(0, None))
        legend(figure, panels[0])

    note = "Bars are 95% Monte Carlo intervals."
    return [
        Plot(
            "bias-coverage",
            "Bias and coverage, against the estimator's target",
            accuracy,
            2.6,
            note,
        ),
        Plot("standard-errors", "The three standard errors", errors, 2.6, note),
    ]


def causal_graph(design: Design) -> Plot:
    fixed = design.scenario == "fixed"
    x1, x2 = ("X", "X") if fixed else ("X(1)", "X(2)")
    z1, z2 = ("Z(1)", "Z(2)") if design.varying else ("Z", "Z")
    places = {x2: (2, 0), x1: (0, 0), z2: (2, 2), z1: (0, 2), "W₁": (1, 1), "W₂": (3, 1)}
    arrows = {(x1, z1), (x1, "W₁"), (z1, "W₁"), (x2, "W₂"), (z2, "W₂"), (x1, x2), (z1, z2)}
    if design.varying:
        arrows.add((x2, z2))
    if design.treatment_or == 1:
        arrows -= {(x1, z1), (x2, z2)}
    if design.outcome_hr == 1:
        arrows -= {(x1, "W₁"), (x2, "W₂")}
    if design.censoring_rate and design.censoring_hr != 1:
        places["C"] = (-1, 1)
        arrows.add((x1, "C"))

    def draw(figure: Figure, palette: Palette) -> None:
        axes = figure.subplots()
        for name, (x, y) in places.items():
            axes.text(x, y, name, ha="center", va="center", size=11)
        for tail, head in sorted(arrow for arrow in arrows if arrow[0] != arrow[1]):
            colour = palette.accent if tail[0] == "Z" and head[0] == "W" else palette.muted
            style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 15, "shrinkB": 15}
            axes.annotate("", places[head], places[tail], arrowprops=style)
        axes.set(xlim=(-1.3, 3.7), ylim=(-0.3, 2.3), aspect=0.6)
        axes.set_axis_off()

    note = "X: covariates. Z: treatment. W: gap time." + " C: follow-up." * ("C" in places)
    note += " Later gaps repeat the pattern." * (design.gaps > 2)
    return Plot("causal-graph", "Causal graph", draw, 1.8, note)


def plan_plot(plan: SizePlan) -> Plot:
    def draw(figure: Figure, palette: Palette) -> None:
        axes = figure.subplots()
        sizes = [point.subjects for point in plan.points]
        measures = [point.measure for point in plan.points]
        _bars(axes, sizes, measures, 0, palette.accent, "", plan.goal != "bias")
        for level in (plan.level, -plan.level) if plan.goal == "bias" else (plan.level,):
            axes.axhline(level, color=palette.muted, linewidth=0.8, linestyle="--")
        if plan.subjects:
            axes.axvline(plan.subjects, color=palette.ink, linewidth=0.8, linestyle=":")
        axes.set(xscale="log", xlabel="Subjects", ylabel=plan.goal.capitalize())
        doubled = range(int(np.log2(max(sizes) / min(sizes))) + 1)
        ticks = sizes if len(sizes) <= 4 else [min(sizes) * 2**k for k in doubled]
        axes.set_xticks(ticks, [f"{size:,}" for size in ticks])
        axes.xaxis.set_minor_locator(NullLocator())

    title = f"{plan.goal.capitalize()} against the number of subjects"
    return Plot("sample-size", title, draw, 2.8, "Bars are 95% Monte Carlo intervals.")
