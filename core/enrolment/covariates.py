"""Reading a covariate as numbers or as categories, and refusing what cannot be one."""

import re

import numpy as np

from core.base import limits
from core.base.arrays import Floats, Ints
from core.base.errors import InputError
from core.base.findings import Finding
from core.base.wording import listing, quoted
from core.cohort.histories import Covariate
from core.estimation.terms import is_indicator
from core.reading.numbers import parse_number
from core.tables.coding import spelling_notes
from core.tables.fields import Field
from core.tables.names import IDENTIFIER

BAND = re.compile(r"(\d+(?:\.\d+)?)(?: ?(?:-|–|to) ?(\d+(?:\.\d+)?)|\+)")
MOST_BANDS = 10
MOST_DOSES = 5
MISSING_LEVEL = "(missing)"


def read_covariate(
    field: Field, declared: bool, subject: Ints
) -> tuple[Covariate, Floats, list[Finding]]:
    """The covariate and its value in each cell, NaN where missing."""
    if field.kind == "empty":
        raise _refused(field, "empty-column", "it has no values")
    if field.kind == "date" and not declared:
        raise _refused(field, "date-covariate", "it holds dates; use a year or an age instead")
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


def indicate_missing(covariate: Covariate, values: Floats) -> list[tuple[Covariate, Floats]]:
    """Make missing a category, or fill it with the mean and add an indicator."""
    missing = np.isnan(values)
    if not missing.any():
        return [(covariate, values)]
    if covariate.levels:
        extended = Covariate(covariate.name, (*covariate.levels, MISSING_LEVEL))
        return [(extended, np.where(missing, len(covariate.levels), values))]
    filler = 0.0 if is_indicator(values[~missing]) else np.nanmean(values)
    indicator = Covariate(f"{covariate.name} {MISSING_LEVEL}")
    return [(covariate, np.where(missing, filler, values)), (indicator, missing.astype(float))]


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
    if len(distinct) < max(10, int(np.count_nonzero(np.bincount(subject)))):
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
