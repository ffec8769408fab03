"""Reading a covariate as numbers or as categories, and refusing what cannot be one."""

import re
from collections.abc import Iterable

import numpy as np

from core.base import limits
from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError, require
from core.base.findings import Finding
from core.base.progress import checkpoint
from core.base.sorted_rows import how_many
from core.base.wording import listing, quoted
from core.cohort.data import Covariate
from core.estimation.scaling import is_indicator
from core.follow_up.ledger import Ledger
from core.reading.numbers import parse_number
from core.records.record import Step
from core.suspicions.values import suspect_values
from core.tables.coding import spelling_notes
from core.tables.fields import Field
from core.tables.names import IDENTIFIER, words
from core.tables.roles import Roles

BAND = re.compile(r"(\d+(?:\.\d+)?)(?: ?(?:-|–|to) ?(\d+(?:\.\d+)?)|\+)")
MOST_BANDS = 10
MOST_DOSES = 5
MISSING_LEVEL = "(missing)"
FEWEST_KNOWN = 10

Columns = list[tuple[Covariate, Floats]]  # each covariate, and its value in every cell or spell


def read_covariates(roles: Roles, fields: Iterable[Field], ledger: Ledger) -> Columns:
    columns = []
    for field in fields:
        checkpoint()
        declared = field.name in roles.categorical
        covariate, cells, notes = read_covariate(field, declared, ledger.subject)
        columns.append((covariate, cells))
        ledger.notes += notes
        if not covariate.levels or field.kind != "number":
            ledger.notes += suspect_values(field, roles.dates)
    return columns


def read_covariate(
    field: Field, declared: bool, subject: Ints
) -> tuple[Covariate, Floats, list[Finding]]:
    """The covariate and its value in each cell, NaN where missing."""
    if field.kind == "empty":
        raise _refused(field, "empty-column", "it has no values")
    if field.kind == "date" and not declared:
        raise _refused(
            field, "date-covariate", "it holds dates; make a variable of it first, such as an age"
        )
    declared |= words(field.name).endswith("concept id")
    banded = field.kind == "mixed" and not declared and _is_banded(field)
    first = field.columns[0]
    # A few doses such as 10 mg and 20 mg are categories, unit or no unit.
    banded |= bool(first.unit) and not declared and len(field.spellings()[1]) <= MOST_DOSES
    if field.kind != "text" and not (declared or banded or first.order):
        values = field.numbers(
            ", list their text among the marks for a missing value, or declare the column "
            "categorical",
            "categorical",
        )
        if _counts_off(field, values, subject):
            raise _refused(field, "id-like-covariate", "it looks like an identifier")
        return Covariate(field.name), values, []

    levels = field.levels()
    if len(levels.labels) > max(10, (subject.max() + 1) / 2):
        raise _refused(
            field,
            "id-like-covariate",
            f"with {len(levels.labels):,} different values it looks like an identifier or "
            "free text",
        )
    limits.check_limit(
        len(levels.labels), limits.MODEL_TERMS, f"categories in {quoted(field.name)}", "covariates"
    )
    notes = spelling_notes(field, levels)
    if banded:
        shown = listing(map(quoted, levels.labels), MOST_BANDS)
        message = f"{quoted(field.name)} was read as categories: {shown}."
        notes.append(Finding("bands-as-categories", "note", message))
    values = np.where(levels.codes < 0, np.nan, levels.codes)
    return Covariate(field.name, levels.labels), values, notes


def with_indicators(columns: Columns, used: Flags, cell: Ints, ledger: Ledger) -> Columns:
    """Make missing a category, or fill in the mean of the `used` spells and add an indicator."""
    found: Columns = []
    for covariate, cells in columns:
        checkpoint()
        missing, values = np.isnan(cells), cells[used]
        if not missing[used].any():
            found.append((covariate, cells))
            continue
        if covariate.levels:
            extended = Covariate(covariate.name, (*covariate.levels, MISSING_LEVEL))
            found.append((extended, np.where(missing, len(covariate.levels), cells)))
        else:
            filler = 0.0 if is_indicator(values[~missing[used]]) else np.nanmean(values)
            found.append((covariate, np.where(missing, filler, cells)))
            found.append((Covariate(f"{covariate.name} {MISSING_LEVEL}"), missing.astype(float)))
        ledger.record(Step("missing-indicator", terms=(covariate.name,)))
        ledger.note(
            "missing-indicator",
            "warning",
            cell[used & missing],
            f"Missing values of {quoted(covariate.name)} were kept, with an indicator",
            "This removes confounding only if the missing values played no part in treatment.",
        )
    return found


def count_imputations(
    covariates: tuple[Covariate, ...], x: list[Floats], times: int | None, ledger: Ledger
) -> int:
    if not times:
        return 0
    lost = {c.name: np.isnan(cells) for c, cells in zip(covariates, x, strict=True)}
    for name, cells in lost.items():
        message = (
            f"{quoted(name)} is known too rarely to be imputed. Remove it from the covariates."
        )
        require(not cells.any() or (~cells).sum() >= FEWEST_KNOWN, message, "covariates")
    names = [quoted(name) for name, cells in lost.items() if cells.any()]
    message = f"Missing values of {listing(names)} are imputed {times} times."
    remedy = "This is valid if what is recorded explains why they are missing."
    if not names:
        message, remedy = "No covariate is missing, so there is nothing to impute.", ""
    ledger.notes.append(Finding("imputed", "note", message, remedy))
    return times * bool(names)


def _is_banded(field: Field) -> bool:
    """Are the values a few ranges and numbers that do not overlap, such as 0, 1-2 and 3+?"""
    numbers = field.raw_numbers()
    if len(np.unique(numbers[~np.isnan(numbers)])) > MOST_BANDS:
        return False
    spans = []
    for label in field.levels().labels:
        if band := BAND.fullmatch(label):
            spans.append((float(band[1]), float(band[2] or "inf")))
        else:
            spans.append((parse_number(label),) * 2)
    edges = np.array(sorted(spans))
    apart = (edges[:, 0] <= edges[:, 1]).all() and (edges[1:, 0] > edges[:-1, 1]).all()
    return len(spans) <= MOST_BANDS and bool(apart)


def _counts_off(field: Field, values: Floats, subject: Ints) -> bool:
    """Whole numbers that no two subjects share, and that run on or are named like an ID."""
    known = ~np.isnan(values)
    values, subject = values[known], subject[known]
    if (values != np.round(values)).any():
        return False
    distinct = np.unique(values)
    if len(distinct) < max(10, how_many(subject)):
        return False
    if re.search(IDENTIFIER, field.name.lower()):
        return True
    if len(distinct) < 20 or distinct[-1] - distinct[0] >= 1.2 * len(distinct):
        return False
    code = np.searchsorted(distinct, values)
    holder = np.empty(len(distinct), dtype=np.intp)
    holder[code] = subject
    return bool((holder[code] == subject).all())


def _refused(field: Field, code: str, why: str) -> InputError:
    return InputError(
        code,
        f"{quoted(field.name)} cannot be a covariate: {why}. Remove it from the covariates.",
        "covariates",
    )
