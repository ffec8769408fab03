"""What a simulation study produces. Projects store these classes field by field."""

from dataclasses import dataclass, field

from core.records.facts import Provenance
from core.records.study import Goal, Study


@dataclass(frozen=True)
class Measure:
    """A value over the replicates, with its Monte Carlo standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class Performance:
    """How the estimate of gap `event` (None: pooled) did, over the replicates that did not fail."""

    event: int | None
    true_log_hr: float
    target_log_hr: float
    target_error: float
    failed: int
    measures: dict[str, Measure]

    def value(self, name: str) -> float | None:
        return self.measures[name].value if name in self.measures else None


@dataclass(frozen=True)
class Cell:
    """One row of a table. `views` ends with the estimate that the table reports.

    A cohort also has `ratios` on study time, by name, up to `until`.
    """

    prevalence: float
    marginal_hr_1: float
    conditional_log_hr: float
    intercepts: tuple[float, float]
    horizon: float | None
    views: tuple[Performance, ...]
    until: float | None = None
    ratios: dict[str, Performance] = field(default_factory=dict)


@dataclass(frozen=True)
class Calibration:
    """One row of the paper's Table 1: β^c, and the marginal log hazard ratio of gap 2."""

    marginal_hr_1: float
    conditional_log_hr: float
    true_log_hr: float


@dataclass(frozen=True)
class Likeness:
    measure: str
    data: float
    simulated: float

    @property
    def close(self) -> bool:
        """Within 15%, or for a small share within two points."""
        slack = 0.02 * self.measure.startswith("share")
        return abs(self.simulated - self.data) <= max(0.15 * self.data, slack)


@dataclass(frozen=True)
class Fitted:
    """The model of the analyst's data. `failure` says why there is none."""

    provenance: Provenance | None
    failure: str = ""
    hazard_ratio: float | None = None
    death_hr: float | None = None
    frailty: float | None = None
    shape: float | None = None
    likeness: tuple[Likeness, ...] = ()
    unit: str = ""
    dated: bool = False

    @property
    def trusted(self) -> bool:
        return not self.failure and all(row.close for row in self.likeness)


@dataclass(frozen=True)
class StudyResult:
    """`cells` is short of `study.cells` while the study runs, or if it was cancelled.

    A study of the analyst's own data has `fitted`, and the same cells under `compared` settings.
    """

    study: Study
    calibration: tuple[Calibration, ...]
    cells: tuple[Cell, ...]
    versions: tuple[tuple[str, str], ...]
    fitted: Fitted | None = None
    compared: dict[str, tuple[Cell, ...]] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        return bool(self.fitted and self.fitted.failure) or len(self.cells) == len(self.study.cells)


@dataclass(frozen=True)
class SizePoint:
    subjects: int
    measure: Measure | None
    failed: int
    met: bool


@dataclass(frozen=True)
class SizePlan:
    """`subjects` is the smallest size tried from which on the goal is met, if any."""

    study: Study
    goal: Goal
    level: float
    points: tuple[SizePoint, ...]
    subjects: int | None
    until: float | None = None
