"""A result as project files lay it out: the first contrast on top, and the `others` beneath it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.base.findings import Finding
from core.records.burden import Band, Burden, Effect
from core.records.diagnostics import (
    Balance,
    Diagnostics,
    GapCount,
    GapWeightReport,
    Imputation,
    PairDiagnostics,
    Representativeness,
)
from core.records.facts import Facts, Flow, FollowUp, Labels, Plan, Provenance
from core.records.options import Options
from core.records.over_time import OverTime
from core.records.record import Record, Step, Tally
from core.records.result import (
    AsStarted,
    Contrast,
    EqualityTest,
    Estimates,
    GapCurves,
    Result,
    Subgroups,
    Variation,
)


@dataclass(frozen=True)
class SavedDiagnostics:
    options: Options
    plan: Plan
    labels: Labels
    counts: tuple[GapCount, ...]
    weights: tuple[GapWeightReport, ...]
    balance: tuple[Balance, ...]
    representativeness: tuple[Representativeness, ...]
    findings: tuple[Finding, ...]
    flow: Flow | None
    provenance: Provenance | None
    follow_up: tuple[FollowUp, ...] = ()
    study_weights: GapWeightReport | None = None
    imputation: Imputation | None = None
    others: "tuple[SavedDiagnostics, ...]" = ()
    record: Record | None = None
    over_time: OverTime | None = None


@dataclass(frozen=True)
class SavedResult:
    diagnostics: SavedDiagnostics
    comparisons: tuple[Estimates, ...]
    curves: tuple[GapCurves, ...]
    equality: EqualityTest | None
    truncation: Band
    findings: tuple[Finding, ...]
    versions: tuple[tuple[str, str], ...]
    burden: Burden | None = None
    subgroups: tuple[Subgroups, ...] = ()
    sensitivity: tuple[Variation, ...] = ()
    complete_cases: Estimates | None = None
    complete_count_ratio: Effect | None = None
    others: "tuple[SavedResult, ...]" = ()
    joint_test: EqualityTest | None = None
    joint_count_test: EqualityTest | None = None
    as_started: AsStarted | None = None


@dataclass(frozen=True)
class SavedPin:
    name: str
    result: SavedResult


def _laid_out(found: Diagnostics) -> list[SavedDiagnostics]:
    facts = found.facts
    return [
        SavedDiagnostics(
            facts.options,
            found.plan_of(pair),
            pair.labels,
            pair.counts,
            pair.weights,
            pair.balance,
            pair.representativeness,
            found.findings_of(pair),
            facts.flow,
            facts.provenance,
            found.follow_up_of(number),
            pair.study_weights,
            found.imputation_of(pair),
            record=None if number else facts.record,
            over_time=pair.over_time,
        )
        for number, pair in enumerate(found.pairs)
    ]


def pack_diagnostics(found: Diagnostics) -> SavedDiagnostics:
    first, *others = _laid_out(found)
    return replace(first, others=tuple(others))


def pack_result(result: Result) -> SavedResult:
    first, *others = (
        SavedResult(
            diagnostics,
            each.comparisons,
            each.curves,
            each.equality,
            each.truncation,
            each.findings,
            result.versions,
            each.burden,
            each.subgroups,
            each.sensitivity,
            each.complete_cases,
            each.complete_count_ratio,
            as_started=each.as_started,
        )
        for each, diagnostics in zip(result.contrasts, _laid_out(result.diagnostics), strict=True)
    )
    tests = result.joint_test, result.joint_count_test
    return replace(first, others=tuple(others), joint_test=tests[0], joint_count_test=tests[1])


def _bare_record(saved: Sequence[SavedDiagnostics]) -> Record:
    """Formats 1 and 2 tell each arm's size and who was left out, but not what each step did."""
    first, sides = saved[0], [(saved[0], 0), *((each, 1) for each in saved)]
    cohort = [
        Tally(arm.subjects, arm.events, arm.deaths or 0)
        if (arm := next(iter(each.follow_up[z:]), None))
        else Tally(each.counts[0].entrants[z], sum(gap.events[z] for gap in each.counts))
        for each, z in sides
    ]
    steps = (
        Step(
            "invalid",
            each.reason,
            touched=each.shortened,
            account="cohort",
            taken=(Tally(each.removed),),
        )
        for each in (first.flow.exclusions if first.flow else ())
    )
    deaths = []
    if first.provenance and any(arm.deaths is not None for arm in first.follow_up):
        made = first.provenance.mapping
        as_event = made.death in (made.event, made.censored) and set(made.death_values) & set(
            made.event_values
        )
        deaths.append(Step("death", "event" if as_event else "censoring"))
    arms = first.labels.untreated, *(each.labels.treated for each in saved)
    return Record(arms, (), (*cohort, Tally()), (*steps, *deaths))


def _tree(saved: Sequence[SavedDiagnostics]) -> Diagnostics:
    first, imputation = saved[0], saved[0].imputation
    notes = tuple(f for f in first.findings if {"Data", "Columns"} & set(f.pages))
    facts = Facts(
        first.options,
        max((each.plan for each in saved), key=lambda plan: len(plan.horizons)),
        first.flow,
        first.provenance,
        (*first.follow_up[:1], *(arm for each in saved for arm in each.follow_up[1:])),
        notes,
        first.record or _bare_record(saved),
        imputation.imputations if imputation else 0,
        imputation.values if imputation else (),
    )
    pairs = (
        PairDiagnostics(
            each.labels,
            each.counts,
            each.weights,
            each.balance,
            each.representativeness,
            tuple(finding for finding in each.findings if finding not in notes),
            each.study_weights,
            each.imputation.balance if each.imputation else (),
            each.over_time,
        )
        for each in saved
    )
    return Diagnostics(facts, tuple(pairs))


def unpack_diagnostics(saved: SavedDiagnostics) -> Diagnostics:
    return _tree([saved, *saved.others])


def unpack_result(saved: SavedResult) -> Result:
    parts = saved, *saved.others
    diagnostics = _tree([each.diagnostics for each in parts])
    contrasts = (
        Contrast(
            pair,
            each.comparisons,
            each.curves,
            each.equality,
            each.truncation,
            each.findings,
            each.burden,
            each.subgroups,
            each.sensitivity,
            each.complete_cases,
            each.complete_count_ratio,
            as_started=each.as_started,
        )
        for each, pair in zip(parts, diagnostics.pairs, strict=True)
    )
    tests = saved.joint_test, saved.joint_count_test
    return Result(diagnostics.facts, tuple(contrasts), saved.versions, *tests)
