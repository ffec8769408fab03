"""The words for methods, horizons and estimates."""

from core.base.wording import ABSENT, duration, fixed, p_figure, p_phrase, percent, ratio
from core.records.burden import Effect
from core.records.result import EqualityTest, Estimate, Estimates, Method, Ratio, value_of
from core.records.study_result import Measure
from core.report.content import Number, written

METHODS: dict[Method, str] = {
    "unweighted": "Unweighted",
    "none": "Treatment-weighted",
    "ipcw": "Censoring-corrected",
    "paper": "Published censoring weights",
    "design": "Weighted over time",
}
ESTIMANDS: dict[Method, str] = {
    "unweighted": "compares the arms as they are, so it mixes the effect of treatment with the "
    "differences between those who do and do not get it.",
    "none": "removes confounding by any covariates, and describes those who reach each gap, over "
    "the follow-up they had.",
    "ipcw": "also corrects for who reaches each gap and who is censored, up to any time limit. It "
    "describes the whole population only as far as the covariates explain who gets there.",
    "paper": "uses only gaps that ended in an event. Under censoring it estimates no causal "
    "effect, and is shown for comparison with Liang and Cotton.",
    "design": "also has any weights for staying in the arm and in follow-up.",
}
WEIGHTS = {
    "stabilized": "stabilised inverse probability weights",
    "unstabilized": "unstabilised inverse probability weights",
    "balancing": "balancing weights (inverse probability tilting)",
    "overlap": "overlap weights",
    "att": "weights for the effect in the treated (ATT)",
}
SELECTION = (
    "Subjects with several events are a selected group, so where subjects differ in ways that no "
    "covariate shows, the hazard ratios of later events drift toward 1."
)
POPULATIONS = {
    "overlap": " The estimates apply to subjects who could well have been in any arm.",
    "att": " The estimates apply to subjects like those who were treated.",
}


def gap_name(event: int | None) -> str:
    return f"Gap {event}" if event else "Pooled"


def overall(estimates: Estimates) -> Estimate:
    return estimates.gaps[0] if len(estimates.gaps) == 1 else estimates.pooled


def listed(estimates: Estimates) -> tuple[Estimate, ...]:
    """With one gap, the pooled estimate would only repeat it."""
    return estimates.gaps if len(estimates.gaps) == 1 else (*estimates.gaps, estimates.pooled)


def horizon_text(estimate: Estimate, gaps: tuple[Estimate, ...]) -> Number:
    if estimate.event is None and len({gap.horizon for gap in gaps}) > 1:
        return Number("per gap")
    if estimate.horizon is None:
        return Number("no limit")
    return Number(duration(estimate.horizon), estimate.horizon)


def interval_text(estimate: Estimate) -> Number:
    if estimate.ci_low is None:
        return Number(ABSENT)
    return Number(f"{ratio(estimate.ci_low)} to {ratio(estimate.ci_high)}")


def p_text(found: Ratio) -> Number:
    return written(found.p if found else None, p_figure)


def effect_text(found: Ratio, digits: int = 2, scale: float = 1) -> Number:
    """'0.86 (0.67 to 1.09)'. `digits` and `scale` are for a difference."""
    value = value_of(found)
    if found is None or value is None:
        return Number("not estimable")
    if found.ci_low is None or found.ci_high is None:
        return Number(f"{ratio(value)} (no interval)")
    values = value, found.ci_low, found.ci_high
    plain = isinstance(found, Effect) and not found.ratio
    texts = (fixed(scale * v, digits) if plain else ratio(v) for v in values)
    return Number("{} ({} to {})".format(*texts))


def chi_square(test: EqualityTest) -> str:
    return f"χ² {fixed(test.statistic)} on {test.df} df, {p_phrase(test.p)}"


def change(value: float) -> str:
    """A ratio before 'with A … with B'."""
    if value >= 2:
        return f"{value:.1f} times as high with {{}} as with {{}}"
    if abs(value - 1) < 0.005:
        return "about the same with {} as with {}"
    return (
        f"{percent(abs(value - 1))} {'lower' if value < 1 else 'higher'} with {{}} than with {{}}"
    )


def if_unsure(found: Ratio) -> str:
    unsure = found is not None and found.p is not None and found.p >= 0.05
    return "; the data are also compatible with no difference" * unsure


def with_error(measure: Measure | None, digits: int, scale: float = 1) -> Number:
    if measure is None:
        return Number(ABSENT)
    value, error = scale * measure.value, scale * measure.error
    return Number(f"{fixed(value, digits)} ({fixed(error, digits)})", value)
