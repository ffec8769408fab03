"""The rules that turn estimates into findings."""

import math
from collections.abc import Iterator
from dataclasses import replace

from core.base.findings import Finding, fix
from core.base.wording import ARMS, duration, floored, listing, numbered, p_phrase, percent, ratio
from core.diagnostics.remedies import Remedy, fewer_gaps
from core.diagnostics.rules import by_gap, major_gaps
from core.records.burden import EFFECTS, Burden
from core.records.facts import Facts
from core.records.options import Options
from core.records.result import Contrast, Estimate, Estimates, Ratio, value_of

FEW_EVENTS = 10
FAILED_REPLICATES = 0.05
SIGNIFICANT = 0.05
RISKS_APART = 0.05
MUCH_MISSING = 0.5
NOT_FOLLOWED = Finding(
    "no-burden",
    "warning",
    "No total count is given, since one arm is not followed to the time chosen.",
)


def check_result(result: Contrast, facts: Facts) -> Iterator[Finding]:
    yield from _check_death(result.burden)
    yield from _check_estimates(result, facts.options)
    yield from _check_sensitivity(result)
    if (missing := result.pooled.missing_information or 0) > MUCH_MISSING:
        wanted = 10 * math.ceil(10 * missing)  # one imputation for each percent
        yield Finding(
            "much-imputed",
            "warning",
            f"{percent(result.pooled.missing_information)} of the information about the pooled "
            "estimate is missing, so it leans on the imputation model.",
            "Compare it with the complete cases.",
            fixes=fix(f"Impute {wanted} times", impute=str(wanted)) * (facts.imputations < wanted),
        )
    explained = any(each.code == "no-burden" for each in result.diagnostics.findings)
    if not (result.burden or explained) and result.diagnostics.study_weights:
        fixes = fix("Choose the time from the data", until=None) * bool(facts.options.until)
        yield replace(NOT_FOLLOWED, fixes=fixes)


def death_differs(burden: Burden) -> bool:
    untreated, treated = (arm.death_risk for arm in burden.arms)
    if untreated is None or treated is None:
        return False
    tested = burden.death_hr is not None and burden.death_hr.p < SIGNIFICANT
    return tested or abs(treated - untreated) >= RISKS_APART


def _check_death(burden: Burden | None) -> Iterator[Finding]:
    """In a small study, chance alone often takes the risks five points apart."""
    if not (burden and death_differs(burden)):
        return
    untreated, treated = (arm.death_risk or 0 for arm in burden.arms)
    risks = f"{percent(treated)} of the treated and {percent(untreated)} of the untreated"
    hr = burden.death_hr
    risks += f" (hazard ratio {ratio(hr.estimate)}, {p_phrase(hr.p)})" if hr else ""
    if hr and hr.p >= SIGNIFICANT:
        message = f"Death may differ between the arms, though chance could explain it: {risks}."
        yield Finding("death-differs", "note", message)
        return
    more = hr.estimate > 1 if hr else treated > untreated
    yield Finding(
        "death-differs",
        "warning",
        f"Death differs between the arms: {risks}.",
        f"The dead have no more events, which lowers the count of the {ARMS[more]}.",
    )


def _check_sensitivity(result: Contrast) -> Iterator[Finding]:
    main, design = result.main, bool(result.diagnostics.labels.design)
    count = result.burden.count_ratio if result.burden else None

    def outside(ours: Ratio, other: Ratio) -> float | None:
        if not (ours and ours.ci_low and ours.ci_high and (value := value_of(other))):
            return None
        return None if ours.ci_low <= value <= ours.ci_high else value

    moved: dict[str, list[str]] = {"hazard ratio": [], "count ratio": []}
    for each in result.sensitivity:
        hazards: list[tuple[Ratio, Ratio]] = [(main.pooled, each.estimates.pooled)]
        hazards += () if design else zip(main.gaps, each.estimates.gaps, strict=False)
        counts: list[tuple[Ratio, Ratio]] = [(count, each.count_ratio)]
        for said, pairs in zip(moved.values(), (hazards, counts), strict=True):
            for ours, other in pairs:
                # A washout can leave so few starters that chance alone moves the estimate.
                if (value := outside(ours, other)) and (not design or outside(other, ours)):
                    where = (
                        f" in gap {ours.event}" if isinstance(ours, Estimate) and ours.event else ""
                    )
                    said.append(f"{each.phrase} ({ratio(value)}{where})")
                    break
    sentences = [
        f"The {name} moves outside its own interval with {listing(own)}."
        for name, own in moved.items()
        if own
    ]
    if sentences:
        remedy = "Report these beside the main result."
        yield Finding("choices-matter", "warning", " ".join(sentences), remedy)


def check_intervals(main: Estimates, burden: Burden | None, replicates: int) -> Iterator[Finding]:
    named = {f"gap {gap.event}": gap for gap in main.gaps if gap.log_hr is not None}
    named["the pooled estimate"] = main.pooled
    failed = {name: n for name, gap in named.items() if (n := gap.failed_replicates)}
    for name, words in EFFECTS.items():
        if burden and (effect := burden.effect(name)) and effect.failed_replicates:
            failed[words] = effect.failed_replicates
    if failed:
        most = FAILED_REPLICATES * replicates
        grave = max(failed.values()) > most
        first = next((g.event or 1 for g in main.gaps if (g.failed_replicates or 0) > most), 1)
        yield Finding(
            "failed-replicates",
            "warning" if grave else "note",
            f"Of {replicates:,} bootstrap replicates, some were not estimable and were left out: "
            f"{listing((f'{n:,} for {name}' for name, n in failed.items()), 20)}.",
            "The interval is then too narrow. Analyse fewer gaps or covariates." * grave,
            fixes=fewer_gaps(first),
        )
    if bare := [name for name, gap in named.items() if gap.log_hr is not None and gap.se is None]:
        message = f"There are too few data for an interval around {listing(bare)}."
        yield Finding("no-interval", "error", message)


def _check_estimates(result: Contrast, options: Options) -> Iterator[Finding]:
    main = result.main
    curves, equality = result.curves, result.equality
    major = major_gaps([gap.n_events for gap in main.gaps])
    fitted = {gap.event or 0: gap for gap in main.gaps if gap.log_hr is not None}
    limit = " within the time limit" * any(gap.horizon for gap in main.gaps)
    in_all = map(sum, zip(*(gap.arm_events for gap in fitted.values()), strict=True))
    yield from by_gap(
        "few-events",
        f"An arm has fewer than {FEW_EVENTS} events{limit}, so the interval is only rough",
        {
            number: "{1} treated and {0} untreated".format(*gap.arm_events)
            for number, gap in fitted.items()
            if min(gap.arm_events, default=FEW_EVENTS) < FEW_EVENTS
        },
        fitted if min(in_all, default=0) < FEW_EVENTS else (),
    )
    yield from check_intervals(main, result.burden, options.replicates)
    if options.variance == "naive":
        yield Finding(
            "naive-variance",
            "warning",
            "The naive variance takes weights for counts, so its intervals are usually too narrow.",
            "Report the robust variance.",
            fixes=fix("Use the robust variance", variance="robust"),
        )
    changing = [
        c.event
        for c in curves
        if c.proportionality_p is not None and c.proportionality_p < SIGNIFICANT
    ]
    if changing:
        yield Finding(
            "hazards-not-proportional",
            "note",
            f"The hazard ratio changes over time in {numbered('gap', changing)}, so it is an "
            "average over the time covered.",
            "Report the risk difference or the restricted mean beside it.",
        )
    short = {c.event: c.time for c in curves if c.time < (main.gaps[c.event - 1].horizon or 0)}

    def shorten(gaps: list[int]) -> Remedy:
        time = floored(min(short[gap] for gap in gaps))
        return "Set one that both arms reach.", fix(f"Set the time limit to {time}", horizon=time)

    yield from by_gap(
        "horizon-beyond-follow-up",
        "One arm's follow-up, and so the results, end short of the time limit",
        {
            n: f"at {duration(t)} of {duration(main.gaps[n - 1].horizon or 0)}"
            for n, t in short.items()
        },
        () if options.horizon is None else [gap for gap in major if short.get(gap)],
        shorten,
    )
    if equality and equality.p < SIGNIFICANT:
        yield Finding(
            "gaps-differ",
            "note",
            f"The hazard ratio differs between gaps ({p_phrase(equality.p)}), so the pooled "
            "estimate is an average of different effects.",
            "Report each gap.",
        )
