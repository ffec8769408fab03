"""The settings of an analysis."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from core.records.setting import check_ranges, setting, settings_of
from core.records.syntax import NUMBER, TWO_NUMBERS, TWO_WORDS, WHOLE, WORDS

Ties = Literal["efron", "breslow"]
Weights = Literal["stabilized", "unstabilized", "balancing", "overlap", "att"]
Censoring = Literal["auto", "ipcw", "none", "paper"]
Variance = Literal["robust", "naive", "estimated-weights", "bootstrap"]

MOST_SEED = 2**31 - 1
WEIGHTING, TERMS, FOLLOW_UP = "Weights", "Treatment model", "Follow-up"
OUTCOME, INTERVALS, APPROACH = "Outcome model", "Intervals", "Approach"
RECOMMENDED = {
    "weights": "balancing",
    **dict.fromkeys(("fallback", "previous_gap", "t_intervals", "stop_early"), True),
}


def seed_setting(group: str) -> int:
    """The seed's field, which an analysis and a study each list in a group of their own."""
    return setting(
        1, "Seed", "The same seed gives the same numbers.", group, WHOLE, within=(0, MOST_SEED)
    )


class _Unchosen(str):
    """The usual weights, where nobody asked for them. `recommended` may then choose others."""

    __slots__ = ()


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to analyse the gaps. Each field is the `recurra analyze` flag of the same name.

    `recommended` fills in those of `RECOMMENDED` that are not given. Otherwise None means off.
    """

    recommended: bool = setting(
        False,
        "Recommended analysis",
        "Balancing weights with a fallback, the previous gap's length in treatment models, t "
        "intervals, and no gap with too few effective subjects. Each can be set by itself too.",
        APPROACH,
    )
    weights: Weights = setting(
        _Unchosen("stabilized"),
        "Treatment weights",
        "Balancing weights match the arms' covariate means exactly. Overlap and ATT weights "
        "describe those who could have had either treatment, and the treated.",
        WEIGHTING,
        choices={
            "stabilized": "Stabilised",
            "unstabilized": "Unstabilised",
            "balancing": "Balancing",
            "overlap": "Overlap",
            "att": "ATT (the treated)",
        },
    )
    fallback: bool | None = setting(
        None,
        "Else use stabilised weights",
        "For a gap in which exact balance is impossible. Otherwise that gap is not estimable.",
        WEIGHTING,
    )
    truncate: tuple[float, float] | None = setting(
        None,
        "Truncate at percentiles",
        "Caps the treatment weights, such as at 1, 99. Less variance, some bias.",
        WEIGHTING,
        TWO_NUMBERS,
        rule=(
            lambda pair: 0 <= pair[0] < 50 < pair[1] <= 100,
            "Truncation takes two percentiles, one below 50 and one above, such as 1 and 99.",
        ),
        empty="No truncation",
    )
    squares: tuple[str, ...] = setting(
        (), "Square of", "Adds these covariates' squares to the treatment model.", TERMS, WORDS
    )
    splines: tuple[str, ...] = setting(
        (), "Spline of", "Adds cubic splines of these covariates.", TERMS, WORDS
    )
    interactions: tuple[tuple[str, str], ...] = setting(
        (),
        "Interaction of",
        "Adds the product of two covariates.",
        TERMS,
        TWO_WORDS,
        repeats=True,
        flag="--interaction",
    )
    previous_gap: bool | None = setting(
        None,
        "How soon the last event came",
        "Clinicians switch after an early event. Adds the log of the time that led up to it to "
        "later treatment models.",
        TERMS,
    )
    earlier_covariates: bool = setting(
        False,
        "Covariates one event earlier",
        "Model treatment on the previous gap's covariates, X(j−1), too.",
        TERMS,
    )
    earlier_treatment: bool = setting(
        False,
        "Treatment two events earlier",
        "Model treatment on that of two gaps before, Z(j−2), too.",
        TERMS,
    )
    censoring: Censoring = setting(
        "auto",
        "Censoring",
        "The correction weights for reaching later events and for staying in follow-up.",
        FOLLOW_UP,
        choices={
            "auto": "Correct where there is any",
            "ipcw": "Correct (IPCW)",
            "none": "Do not correct",
            "paper": "As first published (biased)",
        },
    )
    horizon: float | None = setting(
        None,
        "Time limit between events",
        "The hazard ratio counts an event that comes within this time of the last one, or of "
        "entry. By default, the time for which half of the subjects are followed.",
        FOLLOW_UP,
        NUMBER,
        rule=(lambda time: 0 < time < math.inf, "The time limit must be above zero."),
        empty="From the data",
    )
    events: int | None = setting(
        None,
        "Events per subject to analyse",
        "For the hazard ratio: the number of gaps. By default, as long as each arm has 5 events.",
        FOLLOW_UP,
        WHOLE,
        rule=(lambda gaps: gaps >= 1, "Analyse at least one event."),
        empty="From the data",
    )
    stop_early: bool | None = setting(
        None,
        "Stop where too few remain",
        "After the second event, stop where an arm's effective sample size falls under 20.",
        FOLLOW_UP,
    )
    until: float | None = setting(
        None,
        "Count events up to",
        "The time since entry at which counts and deaths are compared. By default, when half "
        "would still be followed.",
        FOLLOW_UP,
        NUMBER,
        rule=(lambda time: 0 < time < math.inf, "Events are counted up to a positive time."),
        empty="From the data",
    )
    round_until: bool = setting(
        False,
        "Round that time down",
        "Where it comes from the data: to a year, 18 months, two years and so on.",
        FOLLOW_UP,
    )
    ties: Ties = setting(
        "efron",
        "Tied times",
        "Efron's method is R's default and the more exact.",
        OUTCOME,
        choices={"efron": "Efron", "breslow": "Breslow"},
    )
    common_baseline: bool = setting(
        False, "Common baseline", "Pool the gaps with one baseline hazard.", OUTCOME
    )
    carry_over: bool = setting(
        False, "Carry-over", "Let the previous gap's treatment affect this gap.", OUTCOME
    )
    variance: Variance = setting(
        "robust",
        "Variance",
        "The last two allow for the weights having been estimated.",
        INTERVALS,
        choices={
            "robust": "Robust",
            "naive": "Naive",
            "estimated-weights": "Estimated weights",
            "bootstrap": "Bootstrap",
        },
    )
    t_intervals: bool | None = setting(
        None,
        "t intervals",
        "Wider where a few subjects carry much of the weight.",
        INTERVALS,
    )
    replicates: int = setting(
        500,
        "Bootstrap replicates",
        "More give a steadier standard error.",
        INTERVALS,
        WHOLE,
        within=(20, 100_000),
    )
    seed: int = seed_setting(INTERVALS)

    sensitivity: bool = setting(
        False,
        "Try other reasonable choices",
        "The main estimate again under other weights, caps, time limits and censoring.",
        APPROACH,
    )

    def __post_init__(self) -> None:
        for name, value in RECOMMENDED.items() if self.recommended else ():
            if isinstance(getattr(self, name), _Unchosen | None):
                object.__setattr__(self, name, value)

    def recommending(self, on: bool) -> Self:
        """With all that `recommended` sets turned on, or back as in the paper."""
        usual = Options(recommended=on)
        return replace(self, recommended=on, **{name: getattr(usual, name) for name in RECOMMENDED})

    def unusual(self) -> dict[str, str]:
        """In words, each setting that differs from its approach's. Rounding is either's."""
        usual = Options(recommended=self.recommended, round_until=self.round_until)
        return {
            name: each.stated(getattr(self, name))
            for name, each in settings_of(Options).items()
            if (getattr(self, name) or None) != (getattr(usual, name) or None)
        }

    def check(self) -> None:
        """Raise `InputError` for a value that no data set could make valid."""
        check_ranges(self)
