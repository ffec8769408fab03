"""Diagnostics over the imputations: balance is averaged, and the weights are the first one's."""

from collections.abc import Sequence
from dataclasses import replace

from core.base.findings import by_level, one_per_cause
from core.diagnostics.imputed import balance_ranges
from core.pooling.rules import if_all, in_step, mean, usual_findings
from core.records.diagnostics import Balance, Compared, PairDiagnostics, Representativeness
from core.records.facts import Facts, Histogram
from core.records.record import FALLBACKS, Step

OF_WEIGHTS = ("extreme-weights", "low-ess", "count-weights", "mean-weight")


def pool_facts(each: Sequence[Facts]) -> Facts:
    """The first imputation's record, with what the others did differently."""
    first = set(each[0].record.steps)
    differing = [s for facts in each[1:] for s in set(facts.record.steps) ^ first]
    fell_back = (
        replace(step, part=step.part or "some imputations")
        for facts in each[1:]
        for step in facts.record.steps
        if step.code in FALLBACKS and step not in first
    )
    varied = [Step("imputations-differ")] * any(not step.part for step in differing)
    return each[0].with_steps([*fell_back, *varied])


def pool_pair(each: Sequence[PairDiagnostics]) -> PairDiagnostics:
    # Histograms of weights on different bins have no average, so the first's are shown, and what
    # is said of the weights has the same figures.
    usual = (f for f in usual_findings([e.findings for e in each]) if f.code not in OF_WEIGHTS)
    shown = (f for f in each[0].findings if f.code in OF_WEIGHTS)
    return PairDiagnostics(
        each[0].labels,
        each[0].counts,
        in_step(lambda reports: reports[0], (e.weights for e in each)),
        in_step(_balance, (e.balance for e in each)),
        in_step(_with_start, (e.representativeness for e in each)),
        by_level(one_per_cause([*usual, *shown])),
        if_all(lambda reports: reports[0], (e.study_weights for e in each)),
        balance_ranges(each),
        each[0].over_time,
    )


def _balance(each: Sequence[Balance]) -> Balance:
    before, after = _compared([e.before for e in each]), _compared([e.after for e in each])
    return replace(each[0], before=before, after=after)


def _compared(each: Sequence[Compared]) -> Compared:
    return Compared(
        (mean(e.means[0] for e in each), mean(e.means[1] for e in each)),
        (if_all(mean, (e.sds[0] for e in each)), if_all(mean, (e.sds[1] for e in each))),
        if_all(mean, (e.smd for e in each)),
        if_all(mean, (e.variance_ratio for e in each)),
        mean(e.ks for e in each),
        if_all(_histogram, (e.histogram for e in each)),
    )


def _histogram(each: Sequence[Histogram]) -> Histogram:
    return Histogram(
        in_step(mean, (e.edges for e in each)),
        in_step(mean, (e.untreated for e in each)),
        in_step(mean, (e.treated for e in each)),
    )


def _with_start(each: Sequence[Representativeness]) -> Representativeness:
    return replace(
        each[0],
        smd_before=if_all(mean, (e.smd_before for e in each)),
        smd_after=if_all(mean, (e.smd_after for e in each)),
    )
