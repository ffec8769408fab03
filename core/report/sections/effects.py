"""The time to the next event: hazard ratios, curves and their details."""

import math

from core.base.wording import ABSENT, capital, decimals_for, duration, fixed, p_figure, ratio
from core.estimation.inference import interval
from core.records.options import Options
from core.records.record import Record
from core.records.result import Contrast, Difference, Estimates, Result
from core.report.content import Block, Number, Table, number, share, written
from core.report.figures.effects import curves_plot, ratio_over_time_plot, truncation_plot
from core.report.figures.forest import Line, forest
from core.report.phrases import (
    ESTIMANDS,
    METHODS,
    chi_square,
    effect_text,
    gap_name,
    horizon_text,
    interval_text,
    listed,
    overall,
)
from core.report.sections.flow import not_in_hazards
from core.report.words import Words

ONCE_A_LINE = (
    " In each line a person counts once, and an event once for each arm that it is in. Through "
    "several entries it can be in several lines, so they do not add up."
)


def hazard_tables(result: Result) -> list[Table]:
    record = result.facts.record
    return [_hazard_table(each, record, k) for k, each in enumerate(result.contrasts)]


def _hazard_table(result: Contrast, record: Record, pair: int) -> Table:
    main, words = result.main, Words(result.diagnostics.labels)
    horizons = not record.on_study_time
    rows = [
        [
            words.gap(e.event),
            number(e.n if e.event else main.gaps[0].n, 0),
            number(e.n_events, 0),
            *[horizon_text(e, main.gaps)] * horizons,
            Number("not estimable") if e.hr is None else written(e.hr, ratio),
            interval_text(e),
            written(e.p, p_figure),
        ]
        for e in listed(main)
    ]
    note = f"{words.what_a_gap_is} Each is followed up to its time limit."
    for until in () if horizons else record.all("until"):
        note = (
            f"{words.what_a_gap_is} Gaps are cut at {words.time(until.value or 0)} after time zero."
        )
        note += ONCE_A_LINE * words.repeats
    note += not_in_hazards(record, pair, words)
    if test := result.equality:
        note += f" Test that the gaps share one hazard ratio: {chi_square(test)}."
    header = ["Time", "Subjects", capital(words.events), *[words.timed("Time limit")] * horizons]
    header += ["Hazard ratio", "95% CI", "p"]
    title = f"{words.contrast}: time to the next {words.event}"
    return Table(title, header, rows, note, frozenset({len(rows) - 1}), "hazard-ratios")


def hazard_forest(result: Result) -> Block:
    lines = []
    for each in result.contrasts:
        main, words = each.main, Words(each.diagnostics.labels)
        lines += [Line(words.contrast)] * bool(result.several)
        lines += [Line(words.gap(e.event), [e], e is overall(main)) for e in listed(main)]
        lines.append(Line("The same, unweighted", [overall(each.comparisons[0])]))
    scale = "Hazard ratio" + f", {words.arm(1)} against {words.arm(0)}" * (not result.several)
    note = f"Left of 1 means a longer time to the next {words.event} than with {words.arm(0)}."
    return forest("forest", f"Hazard ratios for the next {words.event}", lines, [scale], note)


def every_estimate(result: Contrast, options: Options) -> Table:
    series = result.comparisons
    rows = [
        [gap_name(own[0].event), *map(effect_text, own)]
        for own in zip(*map(listed, series), strict=False)
    ]
    others = "naive" if options.variance == "naive" else "robust"
    note = " ".join(f"{METHODS[s.method]}: {ESTIMANDS[s.method]}" for s in series)
    note += " All are cut at the same time, and at any leaving." * (series[-1].method == "design")
    note += f" Estimates other than the main one use the {others} variance."
    header = ["Gap", *(METHODS[s.method] + " (main)" * (s is series[-1]) for s in series)]
    title = "Hazard ratios (95% CI) at each step of weighting"
    return Table(title, header, rows, note, frozenset({len(rows) - 1}), "every-estimate")


def details_section(result: Contrast, options: Options) -> list[Block]:
    main = result.main
    columns = {"Log HR": "log_hr", "Naive SE": "se_naive", "Robust SE": "se_robust"}
    if options.variance not in ("robust", "naive"):
        columns[f"{options.variance.capitalize()} SE"] = "se"
    constant = {gap.event: gap.proportionality_p for gap in result.curves}
    degrees = any(e.df for e in listed(main))
    rows = [
        [
            gap_name(e.event),
            *(number(getattr(e, field), 4) for field in columns.values()),
            *[number(e.df, 0)] * degrees,
            number(e.e_value),
            number(e.e_value_ci),
            written(constant.get(e.event or 0), p_figure),
        ]
        for e in listed(main)
    ]
    header = ["Gap", *columns, *["df"] * degrees, "E-value", "E-value of CI", "p, HR is constant"]
    note = (
        "An unmeasured confounder would need risk ratios of at least the E-value, with both "
        "treatment and events, to explain away the estimate, or to bring its interval to 1. The "
        "last column tests whether the hazard ratio changes within a gap; it does not test the "
        "effect."
    )
    blocks: list[Block] = [
        every_estimate(result, options),
        Table("The main hazard ratios in detail", header, rows, note, name="details"),
    ]
    if options.carry_over:
        blocks.append(_carry_over(main))
    if followed := [gap for gap in result.curves if gap.hr_over_time.at]:
        blocks.append(ratio_over_time_plot(followed, result.diagnostics.labels))
    if result.truncation.at:
        blocks.append(truncation_plot(result.truncation))
    return blocks


def _carry_over(main: Estimates) -> Table:
    rows = []
    for e in listed(main):
        if e.carry_over_log_hr is not None:
            hr = math.exp(e.carry_over_log_hr)
            ends = interval(e.carry_over_log_hr, e.carry_over_se, e.df) if e.carry_over_se else ()
            limits = Number(" to ".join(map(ratio, ends)) or ABSENT)
            rows.append([gap_name(e.event), horizon_text(e, main.gaps), written(hr, ratio), limits])
    header = ["Gap", "Time limit", "Hazard ratio", "95% CI"]
    return Table("Carry-over: treatment in the previous gap, given current treatment", header, rows)


def curves_section(result: Contrast, record: Record) -> list[Block]:
    if not result.curves:
        return []

    def difference(found: Difference, scale: float, digits: int) -> list[Number]:
        ends = (fixed(scale * end, digits) for end in (found.ci_low, found.ci_high))
        return [number(scale * found.difference, digits), Number(" to ".join(ends))]

    risks, means, words = [], [], Words(result.diagnostics.labels)
    for gap in result.curves:
        lead = [gap_name(gap.event), Number(duration(gap.time), gap.time)]
        risk, mean, digits = gap.risk, gap.restricted_mean, decimals_for(result.curves[0].time) + 1
        risks.append([*lead, share(risk.treated), share(risk.untreated), *difference(risk, 100, 1)])
        arms = (number(value, digits) for value in (mean.treated, mean.untreated))
        means.append([*lead, *arms, *difference(mean, 1, digits)])
    shared = ["Gap", words.timed("Time"), words.title(1), words.title(0)]
    return [
        curves_plot(result.curves, words.labels, record.on_study_time),
        Table(
            f"Risk of the next {words.event} by the stated time",
            [*shared, "Difference (points)", "95% CI"],
            risks,
            f"From the weighted curves{', as if nobody died' * record.death_censors}, with no "
            "assumption of proportional hazards. Intervals take the weights as known, and unlike "
            "t intervals do not widen where they are uneven.",
            name="risks",
        ),
        Table(
            f"Mean time free of {words.event}, up to the stated time",
            [*shared, "Difference", "95% CI"],
            means,
            "This is the restricted mean.",
        ),
    ]
