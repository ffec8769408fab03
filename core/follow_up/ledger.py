"""Who each row belongs to, and the ledger of what was found wrong or left out."""

from collections.abc import Collection

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.doubt import with_answers
from core.base.errors import InputError
from core.base.findings import SUBJECTS_KEPT, Finding, Fix, Level
from core.base.progress import checkpoint
from core.base.sorted_rows import by_subject, how_many
from core.base.wording import count, listing, quoted, was
from core.follow_up.books import Books
from core.reading.cells import lookalikes
from core.records.record import Step
from core.tables.fields import Field

SHOWN = 8
BATCH = 100_000
LEAVE_OUT = "Correct the file, or choose to leave these subjects out."


class Ledger:
    """Numbers the subjects in the order of their IDs, so that row order cannot matter.

    `subject` holds the subject of each cell of a `Field`.
    """

    def __init__(self, id_field: Field) -> None:
        id_field.require_ids()
        codes, texts = id_field.columns[0].distinct()
        # In batches, since one conversion of a million strings would hold up the window.
        batches = []
        for first in range(0, len(texts), BATCH):
            checkpoint()
            batches.append(np.array(texts[first : first + BATCH]))
        ids = np.concatenate(batches)
        order = np.argsort(ids, kind="stable")
        order = order[np.argsort(np.char.str_len(ids)[order], kind="stable")]
        rank = np.empty(len(ids), dtype=np.intp)
        rank[order] = np.arange(len(ids))
        self.ids = ids[order]
        self.subject = np.tile(rank[codes], len(id_field.columns))
        self.notes: list[Finding] = []
        self.books = Books(self.subject, len(ids))
        self.chosen_out = np.zeros(len(ids), dtype=bool)
        self._table = table = id_field.table
        self.lines, self.rows, self.alone = table.lines, len(table), table.joined is None
        self._faults: list[tuple[str, str, Ints, tuple[Fix, ...]]] = []
        if id_field.kind != "number":
            self._check_spelling(id_field.name, texts)

    def _check_spelling(self, name: str, texts: list[str]) -> None:
        twins = {text for pair in lookalikes(texts) for text in pair}
        if twins:
            self.notes.append(
                Finding(
                    "similar-ids",
                    "warning",
                    f"Some values of {quoted(name)} differ only in case, accents or punctuation, "
                    "and were taken for different subjects.",
                    "If they are the same subject, spell them alike.",
                    tuple(sorted(twins)[:SUBJECTS_KEPT]),
                )
            )

    def _where(self, cells: Ints) -> tuple[str, Ints]:
        checkpoint()
        lines = np.unique(self.lines[cells % self.rows])
        return self._table.where(lines.tolist(), SHOWN), np.unique(self.subject[cells])

    def finding(
        self,
        code: str,
        level: Level,
        cells: Ints,
        text: str,
        remedy: str = "",
        fixes: tuple[Fix, ...] = (),
    ) -> Finding:
        """The count of subjects and the lines of `cells` follow `text`."""
        lines, subjects = self._where(cells)
        message = f"{text} ({count(len(subjects), 'subject')}; {lines})."
        named = tuple(map(str, self.ids[subjects[:SUBJECTS_KEPT]]))
        return Finding(code, level, message, remedy, named, fixes)

    def note(
        self,
        code: str,
        level: Level,
        cells: Ints,
        text: str,
        remedy: str = "",
        fixes: tuple[Fix, ...] = (),
    ) -> None:
        """Add a finding about `cells`, if there are any."""
        if len(cells):
            self.notes.append(self.finding(code, level, cells, text, remedy, fixes))

    def record(self, step: Step) -> None:
        """A step that takes nothing."""
        self.books.steps.append(step)

    def change(
        self,
        code: str,
        level: Level,
        cells: Ints,
        text: str,
        remedy: str = "",
        fixes: tuple[Fix, ...] = (),
    ) -> None:
        """A step that changed the subjects of `cells`, if there are any, and its note."""
        if len(cells):
            self.books.touch(code, cells)
            self.note(code, level, cells, text, remedy, fixes)

    def subjects_of(self, cells: Ints) -> int:
        return how_many(self.subject[cells])

    def take_events(self, step: Step, cells: Ints, fate: str, check: str = "") -> None:
        """The step's text says which events. It is a warning if there is something to `check`."""
        cells = self.books.open_events(cells)
        self.books.take(step, events=cells)
        text = f"{count(len(cells), 'event')} {step.text} {was(len(cells))} {fate}"
        self.note(step.code, "warning" if check else "note", cells, text, check)

    def one_each(self, values: Floats, text: str) -> Floats:
        """Each subject's value of something that must be the same on all their rows."""
        largest = by_subject(values, self.subject, len(self.ids))
        self.fault("inconsistent-dates", np.flatnonzero(values < largest[self.subject]), text)
        return largest

    def leave_out(self, code: str, subjects: Ints, reason: str) -> None:
        """Subjects whose rows are sound, and who have no place in the study."""
        subjects = subjects[~self.chosen_out[subjects]]
        if len(subjects):
            self.chosen_out[subjects] = True
            self.books.take(Step(code, reason), subjects)
            cells = np.flatnonzero(np.isin(self.subject, subjects))
            self.note(code, "note", cells, f"{reason}, so left out")

    def fault(self, code: str, cells: Ints, text: str, fixes: tuple[Fix, ...] = ()) -> None:
        """Record cells that make their subjects' histories impossible."""
        if len(cells):
            self._faults.append((code, text, cells, fixes))

    @property
    def fault_codes(self) -> list[str]:
        return [code for code, *_ in self._faults]

    def settle_faults(self, drop_invalid: bool, confirmed: Collection[str]) -> Flags:
        """Which subjects are out. An invalid one is an error unless the mapping drops them."""
        problems = []
        for code, text, cells, fixes in self._faults:
            lines, subjects = self._where(cells)
            named = listing(map(quoted, self.ids[subjects[:SHOWN]]), SHOWN, len(subjects))
            problems.append(f"{text}: subject{'s' * (len(subjects) > 1)} {named} ({lines}).")
            self.note(code, "warning", cells, f"{text}, so these subjects were left out", "", fixes)
            if not self.books.out[subjects].all():
                self.books.take(Step("invalid", text), subjects)
        if not problems or drop_invalid:
            return self.books.out
        code, said = self._faults[0][0], " ".join(problems)
        # What is doubtful about the file may well be why its rows seem impossible.
        if cause := next(
            (note for note in with_answers(self.notes, confirmed) if note.suspicion), None
        ):
            fixes = cause.fixes[:-1]
            setting = next((name for f in fixes for name, text in f.changes if text), None)
            raise InputError(code, f"{cause.text()} As it is: {said}", setting, fixes)
        raise InputError(code, f"{said} {LEAVE_OUT}", "drop_invalid")
