"""The rules that turn counts into findings.

A warning must be rare enough to be read. What concerns only gaps that add little to the pooled
estimate, or what chance explains, is a note.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from core.base.findings import Finding, fix
from core.base.wording import (
    count,
    listing,
    numbered,
    p_phrase,
    percent,
)
from core.cohort.data import Cohort
from core.cohort.switchers import CHECK_CHANGE
from core.diagnostics.remedies import Remedy, recommend
from core.records.diagnostics import GapCount
from core.records.facts import Plan
from core.records.options import Options
from core.records.record import Record

SMALL_SAMPLE = {True: 1000, False: 200}
HEAVY_CENSORING = 0.5
MAJOR_SHARE = 0.15  # of the analysed events
FOLLOWS_EVENTS = 0.01
CORRECT = fix("Correct for censoring", censoring="ipcw")


def major_gaps(events: Sequence[int]) -> set[int]:
    """The first two gaps, and any other that holds a good share of the `events` in each."""
    return {n for n, own in enumerate(events, 1) if n <= 2 or own >= MAJOR_SHARE * sum(events)}


def by_gap(
    code: str,
    lead: str,
    details: dict[int, str],
    major: Collection[int] = (),
    remedy: Callable[[list[int]], Remedy] = lambda _: ("", ()),
) -> Iterator[Finding]:
    """One finding for all the gaps in `details`: a warning if any is `major`, else a note."""
    if not details:
        return
    grave = [gap for gap in details if gap in major]
    order = sorted(details, key=lambda gap: gap not in grave)
    where = listing((f"gap {gap}, {details[gap]}" for gap in order), 4, separator="; ")
    words, fixes = remedy(grave) if grave else ("", ())
    yield Finding(code, "warning" if grave else "note", f"{lead}: {where}.", words, fixes=fixes)


def condense(findings: Sequence[Finding]) -> Iterator[Finding]:
    """Notes of one kind on several models become one line."""
    kinds: dict[tuple[str, bool], list[Finding]] = {}
    for finding in dict.fromkeys(findings):
        kinds.setdefault((finding.code, bool(finding.remedy)), []).append(finding)
    for alike in kinds.values():
        if len(alike) == 1 or any(finding.level == "error" for finding in alike):
            yield from alike
            continue
        gaps = sorted({int(n) for f in alike[1:] for n in re.findall(r"gap (\d+)", f.message)[:1]})
        where = f", in {numbered('gap', gaps)}" * bool(gaps)
        more = f" The like holds for {count(len(alike) - 1, 'more model')}{where}."
        yield replace(alike[0], message=alike[0].message + more)


def check_switching(p: float | None) -> list[Finding]:
    if p is None or p >= FOLLOWS_EVENTS:
        return []
    return [
        Finding(
            "treatment-follows-events",
            "warning",
            f"How soon the last event came predicts the next treatment ({p_phrase(p)}), and the "
            "treatment model lacks it. Switching after an early event can then pass for an effect.",
            "Add it to the model.",
            fixes=fix("Add how soon the last event came", previous_gap=""),
        )
    ]


def note_few_switchers(subjects: int) -> list[Finding]:
    message = f"Only {count(subjects, 'subject')} changed treatment in the analysed gaps."
    return [Finding("few-switchers", "note", message, CHECK_CHANGE)] * bool(subjects)


def check_gaps(record: Record, held: int, asked: int | None) -> Iterator[Finding]:
    """`held` is the number of gaps in the data."""
    analysed = int(record.all("gaps")[0].value or 0)
    if step := record.first("gaps-left-out"):
        which = f"Gaps {analysed + 1} to {held} were" if held > analysed + 1 else f"Gap {held} was"
        yield Finding(
            "gaps-left-out",
            "note",
            f"{which} left out, with {count(step.total.events, 'event')}, because {step.terms[0]}.",
            "“Events per subject to analyse” can take in more.",
        )
    elif (asked or 0) > held:
        yield Finding(
            "fewer-gaps", "note", f"{asked} gaps were asked for, but the data hold {held}."
        )


def check_sample(
    counts: Sequence[GapCount], options: Options, plan: Plan, data: Cohort
) -> Iterator[Finding]:
    analysed = counts[: len(plan.horizons)]
    if not data.covariates:
        yield Finding(
            "no-covariates",
            "warning",
            "No covariates were chosen, so nothing is adjusted for confounding.",
            "Unless treatment was randomised, add what affects both treatment and events.",
            pages=("Weights",),
        )
    subjects = data.people_in()
    if subjects < SMALL_SAMPLE[plan.varying and not options.t_intervals]:
        mendable = plan.varying and not options.t_intervals
        paper = " Liang and Cotton found 500 too few when treatment varies." * mendable
        yield Finding(
            "small-sample",
            "warning",
            f"With {count(subjects, 'subject')}, weighted estimates can be biased and their "
            f"intervals too narrow.{paper}",
            "The recommended analysis needs fewer."
            if mendable
            else "“Check by simulation” shows by how much." * (not data.design),
            fixes=recommend(options) * mendable,
        )
    if data.on_study_time:
        return
    shares = {gap.event: 1 - sum(gap.events) / sum(gap.entrants) for gap in analysed}
    corrected = plan.censoring == "ipcw"
    yield from by_gap(
        "heavy-censoring",
        "More than half of the subjects are censored",
        {gap: percent(share) for gap, share in shares.items() if share > HEAVY_CENSORING},
        () if corrected else major_gaps([sum(gap.events) for gap in analysed]),
        lambda _: (
            "The estimate mostly describes early gap time. Correct for censoring.",
            CORRECT,
        ),
    )
    if plan.censoring == "paper":
        yield Finding(
            "paper-censoring",
            "warning",
            "The published censoring weights keep only gaps that ended in an event, which are the "
            "short ones, so under censoring this estimate is biased.",
            "Use it for comparison only, and report the censoring-corrected estimate.",
            fixes=CORRECT,
        )
    elif not corrected and any(shares.values()):
        yield Finding(
            "censoring-uncorrected",
            "note",
            "Censoring is not corrected for: each estimate describes those who reach its gap, "
            "over the follow-up they happened to have.",
            "Correct for censoring to describe the whole population up to a time limit.",
            fixes=CORRECT,
        )
