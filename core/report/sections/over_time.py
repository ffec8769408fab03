"""A design's arms after time zero: who leaves, when and why, and what that does to balance."""

import math

from core.base.wording import ABSENT, capital, duration, fixed, percent, ratio
from core.records.diagnostics import PairDiagnostics
from core.report.content import Block, Number, Table, number, written
from core.report.figures.weights import over_time_plot
from core.report.words import Words


def leaving_plot(diagnostics: PairDiagnostics) -> list[Block]:
    found = diagnostics.over_time
    return [over_time_plot(found, diagnostics.labels)] if found else []


def leaving_section(diagnostics: PairDiagnostics) -> list[Block]:
    return [*leaving_plot(diagnostics), *leaving_table(diagnostics)]


def leaving_table(diagnostics: PairDiagnostics) -> list[Block]:
    if not (found := diagnostics.over_time):
        return []
    words, arms = Words(diagnostics.labels), found.arms[::-1]
    sizes, until = [sum(arm.fates.values()) for arm in arms], words.time(found.times[-1])
    fates = {
        "stayed": f"In the arm at {until}",
        "died": "Died in it",
        "ended": "Follow-up ended in it",
        "other-arm": "Left for the other treatment",
        "neither": "Left for another treatment" if words.repeats else "Left: on neither treatment",
        "unknown": "Left: treatment unknown",
    }
    rows: list[list[str]] = [
        ["Entries" if words.repeats else "Subjects", *(number(n, 0) for n in sizes)]
    ]
    for fate, title in fates.items():
        if any(counts := [arm.fates[fate] for arm in arms]):
            shares = zip(counts, sizes, strict=True)
            cells = [Number(f"{n:,} ({percent(n / size)})") for n, size in shares]
            if fate == "other-arm" and words.repeats:
                rows.append(["Left by stopping treatment", cells[0], Number(ABSENT)])
                rows.append(["Left by starting it", Number(ABSENT), cells[1]])
            else:
                rows.append([title, *cells])
    if any(arm.median_leaving is not None for arm in arms):
        times = (arm.median_leaving for arm in arms)
        medians = (Number(ABSENT if t is None else duration(t), t) for t in times)
        rows.append([words.timed("Median time of leaving"), *medians])
    steps = len(found.times) - 1
    last = (arm.effective[-1] if len(arm.effective) == steps else 0 for arm in arms)
    rows.append(["Effective subjects at the end", *(number(n, 0) for n in last)])
    header = ["", words.title(1), words.title(0)]
    table = Table(
        "How time in each arm ended",
        header,
        rows,
        "Unweighted counts, but for the last: so many subjects of equal weight would be as "
        "precise.",
        name="leaving",
    )
    return [table]


def leaving_model(diagnostics: PairDiagnostics) -> list[Block]:
    words, found = Words(diagnostics.labels), diagnostics.over_time
    slopes = [arm.leaving for arm in found.arms[::-1]] if found else []
    rows = [
        [
            words.name(term),
            *(
                written(math.exp(min(own[term], 100)) if term in own else None, ratio)
                for own in slopes
            ),
        ]
        for term in dict.fromkeys(term for own in slopes for term in own)
    ]
    note = "Hazard ratios per unit of each term, as updated step by step."
    return [
        Table("Who leaves their arm", ["Term", words.title(1), words.title(0)], rows, note)
    ] * bool(rows)


def later_balance(diagnostics: PairDiagnostics) -> list[Block]:
    words, found = Words(diagnostics.labels), diagnostics.over_time
    cells: dict[str, dict[float, Number]] = {}
    for row in found.balance if found else ():
        text = Number(f"{fixed(row.before)} → {fixed(row.after)}")
        cells.setdefault(words.name(row.covariate), {})[row.time] = text
    if not cells:
        return []
    header = ["Covariate", *(capital(words.time(time)) for time in next(iter(cells.values())))]
    note = (
        "Standardised mean differences of the values at time zero, among those still followed in "
        "their arm: under the weights at time zero → with the later weights too. An effect on "
        "death would move them as well."
    )
    rows = [[term, *own.values()] for term, own in cells.items()]
    return [Table("Balance over time", header, rows, note, name="later-balance")]
