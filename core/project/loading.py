"""From a project's files to its tables and its cohort."""

from dataclasses import replace

from core.base import limits
from core.base.errors import InputError, require
from core.base.wording import listing, quoted
from core.cohort.data import Cohort
from core.enrolment.build import build_gaps
from core.project.value import Further, Project
from core.reading.cells import fold
from core.reading.read import read_table
from core.reading.table import Table
from core.records.linking import address
from core.records.reading import JOINED, joined_fixes
from core.tables.linking import Linked, in_table


def read_subjects(project: Project) -> Table | None:
    if project.joined is None:
        return None
    try:
        return read_table(project.joined, project.inheriting(project.joined_reading))
    except InputError as error:
        setting = JOINED + error.setting if error.setting else "join"
        raise InputError(error.code, error.message, setting, joined_fixes(error.fixes)) from error


def read_further(project: Project, each: Further) -> Linked:
    """In a workbook, a dated table whose sheet is not given is the sheet of its name."""
    reading = project.inheriting(each.reading)
    with in_table(each.title, address(each.link, each.source.name, reading.sheet)):
        table = read_table(each.source, reading)
        if reading.sheet is not None or len(table.sheets) < 2:
            return Linked(table, each.link)
        sheet = next((name for name in table.sheets if fold(name) == fold(each.link.name)), None)
        shared = sum(other.sha256 == each.source.sha256 for other in project.sources) > 1
        names = listing(map(quoted, table.sheets), limits.TABLES)
        message = f"Its file serves several tables. Say which sheet it is: {names}."
        require(bool(sheet) or not shared, message, "sheet")
        if sheet and sheet != table.used.sheet:
            table = replace(
                read_table(each.source, replace(reading, sheet=sheet)), requested=reading
            )
        return Linked(table, each.link)


def read_cohort(project: Project) -> Cohort:
    if project.source is None:
        raise InputError("no-data", "This project holds no data to analyse.")
    limits.check_limit(len(project.sources), limits.TABLES, "tables", "table")
    table = read_table(project.source, project.reading)
    subjects, further = read_subjects(project), [read_further(project, e) for e in project.further]
    return build_gaps(table, project.mapping, subjects, further)
