"""The record of a weighted cohort: its models, and which events and deaths reach each estimate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Ints
from core.cohort.data import Cohort
from core.cohort.tallies import record_of, tally
from core.estimation.risk_sets import NOISE
from core.records.record import Account, ByArm, Record, Step, Tally, UnbalancedError, total
from core.records.result import Result
from core.weights.censoring import cut_at
from core.weights.comparison import Weighted
from core.weights.study_time import StudyWeights


def record_weighted(weighted: Weighted) -> Record:
    """What each step takes is read from the timeline, and what is left from the models' rows."""
    data, study = weighted.data, weighted.counted
    steps = [*weighted.log.steps, *_follow_up_steps(weighted)]
    if data.on_study_time:
        steps += _taken_under_design(weighted)
    else:
        steps += _taken_from_hazards(weighted)
        steps += _taken_from_counts(data, study) if study else ()
    record = replace(
        record_of(data).with_steps(steps),
        hazards=_in_hazards(weighted),
        counts=_in_counts(data, study) if study else (),
    )
    record.check()
    return record


def _follow_up_steps(weighted: Weighted) -> Iterator[Step]:
    plan, gaps = weighted.plan, weighted.data.gaps[: len(weighted.plan.horizons)]
    yield Step("gaps", "varying" if plan.varying else "fixed", value=len(gaps))
    if plan.censoring == "paper" or not all(gap.event.all() for gap in gaps):
        yield Step("censored", plan.censoring)
    for number, horizon in enumerate(plan.horizons, 1):
        if horizon is not None:
            why = "choice" if weighted.options.horizon else "half-followed"
            yield Step("horizon", why, value=horizon, gap=number)
    if weighted.study or weighted.data.on_study_time:
        yield Step(
            "until", plan.until_by, value=weighted.study.until if weighted.study else plan.until
        )
        yield from [Step("until-rounded", value=plan.unrounded)] * bool(plan.unrounded)


def _taking(
    data: Cohort, account: Account, code: str, text: str, spells: Flags, deaths: Flags | None = None
) -> Iterator[Step]:
    line = data.timeline
    events = np.bincount(line.subject[spells & line.event], minlength=data.subjects)
    taken = tally(data, events, deaths, subjects=False)
    if any(taken) or (code == "gaps-left-out" and spells.any()):
        yield Step(code, text, account=account, taken=taken)


def _taken_from_hazards(weighted: Weighted) -> Iterator[Step]:
    data, plan, weighed = weighted.data, weighted.plan, len(weighted.weighting.gaps)
    position, length = data.timeline.position, data.lengths_by_spell()
    limits = np.array([np.inf if limit is None else limit for limit in plan.horizons])
    beyond = length > limits[np.minimum(position, len(limits) - 1)] * (1 + NOISE)
    left = np.ones(len(position), dtype=bool)
    for code, text, spells in (
        (
            "gaps-incomplete",
            "in gaps left out for a missing value or another treatment",
            np.isnan(length),
        ),
        ("gaps-left-out", "in gaps after those analysed", position >= len(limits)),
        ("gaps-unweighted", "in gaps that could not be weighted", position >= weighed),
        ("beyond-horizon", "beyond the time limit of their gap", beyond),
    ):
        for step in _taking(data, "hazards", code, text, left & spells):
            yield replace(step, terms=(plan.stopped,) * (code == "gaps-left-out"))
        left &= ~spells


def _taken_under_design(weighted: Weighted) -> Iterator[Step]:
    """What several entries share is taken by the step that takes it from the last of them."""
    data, plan, line = weighted.data, weighted.plan, weighted.data.timeline
    until, end = plan.until or 0.0, data.in_arm_until(plan.until)
    in_time, in_arm = (
        np.bincount(line.subject[line.event & (line.stop <= limit)], minlength=data.subjects)
        for limit in (until, end[line.subject])
    )
    late = ("after-until", "after the time of the comparison", in_time, line.end <= until)
    left = ("after-leaving", "after leaving the arm", in_arm, line.end <= end)
    later = [
        (code, text, np.minimum(in_arm, gaps), line.deaths)
        for code, text, gaps in (
            ("gaps-left-out", "in gaps after those analysed", len(plan.horizons)),
            ("gaps-unweighted", "in gaps that could not be weighted", len(weighted.weighting.gaps)),
        )
    ]
    accounts: dict[Account, list[tuple[str, str, Ints, Flags]]] = {
        "hazards": [late, left, *later],
        "counts": [late, left] * bool(weighted.counted),
    }
    for account, stages in accounts.items():
        held = tally(data)
        for code, text, events, counted in stages:
            kept = tally(data, events, line.deaths & (counted | (account == "hazards")))
            taken = tuple(
                Tally(0, a.events - b.events, a.deaths - b.deaths)
                for a, b in zip(held, kept, strict=True)
            )
            held, stopped = kept, (plan.stopped,) * (code == "gaps-left-out")
            if any(taken):
                yield Step(code, text, stopped, account=account, taken=taken)


def _in_hazards(weighted: Weighted) -> ByArm:
    data, events = weighted.data, np.zeros(weighted.data.subjects, dtype=np.intp)
    plan = weighted.plan
    for index, gap in enumerate(data.gaps[: len(weighted.weighting.gaps)]):
        counted = cut_at(gap, plan.horizons[index])[1] & data.reached(index, plan.until)[1]
        events[gap.subject[counted]] += 1
    return tally(data, events, data.timeline.deaths)


def _taken_from_counts(data: Cohort, study: StudyWeights) -> Iterator[Step]:
    line = data.timeline
    late, died_late = line.stop > study.until, line.end > study.until
    text = "after the time of the comparison"
    yield from _taking(data, "counts", "after-until", text, late, line.deaths & died_late)
    if study.staying:
        left = study.staying.left
        died = line.deaths & ~died_late & (np.bincount(line.subject, left) > 0)
        yield from _taking(
            data, "counts", "after-leaving", "after leaving the arm", left & ~late, died
        )


def _in_counts(data: Cohort, study: StudyWeights) -> ByArm:
    events: Ints = np.zeros(data.subjects, dtype=np.intp)
    died = np.zeros(data.subjects, dtype=bool)
    for arm in study.arms:
        events[arm.members], died[arm.members] = (
            np.bincount(arm.events.subject, minlength=len(arm)),
            arm.died,
        )
    return tally(data, events, died)


def check_totals(result: Result) -> None:
    """What each estimate says that it rests on must be what the books give it."""
    record, pairs = result.facts.record, []
    for number, contrast in enumerate(result.contrasts):
        places, own = (0, number + 1), record.of_pair(number)
        pairs.append((sum(contrast.diagnostics.counts[0].entrants), own.subjects))
        if contrast.pooled.log_hr is not None:
            pairs.append(
                (contrast.pooled.n_events, total(record.hazards[k] for k in places).events)
            )
        for arm, place in zip(
            contrast.burden.arms if contrast.burden else (), places, strict=False
        ):
            counted = record.counts[place]
            pairs += zip(
                (arm.subjects, arm.events, arm.deaths or 0), vars(counted).values(), strict=True
            )
        # A person's entries may be in several subgroups.
        for group in (group for group in contrast.subgroups if not group.shared):
            pairs.append(
                (sum(level.subjects for level in group.levels) + group.unknown, own.subjects)
            )
            if not group.unknown:
                pairs.append((sum(level.events for level in group.levels), own.events))
    if any(stated != booked for stated, booked in pairs):
        raise UnbalancedError(f"The result and the books differ: {pairs}.")
