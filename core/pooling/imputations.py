"""The same work on every imputation of a cohort."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from core.base.arrays import Floats
from core.base.progress import report, silently
from core.base.workers import one_blas_thread, shared, workers_for
from core.cohort.data import Cohort
from core.cohort.imputation import Imputer
from core.diagnostics.imputed import describe_imputed, imputed_sample
from core.records.facts import Facts, ImputedValues, Plan
from core.records.options import Options
from core.records.record import Step
from core.weights.comparison import Weighted, compare
from core.weights.plan import settle

Found = TypeVar("Found")


@dataclass(frozen=True)
class Imputed(Generic[Found]):
    """What each imputation gave, what was filled in, and the `workers` that it proved to need."""

    each: list[Found]
    values: tuple[ImputedValues, ...]
    copied: tuple[str, ...]
    plan: Plan
    workers: int

    def noted(self, facts: Facts) -> Facts:
        names, times = tuple(each.covariate for each in self.values), len(self.each)
        steps = [Step("copied", terms=self.copied)] * bool(self.copied)
        steps += [Step("imputed", str(facts.options.seed), names, times)] * bool(names)
        return replace(facts.with_steps(steps), imputations=times, imputed=self.values)


def each_imputation(
    data: Cohort,
    options: Options,
    work: Callable[[Weighted], Found],
    workers: int | None,
    plan: Plan | None = None,
) -> Imputed[Found]:
    """Each is weighted anew, under a `plan`, or else under that of the first."""
    report("Imputing the missing values", 0.0)
    imputer = Imputer(data)
    plan = plan or settle(imputer.cohort(imputer.fill(options.seed, 0)), options)[0]
    one, began = partial(_one, imputer, options, plan, work), time.perf_counter()
    answers = [one(0)]
    workers = workers_for((time.perf_counter() - began) * data.imputations, workers)
    answers += shared(one, range(1, data.imputations), workers, "Analysing the imputations")
    values = describe_imputed(imputer, [sample for _, sample in answers])
    return Imputed([found for found, _ in answers], values, imputer.copied, plan, workers)


def _one(
    imputer: Imputer, options: Options, plan: Plan, work: Callable[[Weighted], Found], number: int
) -> tuple[Found, list[Floats]]:
    with one_blas_thread(), silently():
        values = imputer.fill(options.seed, number)
        return work(compare(imputer.cohort(values), options, plan)), imputed_sample(imputer, values)
