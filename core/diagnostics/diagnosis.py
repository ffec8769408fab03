"""Everything that can be said of a weighted cohort without seeing an effect."""

from dataclasses import replace

import numpy as np

from core.base.findings import by_level, on_page, one_per_cause
from core.base.progress import report
from core.cohort.switchers import are_few, count_switchers
from core.diagnostics import rules, weight_rules
from core.diagnostics.accounts import record_weighted
from core.diagnostics.balance import compare_with_start, measure_balance
from core.diagnostics.balance_rules import check_balance, check_shapes
from core.diagnostics.earlier import check_earlier_events
from core.diagnostics.over_time import check_later_balance, check_staying, describe_over_time
from core.diagnostics.remedies import Remedies
from core.diagnostics.summaries import describe_follow_up, describe_study_weights, describe_weights
from core.estimation.inference import normal_p
from core.records.diagnostics import Diagnostics, PairDiagnostics
from core.records.facts import Facts
from core.records.record import Record
from core.weights.combined import Weighting
from core.weights.comparison import Pair, Weighted
from core.weights.plan import count_gaps
from core.weights.until import check_counts


def diagnose_weighted(weighted: Weighted) -> Diagnostics:
    data, record = weighted.data, record_weighted(weighted)
    facts = Facts(
        weighted.options,
        weighted.plan,
        data.flow,
        data.provenance,
        describe_follow_up(data),
        by_level(data.notes),
        record,
    )
    return Diagnostics(facts, tuple(_diagnose(weighted, pair, record) for pair in weighted.pairs))


def _diagnose(weighted: Weighted, pair: Pair, record: Record) -> PairDiagnostics:
    whole, study, options = weighted.data, weighted.study, weighted.options
    data, weighting, plan = pair.data, pair.weighting, weighted.plan_of(pair)
    counts, follows = (
        count_gaps(data, plan.until),
        rules.check_switching(_follows_events_p(weighting)),
    )
    # A term that predicts treatment is shown, whether or not the model has it.
    shown = replace(options, previous_gap=True) if follows else options
    weights, balance = [], []
    # A design's later gaps have no weights of their own. Its arms are followed over time instead.
    if data.on_study_time:
        weighting = replace(weighting, gaps=weighting.gaps[:1])
    stepped = study if data.on_study_time else None
    for index, gap in enumerate(weighting.gaps):
        report(f"Measuring balance in gap {index + 1}", index / len(weighting.gaps))
        if gap.initial.any():
            weights.append(describe_weights(data, index, gap))
            balance += measure_balance(data, index, shown, plan, gap.initial)
    at_end = describe_study_weights(whole, study, pair.arms) if study else None
    remedies = Remedies(whole, options, plan, weighted.weighting)
    switchers = count_switchers(data, len(plan.horizons))
    few = switchers * are_few(data, switchers)
    events = [sum(gap.events) for gap in counts[: len(weighting.gaps)]]
    major = rules.major_gaps(events)
    # Where few switch, later scores are near 0 or 1 as they should be. A comparator who is like
    # none of the starters does no harm.
    scored = [] if data.repeats else weights[: 1 if few else None]
    weighed = [
        *(
            remedies.with_time_limit(each) if each.code == "censoring-overlap" else each
            for each in rules.condense(weighted.log.findings)
        ),
        *follows,
        *weight_rules.check_overlap(scored, events, options, plan),
        *weight_rules.check_spread(weights, major, options, data.repeats),
        *rules.note_few_switchers(few * (not record.all("few-switchers"))),
        *weight_rules.check_study_weights(at_end, options, data.on_study_time),
        *(check_staying(data, stepped, options) if stepped else ()),
    ]
    over_time = describe_over_time(data, stepped, options) if stepped else None
    findings = [
        *on_page("Balance", check_later_balance(over_time, data, options) if over_time else ()),
        *on_page("Weights", weighed),
        *on_page("Balance", check_balance(balance, weights, events, remedies)),
        *on_page("Balance", check_shapes(balance, weights[0], data, options) if weights else ()),
        *on_page("Balance", check_earlier_events(whole, pair)),
        *rules.check_gaps(
            record, len(counts if data.on_study_time else whole.gaps), options.events
        ),
        *rules.check_sample(counts, options, plan, data),
        *check_counts(whole),
    ]
    return PairDiagnostics(
        data.labels,
        counts,
        tuple(weights),
        tuple(balance),
        tuple(compare_with_start(data, options, weighting)),
        by_level(one_per_cause(findings)),
        at_end,
        over_time=over_time,
    )


def _follows_events_p(weighting: Weighting) -> float | None:
    """The score test of the previous gap's length, summed over the models that lack it."""
    scores = [gap.model.length_score for gap in weighting.gaps if gap.model]
    score, variance = np.sum([(0.0, 0.0), *scores], axis=0)
    return normal_p(score / np.sqrt(variance)) if variance > 0 else None
