"""Who enters at which time zero, with a line in the books for everybody who does not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.sorted_rows import continues, order_by
from core.base.wording import count
from core.cohort.courses import TREATED, UNTREATED
from core.enrolment.design_settings import ANY_START
from core.enrolment.designs import comparators
from core.enrolment.designs.lacking import Candidates, warn_of_missing
from core.enrolment.designs.people import People
from core.enrolment.designs.standings import Standings
from core.enrolment.designs.starts import Barred, Starts, barred, leaving
from core.enrolment.missing import IMPUTE, KEEP_MISSING
from core.enrolment.values import arm_called
from core.estimation.risk_sets import tie_times
from core.records.record import Step

CHECK = "Check the dates, and the values that mean each arm"
BLAMED = {"rule": "keep", "rule-unknown": "keep", "missing-values": "covariates"}


@dataclass(frozen=True)
class Chosen:
    """The entries, by person and time. `zero` and `known` are since entry, as in `Starts`."""

    person: Ints
    zero: Floats
    known: Floats
    arm: Ints
    share: Floats

    def beside(self, other: "Chosen") -> "Chosen":
        both = {name: np.r_[own, getattr(other, name)] for name, own in vars(self).items()}
        order = order_by(both["person"], both["known"])
        return Chosen(**{name: values[order] for name, values in both.items()})


class Choice:
    """`reasons` says why each start set no time zero, and `starter` marks the others."""

    def __init__(self, people: People, starts: Starts) -> None:
        self._people, self._starts, mapping = people, starts, people.draft.mapping
        self._any_start = mapping.design == "any-start"
        self.reasons: list[Barred] = []
        self._in_pool = np.zeros(len(people), dtype=bool)
        self.starter: Flags = np.ones(len(people), dtype=bool)
        for step, out in barred(people, starts):
            self._bar(step, out)
        self.starter &= starts.started
        self._misjudged: list[Finding] = []
        self._check_arms()
        self.standings = standings = Standings(people, *self._range())

        # Rules and covariates are judged at time zero, for starters and comparators alike.
        who = np.flatnonzero(self.starter)
        self._row = np.zeros(len(people), dtype=np.intp)
        self._row[who] = standings.row_at(who, starts.known[who])
        self._eligible = np.ones(len(standings.rows), dtype=bool)
        self._failing: dict[Step, Flags] = {}
        self._apply(list(standings.against_rules()))
        self._misjudged += standings.misjudged(self._row[who], starts.time[who])
        ruled, willing = self._eligible.copy(), np.flatnonzero(self.starter)
        self._apply(list(standings.incomplete()))
        self._check_arms()

        self.chosen = chosen = self._with_comparators() if self._any_start else self._starters()
        ahead = standings.dates_ahead(chosen.person, chosen.zero, chosen.known)
        people.draft.ledger.notes += [*self._misjudged, *ahead]
        self.candidates = self._candidates(willing, ruled)
        self._book()

    def _bar(self, step: Step, out: Flags) -> None:
        self.reasons.append((step, out & self.starter))
        self.starter = self.starter & ~out

    def _apply(self, failing: list[Barred]) -> None:
        for step, rows in failing:
            self._bar(step, rows[self._row])
            self._eligible &= ~rows
            self._failing[step] = rows

    def _range(self) -> tuple[Floats, Floats]:
        """The times at which each person's standing can be asked for."""
        people, starts, end = self._people, self._starts, self._people.line.end
        who = np.flatnonzero(self.starter)
        last = np.minimum(end, starts.known)
        if people.draft.mapping.follow == "staying":
            own = starts.time[who], starts.known[who], starts.arm[who]
            last[who] = np.maximum(
                last[who], np.minimum(end[who], leaving(people, starts, who, *own)[0])
            )
        if self._any_start:
            return np.where(starts.time >= 0, 0.0, np.inf), last
        return np.where(self.starter, starts.time, np.inf), last

    def _starters(self) -> Chosen:
        starts, who = self._starts, np.flatnonzero(self.starter)
        return Chosen(who, starts.time[who], starts.known[who], starts.arm[who], np.ones(len(who)))

    def _waiting(self, eligible: Flags, known: Floats) -> tuple[Ints, Ints, Ints]:
        """The `eligible` rows in which a person is followed and yet to start, and their days."""
        people, standings = self._people, self.standings
        person, time = standings.rows.subject, standings.rows.time
        rows = np.flatnonzero(eligible & (people.courses.at(person, time) == UNTREATED))
        limit = np.minimum(people.line.end, self._starts.time)[person[rows]]
        low, high = np.searchsorted(known, [time[rows], np.minimum(standings.until[rows], limit)])
        return rows[high > low], low[high > low], high[high > low]

    def _spans(self, known: Floats) -> tuple[Ints, comparators.Spans]:
        """Whose they are, and the unbroken runs of those days."""
        rows, low, high = self._waiting(self._eligible, known)
        person = self.standings.rows.subject[rows]
        opens = ~continues(person) | (low != np.roll(high, 1))
        return person[opens], comparators.Spans(low[opens], high[np.roll(opens, -1)])

    def _candidates(self, starters: Ints, ruled: Flags) -> Candidates:
        standings, rows, arm = self.standings, self._row[starters], self._starts.arm[starters]
        unknown = {each: np.isnan(values) for each, values in standings.columns}
        if self._any_start and any(own.any() for own in unknown.values()):
            waiting = self._waiting(ruled, np.unique(self.chosen.known))[0]
            rows, arm = np.r_[rows, waiting], np.r_[arm, np.full(len(waiting), UNTREATED)]
        lacking = {each: own[rows] for each, own in unknown.items() if own[rows].any()}
        return Candidates(standings.rows.subject[rows], arm, standings.cell[rows], lacking)

    def _with_comparators(self) -> Chosen:
        starts, who = self._starts, np.flatnonzero(self.starter)
        # Times that differ by rounding alone are one day.
        known, first, day = np.unique(
            tie_times(starts.known[who]), return_index=True, return_inverse=True
        )
        known, zero, starters = starts.known[who][first], starts.time[who][first], np.bincount(day)
        person, spans = self._spans(known)
        pools = spans.pools(len(known))
        alone = np.bincount(who, pools[day] == 0, len(self.starter)) > 0
        self._bar(Step("no-time-zero", "Started on a day with nobody to compare"), alone)
        self._check_arms()
        self._in_pool = np.bincount(person, minlength=len(self.starter)) > 0

        each = comparators.per_starter(pools, starters)
        wanted = pools if each is None else np.minimum(pools, each * starters)
        span, on = comparators.draw(spans, wanted)
        step = Step(
            "comparators", str(each or ""), value=int(pools.sum()), touched=int((pools > 0).sum())
        )
        self._people.draft.ledger.record(step)
        return self._starters().beside(
            Chosen(person[span], zero[on], known[on], 0 * on, starters[on] / wanted[on])
        )

    def _check_arms(self) -> None:
        coding, mapping = self._people.coding(self._starts.arm), self._people.draft.mapping
        for code in (TREATED, *[UNTREATED] * (not self._any_start)):
            own = self._starts.arm == code
            if (self.starter & own).any():
                continue
            what = f"as {arm_called(code, coding.yes if code == TREATED else coding.no)}"
            lost = [
                (step, int((out & own).sum())) for step, out in self.reasons if (out & own).any()
            ]
            said = "; ".join(f"{step.text}: {count(n, 'subject')}" for step, n in lost)
            message = f"Nobody starts {what} at a time zero. {said or CHECK}."
            message = " ".join([message, *(note.text() for note in self._misjudged)])
            worst = max(lost, key=lambda each: each[1])[0] if lost else Step("")
            setting, fixes = (
                BLAMED.get(worst.code),
                (IMPUTE + KEEP_MISSING) * (worst.code == "missing-values"),
            )
            if "washout" in worst.text and mapping.washout:
                setting, fixes = "washout", fix("Use no washout", washout=None)
            later = code == TREATED and (self._people.courses.drug == TREATED).any()
            if later and not (lost or mapping.treated_by_date):
                message = f"Nobody starts {what}, but some change to it later."
                setting, fixes = "design", ANY_START
            raise InputError("one-arm", message, setting, fixes)

    def _book(self) -> None:
        people, ledger, found = self._people, self._people.draft.ledger, self.candidates
        entered = np.bincount(self.chosen.person, minlength=len(people)) > 0
        from_pool = dict(self._lost_to_the_pool())
        for step, out in self.reasons:
            compared = int((out & entered).sum())
            taken = (out | from_pool.get(step, False)) & ~entered
            if compared or taken.any() or step.code == "rule":
                ledger.books.take(replace(step, value=compared or None), people.included[taken])
        for text, out in (
            ("Not eligible on any day on which somebody started", ~self._in_pool),
            ("Eligible, but not drawn as a comparator", self._in_pool),
        ):
            if (out := out & ~entered & ~ledger.books.out[people.included]).any():
                ledger.books.take(Step("no-time-zero", text), people.included[out])
        warn_of_missing(found, people, entered, self._starts.started)
        if people.draft.complete and self._any_start and found.lacking:
            names = tuple(each.name for each in found.lacking)
            ledger.record(Step("comparators-incomplete", terms=names))

    def _lost_to_the_pool(self) -> Iterator[Barred]:
        """Those who could have been comparators, until each rule or covariate took its days."""
        if not (self._any_start and any(rows.any() for rows in self._failing.values())):
            return
        person, size = self.standings.rows.subject, len(self._people)
        rows = self._waiting(np.ones(len(person), dtype=bool), np.unique(self.chosen.known))[0]
        for step, failing in self._failing.items():
            before, rows = rows, rows[~failing[rows]]
            had, has = (np.bincount(person[own], minlength=size) > 0 for own in (before, rows))
            yield step, had & ~has
