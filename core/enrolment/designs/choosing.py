"""Who enters at which time zero, with a line in the books for everybody who does not."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.sorted_rows import continues
from core.base.wording import ARMS, count, listing, quoted
from core.cohort.courses import TREATED, UNTREATED
from core.enrolment.designs import comparators
from core.enrolment.designs.people import People
from core.enrolment.designs.standings import Standings
from core.enrolment.designs.starts import Barred, Starts, barred, leaving
from core.enrolment.missing import IMPUTE, KEEP_MISSING
from core.estimation.risk_sets import tie_times
from core.records.facts import Missing
from core.records.record import Step
from core.records.variables import changing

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
        order = np.lexsort((both["known"], both["person"]))
        return Chosen(**{name: values[order] for name, values in both.items()})


class Choice:
    """`reasons` says why each start set no time zero, and `starter` marks the others."""

    def __init__(self, people: People, starts: Starts) -> None:
        self._people, self._starts, mapping = people, starts, people.draft.mapping
        self._any_start = mapping.design == "any-start"
        self.reasons: list[Barred] = []
        self.starter: Flags = np.ones(len(people), dtype=bool)
        for step, out in barred(people, starts):
            self._bar(step, out)
        self.starter &= starts.known < people.line.end
        self._check_arms()
        self.standings = standings = Standings(people, *self._range())

        # Rules and covariates are judged at time zero, for starters and comparators alike.
        who = np.flatnonzero(self.starter)
        self._row = np.zeros(len(people), dtype=np.intp)
        self._row[who] = standings.row_at(who, starts.known[who])
        self._eligible = np.ones(len(standings.rows), dtype=bool)
        self._apply(list(standings.against_rules()))
        self._candidates = np.flatnonzero(self.starter)
        self._apply(incomplete := list(standings.incomplete()))
        if self._any_start and (names := [s.terms[0] for s, rows in incomplete if rows.any()]):
            people.draft.ledger.record(Step("comparators-incomplete", terms=tuple(names)))
            message = (
                f"Nobody is a comparator on a day on which they lack {listing(map(quoted, names))}."
            )
            people.draft.ledger.notes.append(Finding("comparators-incomplete", "note", message))
        self._check_arms()

        self.chosen = self._with_comparators() if self._any_start else self._starters()
        self._book()

    def _bar(self, step: Step, out: Flags) -> None:
        self.reasons.append((step, out & self.starter))
        self.starter = self.starter & ~out

    def _apply(self, failing: list[Barred]) -> None:
        for step, rows in failing:
            self._bar(step, rows[self._row])
            self._eligible &= ~rows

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

    def _spans(self, known: Floats) -> tuple[Ints, comparators.Spans]:
        """The runs of days on which a person is followed, eligible and yet to start."""
        people, standings = self._people, self.standings
        person, time = standings.rows.subject, standings.rows.time
        rows = np.flatnonzero(self._eligible & (people.courses.at(person, time) == UNTREATED))
        opens = np.r_[True, (np.diff(rows) > 1) | ~continues(person[rows])[1:]][: len(rows)]
        first, last = rows[opens], rows[np.roll(opens, -1)]
        limit = np.minimum(people.line.end, self._starts.time)[person[first]]
        low, high = np.searchsorted(known, [time[first], np.minimum(standings.until[last], limit)])
        return person[first][high > low], comparators.Spans(low[high > low], high[high > low])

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
            name = coding.yes if code == TREATED else coding.no
            what = f"as {ARMS[code == TREATED]}" + f" ({quoted(name)})" * (name not in ("0", "1"))
            lost = [
                (step, int((out & own).sum())) for step, out in self.reasons if (out & own).any()
            ]
            said = "; ".join(f"{step.text}: {count(n, 'subject')}" for step, n in lost)
            message = f"Nobody starts {what} at a time zero. {said or CHECK}."
            worst = max(lost, key=lambda each: each[1])[0] if lost else Step("")
            setting, fixes = (
                BLAMED.get(worst.code),
                (IMPUTE + KEEP_MISSING) * (worst.code == "missing-values"),
            )
            if "washout" in worst.text and mapping.washout:
                setting, fixes = "washout", fix("Use no washout", washout=None)
            raise InputError("one-arm", message, setting, fixes)

    def _book(self) -> None:
        people, ledger = self._people, self._people.draft.ledger
        entered = np.bincount(self.chosen.person, minlength=len(people)) > 0
        left = ~entered
        for step, out in self.reasons:
            if out.any() or step.code == "rule":
                compared = int((out & entered).sum())
                ledger.books.take(
                    replace(step, value=compared or None), people.included[out & left]
                )
                left &= ~out
            if step.code == "missing-values":
                self._note_missing(step, out)
        for text, out in (
            (
                ("Not eligible on any day on which somebody started", ~self._in_pool),
                ("Eligible, but not drawn as a comparator", self._in_pool),
            )
            if self._any_start
            else ()
        ):
            if (out & left).any():
                ledger.books.take(Step("no-time-zero", text), people.included[out & left])

    def _note_missing(self, step: Step, out: Flags) -> None:
        draft, (name,) = self._people.draft, step.terms
        dated = name in changing(draft.mapping.variables)[1]
        draft.ledger.note(
            step.code,
            "warning",
            self.standings.cell[self._row[out]],
            f"{step.text}: that start was left out",
            f"{'Look further back' if dated else 'Fill in the values'}, impute them, or keep these "
            "subjects with an indicator.",
            IMPUTE + KEEP_MISSING,
        )

    def missing(self) -> tuple[Missing, ...]:
        """Among the starters, whether or not they are then left out, and any comparators drawn."""
        who, chosen = self._candidates, self.chosen
        coding, rows = self._people.coding(self._starts.arm), self._row[who]
        person, arm = who, self._starts.arm[who]
        if self._any_start and not self._people.draft.complete:
            person, arm = chosen.person, chosen.arm
            rows = self.standings.row_at(person, chosen.known)
        arms = {
            name: own
            for code, name in enumerate((coding.no, coding.yes))
            if (own := arm == code).any()
        }
        found = []
        for covariate, values in self.standings.columns:
            if (lost := np.isnan(values[rows])).any():
                counts = {
                    name: (len(np.unique(person[own & lost])), len(np.unique(person[own])))
                    for name, own in arms.items()
                }
                found.append(Missing(covariate.name, counts, 0))
        return tuple(found)
