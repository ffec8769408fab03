"""Imputed values beside the observed ones, and balance from one imputation to the next."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Floats
from core.cohort.imputation import Imputer
from core.diagnostics.summaries import bin_values, histogram
from core.records.diagnostics import BalanceRange, PairDiagnostics
from core.records.facts import ImputedValues

MOST_SHOWN = 2000  # of each imputation's values


def imputed_sample(imputer: Imputer, values: Floats) -> list[Floats]:
    """Some of the values that one imputation filled in, for each covariate."""
    found = []
    for row, lost, steady in zip(values, imputer.missing, imputer.steady, strict=True):
        rows = imputer.entry if steady else slice(None)
        filled = row[rows][lost[rows]]
        found.append(filled[:: 1 + len(filled) // MOST_SHOWN])
    return found


def describe_imputed(
    imputer: Imputer, samples: Sequence[list[Floats]]
) -> tuple[ImputedValues, ...]:
    found = []
    for index, covariate in enumerate(imputer.data.covariates):
        rows = imputer.entry if imputer.steady[index] else slice(None)
        lost = imputer.missing[index][rows]
        if not lost.any():
            continue
        seen, filled = (
            imputer.values[index][rows][~lost],
            np.concatenate([s[index] for s in samples]),
        )
        both, imputed = np.r_[seen, filled], np.arange(len(seen) + len(filled)) >= len(seen)
        bins = bin_values(both, seen.min(), seen.max(), 16)
        if covariate.levels:
            bins = bin_values(both, -0.5, len(covariate.levels) - 0.5, len(covariate.levels))
        found.append(
            ImputedValues(
                covariate.name,
                covariate.levels,
                imputer.steady[index],
                int(lost.sum()),
                len(lost),
                (float(seen.mean()), float(filled.mean())),
                histogram(*bins, imputed),
            )
        )
    return tuple(found)


def balance_ranges(each: Sequence[PairDiagnostics]) -> tuple[BalanceRange, ...]:
    smds: dict[tuple[int, str], list[float]] = {}
    for diagnostics in each:
        for row in diagnostics.balance:
            if row.judged and row.after.smd is not None:
                smds.setdefault((row.event, row.covariate), []).append(row.after.smd)
    return tuple(BalanceRange(*key, float(np.mean(v)), min(v), max(v)) for key, v in smds.items())
