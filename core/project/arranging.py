"""A project's tables as one list, and back."""

from collections.abc import Sequence
from dataclasses import replace

from core.project.value import Further, Project
from core.records.linking import EVENTS, Link
from core.records.reading import ImportOptions

TABLE_PARTS = ("source", "reading", "joined", "joined_reading", "further")


def listed_tables(project: Project) -> list[Further]:
    """The events, the table of subjects if there is one, and the rest."""
    if project.source is None:
        return []
    tables = [Further(project.source, Link(EVENTS), project.reading)]
    if project.joined:
        tables.append(
            Further(project.joined, Link(id=project.mapping.join_id), project.joined_reading)
        )
    return [*tables, *project.further]


def arranged(project: Project, tables: Sequence[Further]) -> Project:
    """The first holds the events, and the first of the others without dates lists the subjects."""
    events, *others = tables
    first = next((each for each in others if not each.link.dated), None)
    return replace(
        project,
        source=events.source,
        reading=events.reading,
        joined=first.source if first else None,
        joined_reading=first.reading if first else ImportOptions(),
        further=tuple(each for each in others if each is not first),
        mapping=replace(project.mapping, join_id=first.link.id if first else None),
    )
