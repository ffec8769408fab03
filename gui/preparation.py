"""How far the data get under the present settings, and what the controls can then offer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING

from core.base import limits
from core.base.errors import InputError
from core.project.arranging import TABLE_PARTS, arranged
from core.project.value import Further, Project
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.reading import ImportOptions
from core.records.variables import TIME_ZERO

if TYPE_CHECKING:
    from core.cohort.data import Cohort
    from core.enrolment.preparing import Preparation
    from core.reading.source import Source
    from core.reading.table import Table
    from core.records.diagnostics import GapCount
    from core.tables.linking import Linked

FLAGS = ("treatment", "event", "censored", "death")
FEWEST_VALUES = {"squares": 3, "splines": 5, "interactions": 2}
SAMPLE = 20_000
# Weights and balance take about this long for each value of the cohort, after a start-up.
SECONDS_PER_VALUE, START_UP_SECONDS = 5e-7, 0.04


def load_libraries() -> None:
    """Import, off the UI thread, what pages will need to show a result."""
    for module in ("core.tables.guess_tables", "core.report.documents"):
        import_module(module)


def data_of(project: Project) -> Project:
    """The parts that decide the cohort."""
    parts = (*TABLE_PARTS, "mapping")
    return Project(**{part: getattr(project, part) for part in parts})


@dataclass(frozen=True, eq=False)
class Prepared:
    """`table`, `subjects` and `further` are as read. `work` has joined them and made variables.

    `levels` lists the values of flag columns, and `terms` the covariates that can take each kind
    of extra term.
    """

    made_from: Project = Project()
    table: "Table | None" = None
    subjects: "Table | None" = None
    further: "tuple[Linked, ...]" = ()
    work: "Preparation | None" = None
    data: "Cohort | None" = None
    problem: InputError | None = None
    counts: "tuple[GapCount, ...]" = ()
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    terms: dict[str, list[str]] = field(default_factory=dict)
    groups: tuple[str, ...] = ()
    varying: bool = False
    few_switch: bool = False

    @property
    def combined(self) -> "Table | None":
        return self.work.table if self.work else None

    @property
    def tables(self) -> "list[Table]":
        """In the project's order, as far as they could be read."""
        return [*filter(None, (self.table, self.subjects)), *(each.table for each in self.further)]

    @property
    def dated(self) -> "dict[str, Linked]":
        return {each.link.name: each for each in self.further if each.link.dated}

    def at_hand(self, source: "Source | None", reading: ImportOptions) -> "Table | None":
        return next((t for t in self.tables if (t.source, t.requested) == (source, reading)), None)

    def read_for(self, project: Project) -> bool:
        return replace(self.made_from, mapping=project.mapping) == data_of(project)

    def fits(self, project: Project) -> bool:
        return self.made_from == data_of(project)

    @property
    def seconds_to_weigh(self) -> float:
        if self.data is None:
            return 0.0
        values = sum(map(len, self.data.gaps[:10])) * (len(self.data.covariates) + 3)
        values += 24 * self.data.subjects * self.data.on_study_time
        return (START_UP_SECONDS + SECONDS_PER_VALUE * values) * max(1, self.data.imputations)


def read_loosely(tables: Sequence[Further], known: Prepared) -> "list[Table | None]":
    """None for one that cannot be read. The Data page then says why, beside its settings."""
    from core.reading.read import read_table

    found: list[Table | None] = []
    for each in tables:
        try:
            found.append(
                known.at_hand(each.source, each.reading) or read_table(each.source, each.reading)
            )
        except InputError:
            found.append(None)
    return found


def guess_tables(
    project: Project, tables: Sequence[Further], known: Prepared
) -> tuple[Project, Prepared]:
    """The project with these tables in the roles that they seem to have, and what has been read."""
    from core.tables.guess_tables import guess_places
    from core.tables.linking import Linked

    limits.check_limit(len(tables), limits.TABLES, "tables")
    pairs = list(zip(tables, read_loosely(tables, known), strict=True))
    read = [(each, table) for each, table in pairs if table]
    places = guess_places([table for _, table in read]) if read else []
    ordered = [replace(read[k][0], link=link) for k, link in places]
    ordered += [replace(each, link=Link()) for each, table in pairs if not table]
    at_hand = Prepared(further=tuple(Linked(table, Link()) for _, table in read))
    return arranged(replace(project, mapping=Mapping()), ordered), at_hand


def _read(project: Project, known: Prepared) -> Prepared:
    """Each table is read again only if its file or its settings have changed."""
    from core.project.loading import read_further, read_subjects
    from core.reading.read import read_table
    from core.tables.linking import Linked

    assert project.source is not None
    found = Prepared(data_of(project))
    try:
        table = known.at_hand(project.source, project.reading)
        found = replace(found, table=table or read_table(project.source, project.reading))
        table = known.at_hand(project.joined, project.inheriting(project.joined_reading))
        found = replace(found, subjects=table or read_subjects(project))
        for each in project.further:
            # Without a sheet, a table's name may choose one.
            table = known.at_hand(each.source, project.inheriting(each.reading))
            sure = table and (each.reading.sheet or len(table.sheets) < 2)
            linked = Linked(table, each.link) if table and sure else read_further(project, each)
            found = replace(found, further=(*found.further, linked))
    except InputError as error:
        return replace(found, problem=error.with_traceback(None))
    return found


def prepare(project: Project, known: Prepared, guess: bool = False) -> Prepared:
    """Read and map the project's data, reusing what is `known`. Slow: run it in a task.

    With `guess`, a mapping that has no ID column in this table is replaced by a guess.
    """
    from core.enrolment.build import build
    from core.enrolment.preparing import Preparation
    from core.tables.guess_tables import guess_registry

    load_libraries()
    if project.source is None or known.fits(project):
        return known
    found = _read(project, known)
    if found.problem or not (table := found.table):
        return found
    mapping, work = project.mapping, Preparation(table)
    if guess and table.find(mapping.id) is None:
        mapping = guess_registry(table, found.subjects, found.further, mapping.join_id)
    found = replace(found, made_from=replace(found.made_from, mapping=mapping), work=work)
    try:
        found = replace(found, data=build(work, mapping, found.subjects, found.further))
    except InputError as error:
        found = replace(found, problem=error.with_traceback(None))
    # Beside a start date, the column of drugs is the file's own, with all its values.
    own = mapping.treated_from and mapping.treatment
    return _with_offers(found, work.table, mapping if own else work.as_read(mapping))


def _with_offers(found: Prepared, table: "Table", mapping: Mapping) -> Prepared:
    from core.cohort.switchers import are_few, count_switchers
    from core.enrolment.groups import MOST_SUBGROUPS
    from core.tables.guess_roles import few_valued, role_levels
    from core.weights.plan import count_gaps

    data, taken = found.data, mapping.roles().values()
    found = replace(
        found,
        levels={role: role_levels(table, mapping, role) for role in FLAGS},
        groups=tuple(
            name for name in few_valued(table, MOST_SUBGROUPS) if name not in (*taken, TIME_ZERO)
        ),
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
