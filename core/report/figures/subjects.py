"""Figures of who is in the study, and of their histories."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from core.base.arrays import Floats, Ints
from core.base.wording import capital
from core.cohort.courses import TREATED, UNTREATED, Courses
from core.cohort.data import Cohort
from core.report.content import Plot
from core.report.figures.drawing import arms, ems, legend, wrapped
from core.report.palette import Palette
from core.report.words import Words

TIMELINE_SUBJECTS, SIDE_EMS = 12, 30
LINE, MARGIN, ARROW = 0.14, 0.16, 0.17  # inches


def flow_plot(start: str, excluded: Sequence[str], analysed: str, groups: Sequence[str]) -> Plot:
    """Boxes from the file to the arms."""
    side = "\n".join(wrapped(line, 52) for line in excluded)
    ends = ["\n".join(wrapped(t, 72 // len(groups)) for t in g.split("\n")) for g in groups]

    def tall(text: str) -> float:
        return MARGIN + LINE * (1 + text.count("\n"))

    second = tall(start) + ARROW + tall(side) * bool(side) if side else 0.0
    third = second + tall(analysed) + 1.6 * ARROW
    height = third + max(map(tall, ends))

    def draw(figure: Figure, palette: Palette) -> None:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(height + 0.03, -0.03))
        figure.set_layout_engine("none")
        axes.set_axis_off()
        frame = {"boxstyle": "round,pad=0.5", "fc": palette.panel, "ec": palette.muted, "lw": 0.7}

        def box(text: str, x: float, top: float, side: str = "center") -> None:
            axes.text(x, top + tall(text) / 2, text, va="center", bbox=frame, ha=side)

        def link(xs: Sequence[float], ys: Sequence[float]) -> None:
            axes.plot(xs, ys, color=palette.muted, linewidth=0.8)

        # In a narrow figure the spine moves left, to leave room for the box beside it.
        middle = min(0.4, max(0.25, 0.9 - SIDE_EMS / ems(figure))) if side else 0.5
        if side:
            box(start, middle, 0)
            box(side, middle + 0.08, tall(start) + ARROW / 2, "left")
            link([middle] * 2, [0.1, second + 0.1])
            link([middle, middle + 0.08], [tall(start) + (ARROW + tall(side)) / 2] * 2)
        box(analysed, middle, second)
        for x, text in zip((np.arange(len(ends)) + 0.5) / len(ends), ends, strict=True):
            box(text, x, third)
            fork = third - 0.8 * ARROW
            link([middle, middle, x, x], [second + 0.1, fork, fork, third + 0.1])

    return Plot("flow", "Flow of subjects", draw, height + 0.06)


def timeline_plot(data: Cohort, only: int | None = None) -> Plot:
    """Some subjects' histories, spread evenly over the IDs, or `only` one's."""
    shown = np.unique(np.linspace(0, data.subjects - 1, TIMELINE_SUBJECTS).astype(int))
    timeline, words = data.timeline, Words(data.labels)
    design, zero = data.design, np.zeros(data.subjects)
    if design:
        shown, zero = _of_both_arms(data), design.zero
    shown = shown if only is None else np.array([only])
    spell = np.flatnonzero(np.isin(timeline.subject, shown))
    subject = timeline.subject[spell]
    start, stop = (times[spell] + zero[subject] for times in (timeline.start, timeline.stop))
    line, event, treated = (
        np.searchsorted(shown, subject),
        timeline.event[spell],
        timeline.treated[spell],
    )
    died = timeline.deaths[shown]
    alive, end = ~died & ~timeline.ends_on_event[shown], (timeline.end + zero)[shown]
    names = [wrapped(data.identify(int(each)), 20) for each in shown]
    departed = timeline.departed[spell]
    others = "Other arms" if data.arms else ""

    def draw(figure: Figure, palette: Palette) -> None:
        axes, rows = figure.subplots(), np.arange(len(shown))
        if data.courses:
            colours, people = (
                [c for _, c in arms(data.labels, palette)],
                design.person[shown] if design else shown,
            )
            _draw_cover(axes, data.courses, people, end, colours)
        for z, (name, colour) in enumerate(arms(data.labels, palette)):
            own, label = (treated == z) & ~departed, (z and others) or name
            axes.hlines(line[own], start[own], stop[own], colour, lw=4 if z else 1.5, label=label)
        if departed.any():
            ends = line[departed], start[departed], stop[departed]
            axes.hlines(*ends, palette.muted, ":", lw=1.5, label="Other or unknown")
        leaves = (design.leaves + zero)[shown] if design and design.staying else end
        for x, y, mark, size, label in (
            (zero[shown][: len(shown) * bool(design)], rows, ">", 6, "Time zero"),
            (leaves[leaves < end], rows[leaves < end], "4", 11, "Leaves the arm"),
            (stop[event], line[event], "o", 4, wrapped(capital(words.event), 20)),
            (end[alive], rows[alive], "|", 8, "Last seen"),
            (end[died], rows[died], "X", 7, "Died"),
        ):
            if len(x):
                axes.plot(x, y, mark, color=palette.ink, markersize=size, label=label)
        axes.set_yticks(rows, names)
        axes.set(ylim=(len(shown) - 0.4, -0.6), xlim=(0, None), ylabel="Subject")
        axes.set_xlabel(words.timed("Time since entry"))
        legend(figure, axes)

    holes = timeline.start[spell][1:] > timeline.stop[spell][:-1]
    note = "A hole in a line is time not at risk." * bool(holes.any())
    if data.courses:
        which = "the arm from time zero on" if design else "the treatment at its gap's start"
        note += f" A line has {which}, and the band behind it is the time on treatment."
    title = "Some subjects, as they were read" if only is None else "One subject, as read"
    return Plot("timeline", title, draw, 3.0 if only is None else 1.7, note.strip())


def _of_both_arms(data: Cohort) -> Ints:
    """Entries of different people, half of them from each arm."""
    picked = []
    for code in (1, 0):
        own = np.flatnonzero(data.arm_at_entry == code)
        picked += own[np.linspace(0, len(own) - 1, TIMELINE_SUBJECTS // 2).astype(int)].tolist()
    return np.array(picked)[np.unique(data.person[picked], return_index=True)[1]]


def _draw_cover(axes: Axes, courses: Courses, shown: Ints, end: Floats, colours: list[str]) -> None:
    """With no second drug, the untreated have no cover to show."""
    entry = np.zeros(len(shown))
    line, start, stop, state = courses.pieces(shown, entry, entry, end)
    given = np.flatnonzero(np.isin(courses.given.subject, shown))
    row, time = np.searchsorted(shown, courses.given.subject[given]), courses.given.time[given]
    for arm in (TREATED, *[UNTREATED] * (courses.base != UNTREATED)):
        own, colour, named = state == arm, colours[arm], arm == TREATED
        axes.hlines(
            line[own],
            start[own],
            stop[own],
            colour,
            lw=11,
            alpha=0.25,
            label="On treatment" * named,
        )
        own = (courses.drug[given] == arm) & (time >= 0) & (time <= end[row])
        label = "Prescription or start" * named
        axes.plot(
            time[own], row[own] - 0.32, "v", color=colour, markersize=4, label=label, clip_on=False
        )
