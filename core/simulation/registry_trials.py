"""Simulated registries, read from their tables and analysed with a design and without."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.sorted_rows import before, continues, so_far
from core.cohort.data import Cohort
from core.effects.as_started import as_started
from core.effects.intervals import estimate, estimate_burden
from core.enrolment.build import build_gaps
from core.estimation.cox import fit_cox
from core.reading.read import read_table
from core.reading.source import Source
from core.reading.table import Table
from core.records.burden import Burden, Effect
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.options import MOST_SEED, Options
from core.records.result import AsStarted, Estimate
from core.records.study import Study
from core.records.study_result import Cell
from core.simulation.measures import FIELDS, measure
from core.simulation.registry import LAPSE, SUPPLY, Registry
from core.simulation.targets import TRIAL_SEED, Target
from core.simulation.trials import fields_of
from core.weights.comparison import Weighted, compare
from core.weights.plan import make_plan, settle

UNTIL, TRIAL_SUBJECTS, PILOT_SUBJECTS = 360.0, 200_000, 5000
EFFECTS = ("count_ratio", "death_hr")
# Each analysis, by what its ratios' names begin with.
ANALYSES = {
    "ever_treated_": "Treated from entry if ever treated",
    "as_started_": "The design, as started",
    "unweighted_cut_": "The design, cut at leaving without weights",
    "": "The design, staying",
}
RATIOS = tuple(start + name for start in ANALYSES for name in EFFECTS)
ROLES = Mapping(id="id", entry="entry", stop="day", end="end", death="died", unit="days")
MARKER = ("marker", "last", "labs", "marker", "365")
RECENT = (
    ("events", "count", "events", "365"),
    ("log_events", "log", "events", "1"),
    ("recent", "any", "events", "90"),
)


def _table(name: str, **columns: Floats) -> Table:
    cells = (
        ["" if v != v else f"{v:.10g}" for v in values.tolist()] for values in columns.values()
    )
    lines = [",".join(columns), *map(",".join, zip(*cells, strict=True))]
    return read_table(Source(f"{name}.csv", "\n".join(lines).encode()))


class Tables:
    """A registry as its four files would be."""

    def __init__(self, made: Registry, study: Study) -> None:
        self._two, everybody = (
            study.design.starts == "new-users",
            np.arange(len(made.end), dtype=float),
        )
        ever = np.where(np.isfinite(made.start), made.drug, np.nan if self._two else 0)
        own = {
            "end": made.end,
            "died": made.died.astype(float),
            "age": (65 + 10 * made.age).round(3),
        }
        self._people = _table("people", id=everybody, entry=0 * everybody, ever=ever, **own)
        events, labs, rx = map(made.table, ("events", "labs", "rx"))
        self._events = _table("events", id=events[0], day=events[1])
        self._further = [
            (_table("labs", id=labs[0], day=labs[1], marker=labs[2]), Link("labs", "day")),
            (_table("rx", id=rx[0], day=rx[1], drug=rx[2]), Link("rx", "day")),
        ]
        self._recommended, self._design = study.options.recommended, study.design.starts

    def _cohort(self, mapping: Mapping, recent: bool) -> Cohort:
        covariates = ("age", "marker", *("log_events", "recent") * recent)
        mapping = replace(mapping, variables=(MARKER, *RECENT * recent), covariates=covariates)
        return build_gaps(self._events, mapping, self._people, self._further)

    def by_design(self) -> Cohort:
        """The recommended analysis adds the recent events itself."""
        mapping = replace(
            ROLES,
            prescriptions="rx",
            supply=str(SUPPLY),
            lapse=LAPSE,
            treatment="drug",
            treated="1",
            untreated="0" if self._two else None,
            design=self._design,
        )
        return self._cohort(mapping, not self._recommended)

    def ever_treated(self) -> Cohort:
        return self._cohort(replace(ROLES, treatment="ever"), True)


@dataclass(frozen=True)
class RegistryRecipe:
    """All that a worker needs for a cell. Every analysis is held to the target of staying."""

    study: Study
    hazard_ratio: float

    @property
    def options(self) -> Options:
        given = self.study.options
        return replace(given, until=given.until or UNTIL, events=self.study.design.gaps)

    def draw(self, size: int, *seed: int) -> Registry:
        return Registry(self.study.design, self.hazard_ratio, size, np.random.default_rng(seed))

    def check(self) -> None:
        """Raises `InputError` for options that the design cannot take."""
        make_plan(Tables(self.draw(PILOT_SUBJECTS, 0).run(), self.study).by_design(), self.options)

    def replicate(self, number: int) -> Floats:
        """One row of `FIELDS` for the pooled hazard ratio, and one for each of `RATIOS`."""
        study, cell = self.study, round(1e6 * self.hazard_ratio)
        made = self.draw(study.subjects, study.seed, cell, number).run()
        options = replace(self.options, seed=(study.seed + number) % MOST_SEED)
        found: dict[str, Estimate | Effect | None] = {}
        # A small registry may lack an arm, or follow-up to T.
        with suppress(InputError):
            tables = Tables(made, study)
            found |= _by_design(_weigh(tables.by_design(), options))
            ever = _weigh(tables.ever_treated(), replace(options, events=1))
            found |= _named("ever_treated_", estimate_burden(ever, 0, EFFECTS))
        rows = [fields_of(found.get(name)) for name in ("pooled", *RATIOS)]
        return np.array([[row.get(name) for name in FIELDS] for row in rows], dtype=float)

    def targets(self) -> list[Target]:
        """From a large registry, each of whose starters is followed in both arms."""
        if self.hazard_ratio == 1 and not self.study.design.marker_shift:
            return [Target(0.0, 0.0, 0.0)] * (1 + len(RATIOS))
        started = self.draw(TRIAL_SUBJECTS, TRIAL_SEED).run(to_start=True)
        arms = [started.staying(drug, self.options.until or UNTIL) for drug in (0, 1)]
        weight, share = self._aim(arms[0])
        counts = np.array(
            [np.bincount(a.table("events")[0].astype(int), None, len(weight)) for a in arms]
        )
        means = counts @ weight / weight.sum()
        spread = np.diff(counts / means[:, None], axis=0)[0] * weight / weight.sum()
        log_ratio = math.log(means[1] / means[0])
        count = Target(log_ratio, log_ratio, float(np.linalg.norm(spread)))
        shares = (1 - share, share)
        deaths = [(np.arange(len(weight)), a.end - a.start, a.died, 0 * weight) for a in arms]
        gaps = [_gaps(arm, self.study.design.gaps, self.options.common_baseline) for arm in arms]
        pooled, death = (_cox_target(rows, weight, shares) for rows in (gaps, deaths))
        return [pooled, *(count, death) * len(ANALYSES)]

    def _aim(self, starters: Registry) -> tuple[Floats, float]:
        """The starters' weights in the population aimed at, and the treated arm's share."""
        kind, chance = self.options.weights, starters.chance
        if self.study.design.starts == "any-start" or kind == "unstabilized":
            return np.ones(len(chance)), 0.5
        if kind in ("overlap", "att"):
            return chance if kind == "att" else chance * (1 - chance), 0.5
        return np.ones(len(chance)), float(chance.mean())

    def summarise(self, replicates: Floats, targets: list[Target]) -> Cell:
        pooled, *ratios = (measure(None, replicates[:, k], own) for k, own in enumerate(targets))
        pilot = self.draw(10 * PILOT_SUBJECTS, 0).run(to_start=True)
        return Cell(
            round(float(np.mean(np.isfinite(pilot.start) & (pilot.drug == 1))), 2),
            round(math.exp(pooled.target_log_hr), 3),
            math.log(self.hazard_ratio),
            (0.0, 0.0),
            None,
            (pooled,),
            self.options.until,
            dict(zip(RATIOS, ratios, strict=True)),
        )


def _weigh(data: Cohort, options: Options) -> Weighted:
    return compare(data, options, *settle(data, options))


def _named(start: str, found: Burden | AsStarted | None) -> dict[str, Effect | None]:
    return {start + name: getattr(found, name, None) for name in EFFECTS}


def _by_design(weighted: Weighted) -> Iterator[tuple[str, Estimate | Effect | None]]:
    if not (study := weighted.study):
        return
    (found,) = estimate(weighted, 0, EFFECTS)
    yield "pooled", found.estimates.pooled
    yield from _named("", found.burden).items()
    yield from _named("as_started_", as_started(weighted, 0)).items()
    arms = [
        replace(arm, steps=None, events=replace(arm.events, weight=arm.final[arm.events.subject]))
        for arm in study.arms
    ]
    cut = replace(
        weighted,
        study=replace(study, arms=arms),
        options=replace(weighted.options, variance="robust"),
    )
    yield from _named("unweighted_cut_", estimate_burden(cut, 0, EFFECTS)).items()


Rows = tuple[Ints, Floats, Flags, Floats]  # whose, the time, whether it is an event, the stratum


def _gaps(arm: Registry, most: int, one_stratum: bool) -> Rows:
    who, time, _ = arm.table("events")
    who, time = np.r_[who.astype(np.intp), np.arange(len(arm.end))], np.r_[time, arm.end]
    order = np.argsort(who, kind="stable")
    who, time, event = who[order], time[order], order < len(order) - len(arm.end)
    later = continues(who)
    length, number = time - np.where(later, before(time), arm.start[who]), so_far(later, later)
    kept = (number < most) & (length > 0)
    return who[kept], length[kept], event[kept], number[kept] * (not one_stratum)


def _cox_target(arms: list[Rows], weight: Floats, shares: tuple[float, float]) -> Target:
    who, time, event, stratum = map(np.concatenate, zip(*arms, strict=True))
    treated = np.repeat([0, 1], [len(arm[0]) for arm in arms])
    weights = weight[who.astype(np.intp)] * np.take(shares, treated)
    fit = fit_cox(time, event, treated, weights=weights, strata=stratum, cluster=who)
    return Target(log_hr := float(fit.coefficients[0]), log_hr, math.sqrt(fit.robust[0, 0]))
