"""What an analysis produces: plain, finite values of a size that does not grow with the data.

It is one tree: the study's facts once, and beneath them each arm against the reference. Projects
store its leaves field by field, so a new field needs a default, and a renamed one a migration.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from core.base.findings import Finding, by_level
from core.records.burden import Band, Burden, Effect, Series
from core.records.diagnostics import Diagnostics, PairDiagnostics
from core.records.facts import Facts

Method = Literal["unweighted", "none", "ipcw", "paper", "design"]


@dataclass(frozen=True)
class Estimate:
    """The hazard ratio of gap `event`, or the pooled one. `log_hr` is None if not estimable.

    `n_events` counts the events up to `horizon`. `se` is the one behind the interval and `p`,
    which use Student's t if there is a `df`. `arm_events` is untreated, then treated.
    """

    event: int | None
    n: int
    n_events: int
    horizon: float | None
    log_hr: float | None = None
    se: float | None = None
    se_naive: float | None = None
    se_robust: float | None = None
    hr: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    p: float | None = None
    e_value: float | None = None
    e_value_ci: float | None = None
    carry_over_log_hr: float | None = None
    carry_over_se: float | None = None
    failed_replicates: int | None = None
    df: float | None = None
    missing_information: float | None = None
    arm_events: tuple[int, ...] = ()


Ratio = Estimate | Effect | None


def value_of(found: Ratio) -> float | None:
    if found is None:
        return None
    return found.hr if isinstance(found, Estimate) else found.estimate


@dataclass(frozen=True)
class Estimates:
    """One way of weighting, applied to every gap."""

    method: Method
    gaps: tuple[Estimate, ...]
    pooled: Estimate


@dataclass(frozen=True)
class Difference:
    """A summary of the two curves, and treated minus untreated."""

    untreated: float
    treated: float
    difference: float
    se: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class GapCurves:
    """Weighted survival and its summaries at `time`. Each pair is untreated, then treated."""

    event: int
    time: float
    risk: Difference
    restricted_mean: Difference
    survival: tuple[Band, Band]
    ticks: Series
    at_risk: tuple[tuple[int, ...], tuple[int, ...]]
    hr_over_time: Band
    proportionality_p: float | None


@dataclass(frozen=True)
class EqualityTest:
    statistic: float
    df: int
    p: float


@dataclass(frozen=True)
class Level:
    """One subgroup. `worst_smd` is the largest weighted imbalance at entry."""

    level: str
    subjects: int
    events: int
    worst_smd: float | None = None
    pooled: Estimate | None = None
    count_ratio: Effect | None = None
    why_not: str = ""


@dataclass(frozen=True)
class Subgroups:
    """`unknown` counts the subjects who are in no level.

    Where a person's entries can be in several levels, `shared` has the correlations of the levels'
    hazard ratios, and then of their count ratios, row after row.
    """

    column: str
    levels: tuple[Level, ...]
    interaction: EqualityTest | None
    count_interaction: EqualityTest | None
    unknown: int
    shared: tuple[Series, ...] = ()


@dataclass(frozen=True)
class Variation:
    """Under a design, the count ratio is varied too."""

    name: str
    estimates: Estimates
    count_ratio: Effect | None = None

    @property
    def title(self) -> str:
        """Programs know it by its `name`, which therefore stays."""
        title = self.name.replace("Horizons a quarter", "Time limits a quarter")
        return re.sub(r"^(The first (?:\d+ )?)gap", r"\1event", title)

    @property
    def phrase(self) -> str:
        """The name inside a sentence."""
        title = self.title
        return title if title.startswith("ATT") else title[0].lower() + title[1:]


@dataclass(frozen=True)
class AsStarted:
    """The effect of starting, beside that of staying. `pooled` is given where counts are not."""

    count_ratio: Effect | None = None
    death_hr: Effect | None = None
    pooled: Estimate | None = None


@dataclass(frozen=True)
class Contrast:
    """One arm against the reference. `comparisons` runs from unweighted to the main analysis.

    `truncation` holds the pooled hazard ratio against the percent cut from each tail. `findings`
    are all that bear on it, those of its diagnostics and of the study included.
    """

    diagnostics: PairDiagnostics
    comparisons: tuple[Estimates, ...]
    curves: tuple[GapCurves, ...]
    equality: EqualityTest | None
    truncation: Band
    findings: tuple[Finding, ...]
    burden: Burden | None = None
    subgroups: tuple[Subgroups, ...] = ()
    sensitivity: tuple[Variation, ...] = ()
    complete_cases: Estimates | None = None
    complete_count_ratio: Effect | None = None
    as_started: AsStarted | None = None

    @property
    def main(self) -> Estimates:
        return self.comparisons[-1]

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        return self.main.gaps

    @property
    def pooled(self) -> Estimate:
        return self.main.pooled


@dataclass(frozen=True)
class Result:
    """The joint tests are that no arm differs from the reference, where there are several."""

    facts: Facts
    contrasts: tuple[Contrast, ...]
    versions: tuple[tuple[str, str], ...]
    joint_test: EqualityTest | None = None
    joint_count_test: EqualityTest | None = None

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The same tree without its effects."""
        return Diagnostics(self.facts, tuple(each.diagnostics for each in self.contrasts))

    @property
    def several(self) -> bool:
        return len(self.contrasts) > 1

    # The public attributes are those of the first contrast.

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        return self.contrasts[0].estimates

    @property
    def pooled(self) -> Estimate:
        return self.contrasts[0].pooled

    @property
    def burden(self) -> Burden | None:
        return self.contrasts[0].burden

    @property
    def subgroups(self) -> tuple[Subgroups, ...]:
        return self.contrasts[0].subgroups

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.contrasts[0].findings

    # For released programs alone, as in `Diagnostics`.
    if not TYPE_CHECKING:
        comparisons = property(lambda self: self.contrasts[0].comparisons)
        curves = property(lambda self: self.contrasts[0].curves)
        equality = property(lambda self: self.contrasts[0].equality)
        truncation = property(lambda self: self.contrasts[0].truncation)
        sensitivity = property(lambda self: self.contrasts[0].sensitivity)
        complete_cases = property(lambda self: self.contrasts[0].complete_cases)
        complete_count_ratio = property(lambda self: self.contrasts[0].complete_count_ratio)
        others = property(lambda self: self.contrasts[1:])


@dataclass(frozen=True)
class Check:
    """`difference` is the largest absolute one; None if the library could not fit the model."""

    what: str
    library: str
    ours: float
    theirs: float | None
    difference: float | None


@dataclass(frozen=True)
class Pin:
    """A result kept for comparison."""

    name: str
    result: Result


def all_findings(found: Result | Diagnostics) -> tuple[Finding, ...]:
    """Those of every contrast. One that is not common to all says which arm it is about."""
    if isinstance(found, Result):
        by_arm = {c.diagnostics.labels.treated: c.findings for c in found.contrasts}
    else:
        by_arm = {pair.labels.treated: found.findings_of(pair) for pair in found.pairs}
    common = set.intersection(*map(set, by_arm.values()))
    return by_level(
        finding
        if finding in common
        else replace(finding, message=f"For “{arm}”: {finding.message}")
        for arm, findings in by_arm.items()
        for finding in findings
    )
