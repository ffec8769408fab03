"""Comparators who all go on to start, and so cannot die while they wait."""

from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.doubt import doubt
from core.base.findings import Finding
from core.base.wording import quoted
from core.cohort.data import Cohort
from core.estimation.scaling import is_indicator
from core.records.mapping import Mapping
from core.records.variables import changing
from core.suspicions.chance import lopsided

NEARLY_ALL, FEWEST = 0.95, 20
HARM = "They had to survive until then, which biases the comparison, above all of deaths."


def _groups(data: Cohort, mapping: Mapping) -> Iterator[tuple[str, str, Flags]]:
    """The entries at each level of a subgroup or a covariate. What is dated cannot look ahead."""
    dated, rows = changing(mapping.variables)[1], data.first_rows
    covariates = zip(data.covariates, (x[rows] for x in data.gaps[0].x), strict=True)
    for column, values in (*data.at_entry.items(), *covariates):
        if column.name not in dated and (column.levels or is_indicator(values.astype(float))):
            for code, level in enumerate(column.levels or ("0", "1")):
                yield column.name, level, values == code


def suspect_survivors(data: Cohort, person: Ints, starts: Flags, mapping: Mapping) -> list[Finding]:
    """`person` is each entry's, and `starts` marks the people who start during follow-up."""
    waiting = data.arm_at_entry == 0

    def people(entries: Flags) -> Flags:
        return np.bincount(person[entries & waiting], minlength=len(starts)) > 0

    def all_start(own: Flags) -> bool:
        return bool(own.sum() >= FEWEST and starts[own].mean() >= NEARLY_ALL)

    def later(own: Flags, which: str = "") -> str:
        return f"Of {own.sum():,} comparators{which}, {starts[own].sum():,} later start. {HARM}"

    if all_start(everybody := people(waiting)):
        remedy = (
            "Include those who never start. Check that no rule, covariate or extract leaves them "
            "out."
        )
        return [doubt("suspect-immortal-time", "comparators", later(everybody), remedy)]
    found = {}
    for name, level, entries in _groups(data, mapping):
        if all_start(own := people(entries)) and lopsided(~starts[everybody], ~own[everybody]):
            evidence = later(own, f" with {quoted(name)} = {quoted(level)}")
            remedy = "If that became known only when treatment began, remove it."
            found[name] = doubt("suspect-immortal-time", name, evidence, remedy)
    return list(found.values())
