"""From a project's files to its tables and its cohort."""

from dataclasses import replace

from core.base.errors import InputError
from core.cohort.histories import Cohort
from core.enrolment.build import build_gaps
from core.project.value import Project
from core.reading.read import read_table
from core.reading.table import Table
from core.records.reading import JOINED


def read_subjects(project: Project) -> Table | None:
    if project.joined is None:
        return None
    try:
        return read_table(project.joined, project.subjects_reading)
    except InputError as error:
        fixes = tuple(
            replace(fix, changes=tuple((JOINED + name, text) for name, text in fix.changes))
            for fix in error.fixes
        )
        setting = JOINED + error.setting if error.setting else "join"
        raise InputError(error.code, error.message, setting, fixes) from error


def read_cohort(project: Project) -> Cohort:
    if project.source is None:
        raise InputError("no-data", "This project holds no data to analyse.")
    table = read_table(project.source, project.reading)
    return build_gaps(table, project.mapping, read_subjects(project))
