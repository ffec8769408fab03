"""What is true of a study, whichever of its arms are compared."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from core.base.findings import Finding
from core.records.burden import Series
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.options import Options
from core.records.reading import ImportOptions
from core.records.record import Record, Step

UntilBy = Literal["choice", "half-followed", "end-of-an-arm", "few-stay"]


@dataclass(frozen=True)
class Labels:
    """The values of the treatment and the event flag as the file has them, and the analyst's words.

    `names` says what to call columns and, under 'column: value', their values. `design` is
    the one that set time zero, if any did. `columns` are the names of columns and tables in use.
    """

    treatment: str = "Z"
    treated: str = "1"
    untreated: str = "0"
    event: str = ""
    censored: str = ""
    unit: str = ""
    flag: str = ""
    event_name: str = ""
    names: dict[str, str] = field(default_factory=dict)
    design: str = ""
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Exclusion:
    """How many subjects were left out altogether, and how many lost only their later gaps."""

    reason: str
    removed: int
    shortened: int


@dataclass(frozen=True)
class Missing:
    """By the arm's value: the subjects who lack a covariate at entry, and all its subjects.

    Under a design, `people` counts each of the former once, in however many arms.
    """

    covariate: str
    subjects: dict[str, tuple[int, int]]
    later_gaps: int
    people: int | None = None


@dataclass(frozen=True)
class Flow:
    rows: int
    subjects: int
    exclusions: tuple[Exclusion, ...]
    missing: tuple[Missing, ...] = ()


@dataclass(frozen=True)
class Input:
    file: str
    sha256: str
    requested: ImportOptions
    used: ImportOptions


@dataclass(frozen=True)
class LinkedInput(Input):
    link: Link


@dataclass(frozen=True)
class Provenance(Input):
    mapping: Mapping
    joined: Input | None = None
    further: tuple[LinkedInput, ...] = ()

    @property
    def inputs(self) -> list[Input]:
        return [self, *filter(None, [self.joined]), *self.further]


@dataclass(frozen=True)
class Plan:
    """The options' open choices, settled from the data. There is one horizon per analysed gap.

    `until` is the time at which counts are compared, if they can be, and `until_by` what set it.
    If it was rounded down, it was `unrounded` before.
    `stopped` says why later gaps are left out, and `thin` that the weights decided it.
    """

    varying: bool
    censoring: Literal["none", "ipcw", "paper"]
    horizons: tuple[float | None, ...]
    until: float | None = None
    thin: bool = False
    stopped: str = ""
    until_by: UntilBy = "choice"
    unrounded: float | None = None


@dataclass(frozen=True)
class FollowUp:
    """One arm, as at entry, over all its follow-up. `deaths` is None where death has no role."""

    subjects: int
    events: int
    with_events: int
    deaths: int | None
    ended_on_event: int
    person_time: float
    time_at_risk: float
    quartiles: Series


@dataclass(frozen=True)
class Histogram:
    """The share of each arm in each bin."""

    edges: Series
    untreated: Series
    treated: Series


@dataclass(frozen=True)
class ImputedValues:
    """`missing` of `total` subjects if `steady`, else gaps. Pairs are observed, then imputed."""

    covariate: str
    levels: tuple[str, ...]
    steady: bool
    missing: int
    total: int
    means: tuple[float, float]
    histogram: Histogram


@dataclass(frozen=True)
class Facts:
    """`arms` starts with the reference, and is empty if an arm is. `notes` concern the data."""

    options: Options
    plan: Plan
    flow: Flow | None
    provenance: Provenance | None
    arms: tuple[FollowUp, ...]
    notes: tuple[Finding, ...]
    record: Record
    imputations: int = 0
    imputed: tuple[ImputedValues, ...] = ()

    def with_steps(self, steps: Iterable[Step]) -> "Facts":
        return replace(self, record=self.record.with_steps(steps))
