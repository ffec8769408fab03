"""The analyst's own words for the event, the arms, the variables and time."""

import re

from core.base.errors import InputError
from core.base.findings import fix
from core.records.facts import Labels
from core.records.forms import GAP_NUMBER
from core.records.mapping import Mapping, display_name
from core.records.syntax import OPERATOR
from core.records.variables import is_dated, look_back, sources
from core.tables.coding import Coding, EventCoding
from core.tables.fields import make_field
from core.tables.roles import Roles

NO_NOUN = r"ed\b|status|flag|indicator|cens"


def make_labels(
    roles: Roles,
    treatment: Coding,
    events: EventCoding,
    unit: str,
    event_name: str | None,
    names: dict[str, str],
) -> Labels:
    flag, column = events.coding, roles.fields["treatment"].name
    if treatment.no == f"no {treatment.yes}" and (own := names.get(f"{column}: {treatment.yes}")):
        names = {f"{column}: {treatment.no}": f"no {own}"} | names
    return Labels(
        column,
        treatment.yes,
        treatment.no,
        flag.yes if flag else "",
        flag.no if flag else "",
        unit,
        roles.flag.name if roles.flag else "",
        event_name or _event_name(roles),
        names,
    )


def _event_name(roles: Roles) -> str:
    """A short label on the event flag, such as 'Readmission', names the event."""
    label = roles.fields["event"].columns[0].about.label if "event" in roles.fields else ""
    if not re.fullmatch(r"[^\W\d_]+( [^\W\d_]+){0,2}", label) or re.search(NO_NOUN, label.lower()):
        return ""
    return label if label[1:] != label[1:].lower() else label.lower()


def read_names(
    roles: Roles, by: tuple[str, ...], labels: tuple[tuple[str, ...], ...]
) -> dict[str, str]:
    """The file's own labels, and over them the analyst's."""
    table, names = roles.table, {}
    shown = [roles.fields["treatment"], *roles.covariates]
    shown += [make_field(table, roles.numbering, name, "by", 1) for name in by]
    for field in shown:
        about = field.columns[0].about
        if about.label and GAP_NUMBER not in field.key:
            names[field.name] = about.label
        if about.codes is None:
            names |= {f"{field.name}: {code}": text for code, text in about.value_labels.items()}
    for column, *value, text in labels:
        try:
            field = make_field(table, roles.numbering, column, "labels", 1)
        except InputError as error:
            clear = fix("Clear the names", labels=None)
            raise InputError(error.code, error.message, error.setting, clear) from None
        levels = field.levels() if value else None
        if levels is not None:
            # An arm by date may be one that nobody is in at entry, and so no level of its column.
            index = levels.index(value[0])
            names[f"{field.name}: {value[0] if index is None else levels.labels[index]}"] = text
        else:
            names[field.name] = text
    return names


def names_in_use(mapping: Mapping) -> tuple[str, ...]:
    """Of columns and tables, so that a report can tell them from the values in them."""
    names = [*mapping.roles().values(), *mapping.covariates, *mapping.by, mapping.prescriptions]
    names += [mapping.supply, mapping.treated_from, mapping.treated_until]
    rules = [*mapping.keep, *mapping.count_if, mapping.index, mapping.dropout]
    for step in mapping.variables:
        names += [step[0], *sources(step)]
        if is_dated(step):
            asked = look_back(step)
            names += [asked.table, asked.column]
            rules += asked.rules
    names += [OPERATOR.split(rule)[0].strip() for rule in rules if rule and OPERATOR.search(rule)]
    return tuple(dict.fromkeys(display_name(name) for name in names if name))
