"""Drawing simulated subjects, and what a study would get to see of them."""

import csv
import io
import math
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.progress import checkpoint
from core.cohort.data import Cohort, Covariate, Gap, end_to_end, make_gap
from core.records.mapping import Mapping
from core.records.scenario import Design
from core.simulation.quadrature import (
    CATEGORY_EFFECTS,
    EARLIER_TREATMENT,
    conditional_effect,
    expit,
    intercepts,
)

LEVELS = ("A", "B", "C")


@dataclass(frozen=True)
class Mechanism:
    """A design with its calibrated parameters: β^c, α₀ and γ₀."""

    design: Design
    prevalence: float
    marginal_hr: float
    effect: float
    first_intercept: float
    later_intercept: float

    def random(self, seed: int, replicate: int) -> np.random.Generator:
        """A stream that depends on the cell's values, not on its place or on who runs it."""
        cell = round(1e6 * self.prevalence), round(1e6 * self.marginal_hr)
        return np.random.default_rng([seed, *cell, replicate])


def calibrate(design: Design, prevalence: float, marginal_hr: float) -> Mechanism:
    effect = conditional_effect(design, marginal_hr)
    return Mechanism(design, prevalence, marginal_hr, effect, *intercepts(design, prevalence))


@dataclass(frozen=True)
class Drawn:
    """Every subject's every gap, seen or not. `follow_up` is None without censoring."""

    x: list[Floats]
    score: list[Floats]
    treated: list[Flags]
    time: list[Floats]
    follow_up: Floats | None


def gap_times(design: Design, predictor: Floats, random: np.random.Generator) -> Floats:
    time = random.standard_exponential(len(predictor)) * np.exp(-predictor)
    return time if design.shape == 1 else time ** (1 / design.shape)


def draw(mechanism: Mechanism, subjects: int, random: np.random.Generator) -> Drawn:
    design = mechanism.design
    x = random.standard_normal((design.normal, subjects))
    steady: Floats | float = 0.0
    if design.binary or design.categorical:
        binary = random.integers(2, size=(design.binary, subjects))
        category = random.integers(len(LEVELS), size=(design.categorical, subjects))
        steady = (2 * binary - 1).sum(axis=0) + CATEGORY_EFFECTS[category].sum(axis=0)
        x = np.vstack([x, binary, category])
    xs, scores, times = [], [], []
    treated: list[Flags] = []
    for index in range(design.gaps):
        checkpoint()
        if index and design.drift:
            x = x.copy()
            x[: design.normal] += design.drift * random.standard_normal((design.normal, subjects))
        score = (x[: design.normal].sum(axis=0) + steady) / math.sqrt(design.covariates)
        if index and not design.varying:
            treated.append(treated[0])
        else:
            lift: Floats | float = mechanism.first_intercept
            if index:
                lift = mechanism.later_intercept + EARLIER_TREATMENT * treated[-1]
            chance = expit(lift + math.log(design.treatment_or) * score)
            treated.append(random.random(subjects) < chance)
        predictor = mechanism.effect * treated[-1] + math.log(design.outcome_hr) * score
        times.append(gap_times(design, predictor, random))
        xs.append(x)
        scores.append(score)
    follow_up = None
    if design.censored:
        follow_up = np.full(subjects, design.tau or np.inf)
        if design.censoring_rate:
            rate = design.censoring_rate * design.censoring_hr ** scores[0]
            follow_up = np.minimum(follow_up, random.standard_exponential(subjects) / rate)
    return Drawn(xs, scores, treated, times, follow_up)


def covariates(design: Design) -> tuple[Covariate, ...]:
    def names(stem: str, n: int) -> list[str]:
        return [stem] if n == 1 else [f"{stem}_{letter}" for letter in "abcdefghijklmnopqrst"[:n]]

    return (
        *map(Covariate, names("x", design.normal) + names("binary", design.binary)),
        *(Covariate(name, LEVELS) for name in names("category", design.categorical)),
    )


def observe(design: Design, histories: Drawn, as_tabulated: bool = False) -> Cohort:
    """The gaps that follow-up reveals.

    `as_tabulated` reconstructs the paper's Tables 5 and 6: everybody enters every gap, and a gap
    that was not completed, or never begun, is censored at the full length of follow-up.
    """
    subject = np.arange(len(histories.time[0]))
    left = histories.follow_up
    gaps: list[Gap] = []
    for x, treated, time in zip(histories.x, histories.treated, histories.time, strict=True):
        before = gaps[-1] if gaps else None
        if left is None or histories.follow_up is None:
            gaps.append(make_gap(subject, time, np.ones(len(time), bool), treated, x, before))
            continue
        event = time <= left
        rows = subject if as_tabulated else np.flatnonzero(left >= 0)
        seen = np.where(event, time, histories.follow_up if as_tabulated else left)
        gaps.append(
            make_gap(rows, seen[rows], event[rows], treated[rows], x.take(rows, axis=1), before)
        )
        left = left - time
    return Cohort(tuple(gaps), covariates(design))


def as_csv(data: Cohort) -> tuple[bytes, Mapping]:
    """A long file of simulated gaps, and the mapping that reads it."""
    names = tuple(covariate.name for covariate in data.covariates)
    number = np.repeat(np.arange(1, len(data.gaps) + 1), [len(gap) for gap in data.gaps])
    subject, time, event, treated, x, _ = vars(end_to_end(data.gaps)).values()
    columns = [subject + 1, number, time, event.astype(int), treated.astype(int)]
    for covariate, values in zip(data.covariates, x, strict=True):
        columns.append(
            np.array(covariate.levels)[values.astype(int)] if covariate.levels else values
        )
    died = data.recorded.died if data.recorded else None
    if died is not None:
        columns.append((died[subject] & ~event).astype(int))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["id", "episode", "gap", "event", "treated", *names, *["death"] * (died is not None)]
    )
    order = np.lexsort((number, subject))
    for rows in np.array_split(order, len(order) // 5000 + 1):
        checkpoint()
        writer.writerows(zip(*(column[rows].tolist() for column in columns), strict=True))
    mapping = Mapping(
        id="id", order="episode", gap="gap", event="event", treatment="treated", covariates=names
    )
    return text.getvalue().encode(), replace(mapping, death=None if died is None else "death")
