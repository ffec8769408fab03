"""Who was studied: their baseline, their follow-up and what is missing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.base.wording import capital, decimals_for, duration, fixed, percent
from core.cohort.data import Cohort
from core.records.diagnostics import Balance, Diagnostics, GapCount, PairDiagnostics
from core.records.facts import Flow, FollowUp, Labels
from core.report.content import Block, Number, Table, number, share, written
from core.report.sections.design import ONCE
from core.report.sections.flow import flow_diagram
from core.report.words import Words, column_of
from core.weights.plan import MOST_GAPS

Arm = tuple[PairDiagnostics, int]  # a pair of arms, and which of the two


def every_arm(diagnostics: Diagnostics) -> list[Arm]:
    """The reference comes last."""
    return [*((pair, 1) for pair in diagnostics.pairs), (diagnostics.pairs[0], 0)]


def _followed(diagnostics: Diagnostics) -> tuple[FollowUp, ...]:
    """In the same order."""
    return diagnostics.facts.arms[1:] + diagnostics.facts.arms[:1]


def _title(arm: Arm) -> str:
    return Words(arm[0].labels).title(arm[1])


def _size(arm: Arm) -> int:
    """Under a design, of its entries."""
    if over_time := arm[0].over_time:
        return sum(over_time.arms[arm[1]].fates.values())
    return arm[0].counts[0].entrants[arm[1]]


def counts_table(counts: Sequence[GapCount], labels: Labels, most: int = MOST_GAPS) -> Table:
    shown, words = counts[:most], Words(labels)
    rows = [
        [
            str(gap.event),
            *(number(n, 0) for arm in (1, 0) for n in (gap.entrants[arm], gap.events[arm])),
            *[share(1 - sum(gap.events) / sum(gap.entrants), 0)] * (not words.repeats),
        ]
        for gap in shown
    ]
    theirs = f"Their {words.events}"
    header = [
        "Gap",
        words.title(1),
        theirs,
        words.title(0),
        theirs,
        *["Censored"] * (not words.repeats),
    ]
    note = f"{words.what_a_gap_is} "
    note += (
        f"{ONCE} The lines do not add up."
        if words.repeats
        else "It is censored if follow-up ends first."
    )
    note += " These counts include events beyond any time limit." * (not labels.design)
    note += f" The data go on to gap {len(counts)}." * (shown != counts)
    return Table(f"Subjects and {words.events} in each gap", header, rows, note, name="counts")


def arms_table(data: Cohort) -> Table:
    assert data.arms is not None
    words, arm = Words(data.labels), data.arms.code
    sizes = zip(
        data.arms.levels, np.bincount(arm), np.bincount(arm, data.timeline.counts), strict=True
    )
    rows = [
        [words.level(data.labels.treatment, a), number(n, 0), number(e, 0)] for a, n, e in sizes
    ]
    return Table("The arms", ["Arm", "Subjects", capital(words.events)], rows)


def baseline_tables(diagnostics: Diagnostics, narrow: bool = False) -> list[Block]:
    """More than two arms, or a `narrow` page, take one table before weighting and one after."""
    arms, words = every_arm(diagnostics), Words(diagnostics.labels)
    found = [{r.covariate: r for r in pair.balance if r.event == 1} for pair, _ in arms]
    terms = list(dict.fromkeys(term for rows in found for term in rows))
    lacking = {
        each.covariate: each.people or sum(lost for lost, _ in each.subjects.values())
        for each in (diagnostics.facts.flow.missing if diagnostics.facts.flow else ())
    }

    windows = {s.terms[0]: s.terms[1] for s in diagnostics.facts.record.all("variable") if s.terms}

    def named(term: str) -> str:
        own = column_of(term, windows)
        return words.name(term) + (f" ({windows[own]})" if own else "")

    def cells(term: str, side: str) -> Iterator[str]:
        for arm, rows in zip(arms, found, strict=True):
            yield _described(rows.get(term), side, arm)
        smds = [getattr(rows[term], side).smd for rows in found if term in rows]
        yield number(None if None in smds else max(smds, key=abs))

    def table(title: str, sides: Sequence[str]) -> Table:
        smd = "SMD" if len(arms) == 2 else "Largest SMD"
        header = ["Characteristic"]
        for side in sides:
            after = side == "after"
            names = (
                _title(a)
                + (
                    ", weighted"
                    if after
                    else f" (n\xa0=\xa0{_size(a):,}{' entries' * words.repeats})"
                )
                for a in arms
            )
            header += [*names, smd + ", weighted" * after]
        rows = [[named(t), *(c for side in sides for c in cells(t, side))] for t in terms]
        note = "Mean (SD), or n (%). SMD: standardised mean difference; under 0.1 is good balance."
        if "before" in sides and any(lacking.values()):
            header.append("Missing")
            left = dict(lacking)
            for row, term in zip(rows, terms, strict=True):
                name = term if term in lacking else term.partition(": ")[0]
                row.append(
                    number(left.pop(name, 0), 0)
                    if name in left or name not in lacking
                    else Number("")
                )
            note += f" Missing: subjects with no value at {words.entry}, " + (
                "which was imputed."
                if diagnostics.facts.imputations
                else "counted before any were left out."
            )
        elif "before" in sides:
            note += f" No value is missing at {words.entry}."
        return Table(title, header, rows, note, name="baseline")

    if not terms:
        return []
    if len(arms) == 2 and not narrow:
        return [table("Baseline, before and after weighting", ("before", "after"))]
    return [table(f"Baseline, {side} weighting", [side]) for side in ("before", "after")]


def _described(row: Balance | None, side: str, arm: Arm) -> Number:
    if row is None:
        return share(0.0)
    mean, sd = (getattr(getattr(row, side), name)[arm[1]] for name in ("means", "sds"))
    if not row.indicator:
        digits = decimals_for(row.before.sds[1] or row.before.means[1])
        return Number(f"{fixed(mean, digits)} ({fixed(sd, digits)})")
    if side == "after":
        return share(mean)
    return Number(f"{round(mean * _size(arm)):,} ({percent(mean, 1)})")


def follow_up_table(diagnostics: Diagnostics) -> list[Block]:
    arms, words = every_arm(diagnostics), Words(diagnostics.labels)
    if not (each := _followed(diagnostics)):
        return []
    scale, unit = (words.years, "person-years") if words.years else (1.0, "person-time")
    per, events = 100, sum(a.events for a in each)
    while 0 < events * per < sum(a.person_time for a in each) * scale:
        per *= 10
    rate = f"per {per:,} " + (
        unit if words.years else f"{words.labels.unit or 'units'} of follow-up"
    )

    def part(n: int, arm: FollowUp) -> Number:
        return Number(f"{n:,} ({percent(n / arm.subjects)})")

    def rated(n: int, arm: FollowUp) -> Number:
        return written(per * n / (arm.person_time * scale) if arm.person_time else None)

    lines: dict[str, Callable[[FollowUp], str]] = {
        f"Follow-up, {unit}": lambda arm: written(arm.person_time * scale)
    }
    if any(arm.time_at_risk < arm.person_time * (1 - 1e-9) for arm in each):
        lines["Of which at risk"] = lambda arm: written(arm.time_at_risk * scale)
    median = "Median follow-up" + f" in {words.labels.unit}" * bool(words.labels.unit)
    lines |= {
        f"{median} (quartiles)": lambda arm: Number(
            "{1} ({0} to {2})".format(*map(duration, arm.quartiles))
        ),
        f"Subjects with any {words.event}": lambda arm: part(arm.with_events, arm),
        capital(words.events): lambda arm: number(arm.events, 0),
        f"{capital(words.events)} {rate}": lambda arm: rated(arm.events, arm),
    }
    if each[0].deaths is not None:
        lines[f"Deaths {rate}"] = lambda arm: rated(arm.deaths or 0, arm)
        lines["Follow-up ended by death"] = lambda arm: part(arm.deaths or 0, arm)
    if any(arm.ended_on_event for arm in each):
        lines[f"Follow-up ended at the last {words.event}"] = lambda a: part(a.ended_on_event, a)
    lines["Follow-up ended by censoring"] = lambda arm: part(
        arm.subjects - arm.ended_on_event - (arm.deaths or 0), arm
    )
    rows = [[name, *map(cell, each)] for name, cell in lines.items()]
    note = f"Unweighted, over all follow-up. Arms are as at {words.entry}."
    note += (
        " It includes the time after leaving an arm, which the estimates do not."
        * diagnostics.facts.record.staying
    )
    note += (
        " A comparator counts once, from their first time zero and on through any start."
        * words.repeats
    )
    header = ["", *map(_title, arms)]
    return [Table("Follow-up and crude rates", header, rows, note, name="follow-up")]


def missing_table(flow: Flow | None, labels: Labels) -> list[Block]:
    if flow is None or not flow.missing:
        return []
    words, arms = Words(labels), list(flow.missing[0].subjects)
    rows = [
        [
            words.name(each.covariate),
            *(
                Number(f"{n:,} ({percent(n / max(1, total))})")
                for n, total in each.subjects.values()
            ),
            number(each.later_gaps, 0),
        ]
        for each in flow.missing
    ]
    names = (
        Words(replace(labels, treated=arm)).title(1) if arm != labels.untreated else words.title(0)
        for arm in arms
    )
    header = ["Covariate", *names, "In later gaps"]
    if labels.design:
        header, rows = header[:-1], [row[:-1] for row in rows]
    return [Table(f"Missing values at {words.entry}, by arm", header, rows, name="missing")]


def subjects_section(diagnostics: Diagnostics, narrow: bool = False) -> list[Block]:
    return [
        flow_diagram(diagnostics.facts.record, diagnostics.labels),
        *baseline_tables(diagnostics, narrow),
        *follow_up_table(diagnostics),
    ]
