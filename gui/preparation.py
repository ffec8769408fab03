"""How far the data get under the present settings, and what the controls can then offer."""

from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING

from core.base.errors import InputError
from core.project.value import Project

if TYPE_CHECKING:
    from core.cohort.histories import Cohort
    from core.reading.table import Table
    from core.records.diagnostics import GapCount

FLAGS = ("treatment", "event", "censored", "death")
FEWEST_VALUES = {"squares": 3, "splines": 5, "interactions": 2}
SAMPLE = 20_000
# Weights and balance take about this long for each value of the cohort, after a start-up.
SECONDS_PER_VALUE, START_UP_SECONDS = 5e-7, 0.04


def load_libraries() -> None:
    """Import, off the UI thread, what pages will need to show a result."""
    for module in ("core.tables.guess", "core.report.documents"):
        import_module(module)


def data_of(project: Project) -> Project:
    """The parts that decide the cohort."""
    parts = ("source", "reading", "joined", "joined_reading", "mapping")
    return Project(**{part: getattr(project, part) for part in parts})


@dataclass(frozen=True, eq=False)
class Prepared:
    """`table` and `subjects` are as read, and `combined` is after joining, rules and variables.

    `levels` lists the values of flag columns, and `terms` the covariates that can take each kind
    of extra term.
    """

    made_from: Project = Project()
    table: "Table | None" = None
    subjects: "Table | None" = None
    combined: "Table | None" = None
    data: "Cohort | None" = None
    problem: InputError | None = None
    counts: "tuple[GapCount, ...]" = ()
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    terms: dict[str, list[str]] = field(default_factory=dict)
    groups: tuple[str, ...] = ()
    varying: bool = False
    few_switch: bool = False

    def read_for(self, project: Project) -> bool:
        return replace(self.made_from, mapping=project.mapping) == data_of(project)

    def fits(self, project: Project) -> bool:
        return self.made_from == data_of(project)

    @property
    def seconds_to_weigh(self) -> float:
        if self.data is None:
            return 0.0
        values = sum(map(len, self.data.gaps[:10])) * (len(self.data.covariates) + 3)
        return (START_UP_SECONDS + SECONDS_PER_VALUE * values) * max(1, self.data.imputations)


def prepare(project: Project, known: Prepared, guess: bool = False) -> Prepared:
    """Read and map the project's data, reusing what is `known`. Slow: run it in a task.

    With `guess`, a mapping that has no ID column in this table is replaced by a guess.
    """
    from core.enrolment.build import build
    from core.enrolment.preparing import Preparation
    from core.project.loading import read_subjects
    from core.reading.read import read_table
    from core.tables.guess import guess_joined, guess_mapping

    load_libraries()
    if project.source is None or known.fits(project):
        return known
    found, same = Prepared(data_of(project)), known.read_for(project)
    try:
        table = known.table if same and known.table else read_table(project.source, project.reading)
        found = replace(found, table=table)
        subjects = known.subjects if same and known.subjects else read_subjects(project)
    except InputError as error:
        return replace(found, problem=error.with_traceback(None))
    mapping, work = project.mapping, Preparation(table)
    if guess and table.find(mapping.id) is None:
        mapping = guess_joined(table, subjects) if subjects else guess_mapping(table)
    found = replace(found, made_from=replace(found.made_from, mapping=mapping), subjects=subjects)
    try:
        found = replace(found, data=build(work, mapping, subjects))
    except InputError as error:
        found = replace(found, problem=error.with_traceback(None))
    return _with_offers(replace(found, combined=work.table), work.table)


def _with_offers(found: Prepared, table: "Table") -> Prepared:
    from core.cohort.switchers import are_few, count_switchers
    from core.enrolment.groups import MOST_SUBGROUPS
    from core.tables.guess import few_valued, role_levels
    from core.weights.plan import count_gaps

    mapping, data = found.made_from.mapping, found.data
    taken = mapping.roles().values()
    found = replace(
        found,
        levels={role: role_levels(table, mapping, role) for role in FLAGS},
        groups=tuple(name for name in few_valued(table, MOST_SUBGROUPS) if name not in taken),
    )
    if data is None:
        return found
    values = {
        covariate.name: 2 if covariate.levels else len({v for v in x[:SAMPLE].tolist() if v == v})
        for covariate, x in zip(data.covariates, data.gaps[0].x, strict=True)
    }
    line = data.timeline
    return replace(
        found,
        counts=count_gaps(data),
        terms={kind: [n for n in values if values[n] >= k] for kind, k in FEWEST_VALUES.items()},
        varying=bool(line.switched.any()),
        few_switch=are_few(data, count_switchers(data)),
    )
