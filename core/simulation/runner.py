"""Running a study, cell by cell."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial

import numpy as np

from core.analysis import versions
from core.base.arrays import Floats
from core.base.errors import InputError, NotEstimableError, require
from core.base.progress import report
from core.base.workers import in_order, keep_freed_memory, one_blas_thread
from core.cohort.data import Cohort
from core.reading.source import Source
from core.records.mapping import Mapping
from core.records.study import Study
from core.records.study_result import Calibration, Cell, StudyResult
from core.simulation.generate import as_csv, calibrate, draw, observe
from core.simulation.like import prepare_like
from core.simulation.pools import pool_for
from core.simulation.quadrature import conditional_effect, population
from core.simulation.registry_trials import RegistryRecipe
from core.simulation.replicates import PaperRecipe, make_recipe, study_plan
from core.simulation.targets import Target
from core.simulation.trials import CohortRecipe, scenario_recipe

BATCH_SUBJECTS = 200_000
MOST_PER_BATCH = 50
AnyRecipe = PaperRecipe | CohortRecipe | RegistryRecipe


def simulate(
    study: Study,
    *,
    workers: int | None = 1,
    executor: Executor | None = None,
    on_update: Callable[[StudyResult], None] | None = None,
    like: Cohort | None = None,
) -> StudyResult:
    """Run a study on `workers` processes (None: all cores), or on any standard `executor`.

    `on_update` receives the result so far, at the start and after each cell. The numbers depend
    on the seed alone. Raises `InputError` before any work for settings that cannot be run. With
    `like`, the cohorts resemble that one, and the study's design and size are not used.
    """
    result = StudyResult(study, (), (), versions())
    makers: Sequence[Callable[[], AnyRecipe]]
    if like is not None:
        study.check_like()
        result, labelled = prepare_like(result, like)
        names, makers = [n for n, _ in labelled], [partial(_itself, r) for _, r in labelled]
    else:
        study.check()
        if study.design.registry:
            RegistryRecipe(study, 1.0).check()
        else:
            study_plan(study)
        names, makers = (
            [""] * len(study.cells),
            [partial(recipe_for, study, *c) for c in study.cells],
        )
    with pool_for(workers, executor) as (pool, busy):
        if like is None and not study.design.conditional:
            report("Calibrating")
            second = population(study.design, 2)
            effects = {hr: conditional_effect(study.design, hr) for hr in study.marginal_hrs}
            rows = tuple(Calibration(hr, b, second.log_hr(b)) for hr, b in effects.items())
            result = replace(result, calibration=rows)
        tell = on_update or (lambda _: None)
        tell(result)
        for name, cell in zip(names, run_cells(result.study, makers, pool, busy), strict=True):
            if name:
                compared = result.compared | {name: (*result.compared.get(name, ()), cell)}
                result = replace(result, compared=compared)
            else:
                result = replace(result, cells=(*result.cells, cell))
            tell(result)
    return result


def _itself(recipe: AnyRecipe) -> AnyRecipe:
    return recipe


def recipe_for(study: Study, prevalence: float, hazard_ratio: float) -> AnyRecipe:
    if study.design.registry:
        return RegistryRecipe(study, hazard_ratio)
    if study.design.cohort:
        return scenario_recipe(study, prevalence, hazard_ratio)
    return make_recipe(study, calibrate(study.design, prevalence, hazard_ratio))


def _work(job: tuple[AnyRecipe, range | None]) -> Floats | list[Target]:
    """Replicates, shape (replicates, views, FIELDS); or, with no numbers, the cell's targets."""
    recipe, numbers = job
    keep_freed_memory()
    with one_blas_thread():
        return (
            recipe.targets() if numbers is None else np.array(list(map(recipe.replicate, numbers)))
        )


def run_cells(
    study: Study,
    makers: Sequence[Callable[[], AnyRecipe]],
    pool: Executor | None,
    workers: int,
    stage: str = "Simulating",
) -> Iterator[Cell]:
    """Each cell, as soon as its last replicate is in."""
    size = max(1, min(MOST_PER_BATCH, BATCH_SUBJECTS // study.subjects))
    if study.options.variance == "bootstrap" or study.design.registry:
        size = 1
    batches = [range(study.replicates)[i : i + size] for i in range(0, study.replicates, size)]
    recipes = [cache(make) for make in makers]
    jobs = ((recipe(), batch) for recipe in recipes for batch in (None, *batches))
    answers = in_order(pool, _work, jobs, workers)
    began = time.monotonic()
    try:
        for finished, recipe in enumerate(recipes):
            targets, parts = next(answers), []
            assert isinstance(targets, list)
            for batch in batches:
                replicates = next(answers)
                assert isinstance(replicates, np.ndarray)
                parts.append(replicates)
                done = (finished + batch.stop / study.replicates) / len(recipes)
                report(f"{stage}, {_time_left(time.monotonic() - began, done)}", done)
            yield recipe().summarise(np.concatenate(parts), targets)
    except NotEstimableError as error:
        message = f"This design has too few events: {error}. Raise the rate or the follow-up."
        raise InputError("bad-setting", message, "event_rate") from error
    finally:
        answers.close()


def _time_left(elapsed: float, done: float) -> str:
    if elapsed < 2:
        return "estimating the time left"
    seconds = elapsed * (1 - done) / done
    return f"about {seconds / 60:.0f} min left" if seconds > 90 else f"about {seconds:.0f} s left"


def sample_file(study: Study) -> tuple[Source, Mapping]:
    """The first replicate of the study's last cell, as a CSV file with its mapping."""
    study.check()
    message = "A registry is four tables. To see one, open the example of heart failure."
    require(not study.design.registry, message, "scenario")
    cell = study.prevalences[-1], study.effects[-1]
    if study.design.cohort:
        data = scenario_recipe(study, *cell).draw(0)[0]
    else:
        mechanism = calibrate(study.design, *cell)
        data = observe(
            study.design, draw(mechanism, study.subjects, mechanism.random(study.seed, 0))
        )
    content, mapping = as_csv(data)
    return Source("simulated.csv", content), mapping
