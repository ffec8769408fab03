"""Missing covariates filled in by chained equations."""

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.progress import checkpoint
from core.base.sorted_rows import by_subject, continues
from core.cohort.data import Cohort
from core.cohort.subsets import with_covariates
from core.estimation.matching import choose_donors

ROUNDS = 8


class Imputer:
    """Works on one row per gap. A covariate that never changes is imputed once per subject.

    Where a design's gaps have no covariates of their own, the rows are its entries, by person.
    """

    def __init__(self, data: Cohort) -> None:
        self.data, line = data, data.timeline
        gaps = data.gaps[:1] if data.on_study_time else data.gaps
        spell = np.concatenate([data.spells_of(index) for index in range(len(gaps))])
        order = np.argsort(spell)
        self._spell = spell[order]
        self._later = continues(data.person[line.subject[self._spell]])
        self.subject, self.entry = np.cumsum(~self._later) - 1, np.flatnonzero(~self._later)
        self.values = np.concatenate([gap.x for gap in gaps], axis=1)[:, order]
        self.steady, recorded = [], ~np.isnan(self.values)
        for row in self.values:
            largest = by_subject(row, self.subject, len(self.entry))[self.subject]
            self.steady.append(not (row < largest).any())
            if self.steady[-1]:
                row[:] = largest
        self.missing: Flags = np.isnan(self.values)
        # The covariates that some gap took from another of the subject's.
        self.copied = tuple(
            covariate.name
            for covariate, filled in zip(data.covariates, ~self.missing & ~recorded, strict=True)
            if filled.any()
        )
        self._outcomes, self._of_gaps = self._predictors()

    def _predictors(self) -> tuple[Floats, Floats]:
        """Treatment and outcome: those of each subject, and those of each gap."""
        data, line = self.data, self.data.timeline
        events, end = 1.0 * line.counts, line.end / (line.end.mean() or 1)
        outcome = [events, np.log1p(events), 1.0 * (events > 0), end, np.log(end + 0.01)]
        outcome += [] if line.died is None else [1.0 * line.died]
        arms = [1.0 * (data.arm_at_entry == code) for code in np.unique(data.arm_at_entry)[1:]]
        time = data.lengths_by_spell()[self._spell]
        log_time = np.log(time / (time.mean() or 1) + 0.01)
        treated = 1.0 * line.treated[self._spell]
        before = [np.roll(each, 1) * self._later for each in (treated, log_time)]
        gaps = np.array([treated, log_time, line.event[self._spell], self._later, *before])
        share = np.bincount(self.subject, treated) / np.bincount(self.subject)
        own = np.array([*arms, *outcome, *(arm * outcome[1] for arm in arms)])
        if design := data.design:
            wait = np.log1p(design.zero / design.day)
            own = np.vstack([own, wait, np.log1p(design.standing.recent[:, design.row])])
        if data.repeats:
            gaps, own = np.vstack([gaps, own[len(arms) :]]), own[:, self.entry]
        return np.vstack([own[: len(arms)], share, log_time[self.entry], own[len(arms) :]]), gaps

    def fill(self, seed: int, number: int) -> Floats:
        """The values, shape (covariates, gaps), of one imputation."""
        random, values = np.random.default_rng([seed, 1, number]), self.values.copy()
        incomplete = np.flatnonzero(self.missing.any(axis=1)).tolist()
        for index in incomplete:
            lost, row = self.missing[index], values[index]
            drawn = random.choice(row[~lost], len(self.entry))
            row[lost] = drawn[self.subject[lost]]
        alone = len(incomplete) == 1 and self.steady[incomplete[0]]
        for _ in range(1 if alone else ROUNDS):
            for index in incomplete:
                checkpoint()
                self._update(values, index, random)
        return values

    def _update(self, values: Floats, index: int, random: np.random.Generator) -> None:
        covariates, steady = self.data.covariates, self.steady[index]
        rows = self.entry if steady else np.arange(len(self.subject))
        others = (c.columns(values[k, rows]) for k, c in enumerate(covariates) if k != index)
        x = [*others, self._outcomes[:, self.subject[rows]]]
        y = covariates[index].columns(values[index, rows])
        y = y if len(y) else np.zeros((1, len(rows)))  # a lone level has no indicator
        if not steady:
            following = np.r_[self._later[1:], False]
            x += [self._of_gaps, following[None]]
            x += [np.roll(y, 1, axis=1) * self._later, np.roll(y, -1, axis=1) * following]
        known, filled = ~self.missing[index, rows], values[index, rows]
        filled[~known] = filled[choose_donors(np.vstack(x), y, known, random)]
        values[index] = filled[self.subject] if steady else filled

    def cohort(self, values: Floats) -> Cohort:
        if self.data.on_study_time:
            return with_covariates(self.data, values[:, self.data.timeline.subject])
        by_spell = np.full((len(values), len(self.data.timeline.subject)), np.nan)
        by_spell[:, self._spell] = values
        return with_covariates(self.data, by_spell)
