"""The smallest sample that reaches a chosen power, coverage or bias."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from statistics import NormalDist

from core.base.errors import require
from core.records.study import Goal, Study
from core.records.study_result import Performance, SizePlan, SizePoint
from core.simulation.pools import pool_for
from core.simulation.registry_trials import RegistryRecipe
from core.simulation.replicates import study_plan
from core.simulation.runner import recipe_for, run_cells
from core.simulation.trials import CohortRecipe

SMALLEST = 50
REFINEMENTS = 3
TOLERATED_FAILURES = 0.05
FIRST_TRY, MOST_TRIES, SETTLED = 400, 8, 0.1
Attempt = Callable[[int], Performance | None]


def plan_size(
    study: Study,
    goal: Goal,
    level: float,
    *,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> SizePlan:
    """Search up to `study.subjects` in the study's only cell.

    `level` is the least power or coverage, or the largest absolute bias of the log ratio.
    """
    study.check()
    message = "The registry's rates are fixed. Plan a study with a cohort in real units."
    require(not study.design.registry, message, "scenario")
    study_plan(study)
    effects = "conditional_hrs" if study.design.cohort else "marginal_hrs"
    require(len(study.cells) == 1, "Plan for one prevalence and one hazard ratio.", effects)
    require(goal in ("power", "coverage", "bias"), "Plan for power, coverage or bias.", "goal")
    require(0 < level < 1, "The level must lie between 0 and 1.", "level")
    require(goal != "coverage" or level <= 0.95, "A 95% interval aims at 0.95 at most.", "level")
    require(
        goal != "power" or study.effects[0] != 1,
        "No sample size gives power against a hazard ratio of 1.",
        effects,
    )
    points: list[SizePoint] = []
    recipe = recipe_for(study, *study.cells[0])
    assert not isinstance(recipe, RegistryRecipe)
    if isinstance(recipe, CohortRecipe):
        counts = study.estimate == "count-ratio"
        plan = recipe.plan if counts else replace(recipe.plan, until=None)
        recipe = replace(recipe, plan=plan, ratios=("count_ratio",) * counts)
        recipe = replace(recipe, known_targets=tuple(recipe.targets()))

    with pool_for(workers, executor) as (pool, busy):

        def attempt(subjects: int) -> Performance | None:
            sized = replace(recipe, study=replace(study, subjects=subjects))
            stage = f"Trying {subjects:,} subjects"
            (cell,) = run_cells(sized.study, [lambda: sized], pool, busy, stage)
            view = (
                cell.views[-1]
                if study.estimate == "hazard-ratio"
                else cell.ratios.get("count_ratio")
            )
            value, failed = (
                (view.measures.get(goal), view.failed) if view else (None, study.replicates)
            )
            met = value is not None and (
                abs(value.value) <= level if goal == "bias" else value.value >= level
            )
            usable = failed <= TOLERATED_FAILURES * study.replicates
            points.append(SizePoint(subjects, value, failed, met and usable))
            points.sort(key=lambda point: point.subjects)
            return view if usable else None

        if study.design.cohort and goal == "power":
            enough = _by_scaling(attempt, level, study.subjects)
        else:
            enough = _by_doubling(attempt, points, study.subjects)
    until = recipe.plan.until if study.estimate == "count-ratio" else None
    return SizePlan(study, goal, level, tuple(points), enough, until)


def _by_doubling(attempt: Attempt, points: list[SizePoint], most: int) -> int | None:
    """Double until two sizes running meet the goal, as one can by chance; then halve the step."""
    attempt(min(SMALLEST, most))
    while points[-1].subjects < most and _enough_from(points) > len(points) - 2:
        attempt(min(2 * points[-1].subjects, most))
    for _ in range(REFINEMENTS):
        first = _enough_from(points)
        if 0 < first < len(points) and points[first].subjects - points[first - 1].subjects > 1:
            attempt((points[first - 1].subjects + points[first].subjects) // 2)
    first = _enough_from(points)
    return points[first].subjects if first < len(points) else None


def _by_scaling(attempt: Attempt, power: float, most: int) -> int | None:
    """The interval and the estimate's spread shrink with the root of the size.

    That is far steadier than counting rejections, and is repeated until it settles.
    """
    size, tried = min(FIRST_TRY, most), set[int]()
    while size not in tried and len(tried) < MOST_TRIES:
        tried.add(size)
        view = attempt(size)
        wanted = 2.0 * size
        if view and view.target_log_hr:
            reach = (view.value("width") or 0) / 2 + NormalDist().inv_cdf(power) * (
                view.value("ese") or 0
            )
            wanted = size * (max(reach, 0) / view.target_log_hr) ** 2
        following = max(SMALLEST, 10 * math.ceil(wanted / 10))
        if view and abs(following - size) <= SETTLED * size:
            return following if following <= most else None
        size = min(following, most)
    return size if view and following <= most else None


def _enough_from(points: list[SizePoint]) -> int:
    """The index after the last size that misses the goal."""
    return max((index + 1 for index, point in enumerate(points) if not point.met), default=0)
