"""The rules that turn counts, weights and balance into findings.

A warning must be rare enough to be read. What concerns only gaps that add little to the pooled
estimate, or what chance explains, is a note.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import NormalDist

from core.base.findings import Finding, Fix, Level, fix
from core.base.wording import (
    ARMS,
    count,
    fixed,
    listing,
    numbered,
    p_phrase,
    percent,
    quoted,
)
from core.cohort.histories import Cohort
from core.diagnostics.balance import IMBALANCE, is_imbalanced
from core.diagnostics.remedies import Remedies, Remedy
from core.diagnostics.summaries import NEAR_CERTAIN
from core.records.diagnostics import Balance, GapCount, GapWeightReport, WeightSummary
from core.records.facts import Plan
from core.records.options import Options
from core.records.record import Record

EXTREME_RATIO = 10
MEAN_TOLERANCE = 0.1
LOW_ESS = 0.5
OUTSIDE_OVERLAP = 0.1
NEARLY_DECIDED = 0.05
HEAVY_SHARE = 0.01  # of the arm's weight, below which one subject cannot move an estimate
HEAVY_PERSON = 0.05
SMALL_SAMPLE = {True: 1000, False: 200}
HEAVY_CENSORING = 0.5
MAJOR_SHARE = 0.15  # of the analysed events
FOLLOWS_EVENTS = 0.01
CAP_LARGEST = fix("Cap the largest 0.5%", truncate="0,99.5")
CORRECT = fix("Correct for censoring", censoring="ipcw")


def major_gaps(events: Sequence[int]) -> set[int]:
    """The first two gaps, and any other that holds a good share of the `events` in each."""
    return {n for n, own in enumerate(events, 1) if n <= 2 or own >= MAJOR_SHARE * sum(events)}


def by_gap(
    code: str,
    lead: str,
    details: dict[int, str],
    major: Collection[int],
    remedy: Callable[[list[int]], Remedy] | str,
) -> Iterator[Finding]:
    """One finding for all the gaps in `details`: a warning if any is `major`, else a note."""
    if not details:
        return
    where = listing((f"gap {gap}, {detail}" for gap, detail in details.items()), 4, separator="; ")
    grave = [gap for gap in details if gap in major]
    words = remedy if isinstance(remedy, str) else ""
    fixes: tuple[Fix, ...] = ()
    if grave and not isinstance(remedy, str):
        words, fixes = remedy(grave)
    level: Level = "warning" if grave else "note"
    yield Finding(
        code,
        level,
        f"{lead}: {where}.",
        words or "These gaps add little to the pooled estimate.",
        fixes=fixes,
    )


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
            f"The length of the previous gap predicts the next treatment ({p_phrase(p)}), and the "
            "treatment model lacks it. Switching after an early event can then pass for an effect.",
            "Add it to the model.",
            fixes=fix("Add the previous gap's length", previous_gap=""),
        )
    ]


def note_few_switchers(subjects: int) -> list[Finding]:
    message = f"Only {count(subjects, 'subject')} changed treatment in the analysed gaps."
    remedy = "Check that the change is no slip in the file."
    return [Finding("few-switchers", "note", message, remedy)] * bool(subjects)


def check_gaps(record: Record, held: int, asked: int | None) -> Iterator[Finding]:
    """`held` is the number of gaps in the data."""
    analysed = int(record.all("gaps")[0].value or 0)
    if step := record.first("gaps-left-out"):
        which = f"Gaps {analysed + 1} to {held} were" if held > analysed + 1 else f"Gap {held} was"
        yield Finding(
            "gaps-left-out",
            "note",
            f"{which} left out, with {count(step.total.events, 'event')}, because {step.terms[0]}.",
            "Set the number of gaps to analyse more.",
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
        paper = (
            " Liang and Cotton found 500 too few when treatment varies."
            if plan.varying and not options.t_intervals
            else ""
        )
        yield Finding(
            "small-sample",
            "warning",
            f"With {count(subjects, 'subject')}, weighted estimates can be biased and their "
            f"intervals too narrow.{paper}",
            "Check the analysis by simulating data like yours, to see by how much."
            * (not data.design),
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
        "The estimate covers the time up to the horizon, and leans on the censoring model."
        if corrected
        else lambda _: (
            "The estimate mostly describes early gap time. Correct for censoring.",
            CORRECT,
        ),
    )
    if plan.censoring == "paper":
        yield Finding(
            "paper-censoring",
            "warning",
            "The paper's censoring weights keep only gaps that ended in an event, which are the "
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
            "Correct for censoring to describe the whole population up to a stated horizon.",
            fixes=CORRECT,
        )


def _arms(gap: GapWeightReport) -> list[WeightSummary]:
    return [s for s in gap.summaries if s.component == "total" and s.treated is not None]


def _extreme(gap: GapWeightReport, starters: bool = False) -> str:
    """Beside `starters`, a comparator's weight is that of many entries, and so varies more."""
    worst = max(_arms(gap), key=lambda s: s.quantiles[-1] / s.mean)
    times = worst.quantiles[-1] / worst.mean
    large = times > max(EXTREME_RATIO, (HEAVY_PERSON if starters else HEAVY_SHARE) * worst.n)
    return f"{fixed(worst.quantiles[-1], 1)} ({times:.0f} times the mean)" * large


def _thin(gap: GapWeightReport, starters: bool = False) -> str:
    """Beside `starters`, comparators are judged against half as many as those."""
    half = next((s.n / 2 for s in _arms(gap) if s.treated and starters), math.inf)

    def kept(arm: WeightSummary) -> float:
        return arm.ess / (arm.n if arm.treated else min(arm.n, half))

    least = min(_arms(gap), key=kept)
    text = f"{least.ess:,.0f} of {least.n:,} {ARMS[bool(least.treated)]}"
    return text * (kept(least) < LOW_ESS)


def _major(reports: Sequence[GapWeightReport], counts: Sequence[GapCount]) -> set[int]:
    return major_gaps([sum(gap.events) for gap in counts[: len(reports)]])


def check_weights(
    reports: Sequence[GapWeightReport],
    counts: Sequence[GapCount],
    options: Options,
    plan: Plan,
    remedies: Remedies,
    few_switch: bool,
    starters: bool = False,
) -> Iterator[Finding]:
    """Where `few_switch`, later scores are near 0 or 1 as they should be, and weigh little.

    Where the weights describe the `starters`, a comparator who is like none of them does no harm.
    """
    off_centre, apart, major = {}, {}, _major(reports, counts)
    for gap in () if starters else reports:
        own = next((s for s in gap.summaries if s.component == "treatment"), gap.summaries[0])
        if options.weights in ("stabilized", "balancing") and abs(own.mean - 1) > MEAN_TOLERANCE:
            off_centre[gap.event] = fixed(own.mean)
        if few_switch and gap.event > 1:
            continue
        if gap.outside_overlap > OUTSIDE_OVERLAP:
            apart[gap.event] = f"{percent(gap.outside_overlap)} lie outside the other arm's range"
        elif gap.near_certain > NEARLY_DECIDED:
            apart[gap.event] = f"{percent(gap.near_certain)} lie within {NEAR_CERTAIN} of 0 or 1"
    for code, lead, describe in (
        ("extreme-weights", "A few subjects have very large weights", _extreme),
        ("low-ess", "The weights cut an arm's effective sample size by more than half", _thin),
    ):
        details = {gap.event: text for gap in reports if (text := describe(gap, starters))}
        remedy = partial(remedies.for_spread, largest=describe is _extreme)
        yield from by_gap(code, lead, details, major, remedy)
    yield from by_gap(
        "mean-weight",
        "The mean treatment weight is far from 1, a sign of a poor model or of selection",
        off_centre,
        major,
        "Reconsider the terms of the treatment model, and correct for censoring.",
    )
    advice = "Restrict the study to subjects who could have had either treatment"
    overlap = f"{advice}, or use overlap weights.", fix("Use overlap weights", weights="overlap")
    yield from by_gap(
        "poor-overlap",
        "The arms' propensity scores overlap poorly",
        {} if options.weights == "overlap" else apart,
        major,
        f"{advice}." if plan.varying else lambda _: overlap,
    )


def check_study_weights(
    report: GapWeightReport | None, data: Cohort, options: Options
) -> Iterator[Finding]:
    if report is None:
        return
    extreme, thin = _extreme(report, data.repeats), _thin(report, data.repeats)
    said = [f"the largest is {extreme}"] * bool(extreme)
    said += [f"they leave an effective {thin}"] * bool(thin)
    which = "over time" if data.on_study_time else "behind the total counts"
    if said:
        yield Finding(
            "count-weights",
            "warning",
            f"The weights {which} are uneven: {listing(said)}.",
            "Count events up to an earlier time, or truncate the weights."
            + " A skewed covariate can be the cause: take its log." * data.on_study_time,
            fixes=CAP_LARGEST * (data.on_study_time and not options.truncate),
        )


def check_balance(
    balance: Sequence[Balance],
    reports: Sequence[GapWeightReport],
    counts: Sequence[GapCount],
    remedies: Remedies,
) -> Iterator[Finding]:
    compared = [row for row in balance if row.within is None and not row.by_design]
    # The first gap's weights are fitted to its own subjects, so chance is no excuse there.
    z = NormalDist().inv_cdf(1 - 0.025 / max(1, len(compared)))
    chance = {
        g.event: z * math.sqrt(sum(1 / s.ess for s in _arms(g))) * (g.event > 1) for g in reports
    }
    flagged: dict[int, list[Balance]] = {}
    explained = []
    for row in (row for row in compared if is_imbalanced(row.after.smd)):
        if row.after.smd is not None and abs(row.after.smd) <= chance[row.event]:
            explained.append(row.event)
        else:
            flagged.setdefault(row.event, []).append(row)
    details = {}
    for gap, rows in flagged.items():
        rows.sort(key=lambda row: -abs(row.after.smd or float("inf")))
        details[gap] = listing((f"{quoted(r.covariate)} ({fixed(r.after.smd)})" for r in rows), 3)
    lead = f"Standardised differences above {IMBALANCE} remain after weighting"
    yield from by_gap("imbalance", lead, details, _major(reports, counts), remedies.for_balance)
    if explained:
        message = f"{lead} in {numbered('gap', dict.fromkeys(explained))}, but no more than chance "
        yield Finding("chance-imbalance", "note", message + "gives among so few subjects.")
