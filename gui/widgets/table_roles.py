"""A study's tables: what each holds and how it links, as guessed and open to correction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFormLayout, QMenu, QWidget

from core.project.arranging import TABLE_PARTS, arranged, listed_tables
from core.project.value import Further, Project
from core.records.edits import with_variables, without_treatment
from core.records.linking import EVENTS, Link
from core.records.mapping import Mapping
from core.records.reading import ImportOptions
from core.records.setting import changed
from core.records.variables import is_dated
from gui.files import Files
from gui.model import Message
from gui.preparation import Prepared, guess_tables, prepare, read_loosely
from gui.widgets.basics import Choice, button, label, no_mnemonic, removable
from gui.widgets.boxes import clear, column

if TYPE_CHECKING:
    from core.reading.table import Table

SUBJECTS, MORE, DATED = "subjects", "more", "dated"
ROLES = [
    ("The events", EVENTS),
    ("All the subjects", SUBJECTS),
    ("More on subjects", MORE),
    ("Dated rows: drugs, tests", DATED),
]
ALONE = "Are patients, prescriptions or results in tables of their own? Add them here."


def _role(index: int, each: Further) -> str:
    return EVENTS if not index else DATED if each.link.dated else SUBJECTS if index == 1 else MORE


class TableRoles(QWidget):
    def __init__(self, files: Files) -> None:
        super().__init__()
        self.files, self.model = files, files.model
        self.add, self._hint = button("Add tables…", self._offer), label(ALONE, "muted")
        self._list = column(spacing=8)
        self._shown: object = None
        self.controls: dict[tuple[int, str], Choice[str | None]] = {}
        column(self._hint, self._list, self.add, parent=self, spacing=8)

    def refresh(self) -> None:
        project, prepared = self.model.project, self.model.prepared
        tables = listed_tables(project)
        read = [
            prepared.at_hand(each.source, project.inheriting(each.reading) if k else each.reading)
            for k, each in enumerate(tables)
        ]
        self.add.setEnabled(prepared.table is not None)
        self._hint.setVisible(len(tables) < 2)
        if self._shown != (shown := (tables, read, project.mapping.id)):
            self._shown, self.controls = shown, {}
            clear(self._list)
            for index, pair in enumerate(zip(tables, read, strict=True) if tables[1:] else ()):
                self._list.addWidget(self._entry(index, *pair))

    def _entry(self, index: int, each: Further, table: "Table | None") -> QWidget:
        holder, form, title = QWidget(), QFormLayout(), table.title if table else each.source.name
        form.setVerticalSpacing(3)

        def choice(
            name: str,
            items: Sequence[tuple[str, str | None]],
            chosen: str | None,
            write: Callable[[str | None], None],
        ) -> None:
            box = self.controls[index, name] = Choice[str | None](f"{name}, in {title}")
            box.offer(list(items), chosen)
            box.activated.connect(lambda place: write(box.value_at(place)))
            form.addRow(label(name, wrap=False), box)

        choice(
            "Holds",
            ROLES if index else ROLES[:1],
            _role(index, each),
            partial(self._give_role, index),
        )
        names = [(name, name) for name in table.names] if table else []
        if index:
            same = [("Named as in the events", None), *names]
            choice("Subject ID", same, each.link.id, lambda name: self._link(index, id=name))
        if each.link.dated:
            dates = [("Choose…", "")] * (not each.link.date) + names
            choice("Date", dates, each.link.date, lambda name: self._link(index, date=name))
        top = removable(title, "Remove", partial(self._remove, index)) if index else label(title)
        column(top, form, parent=holder, spacing=2)
        return holder

    def _offer(self) -> None:
        read = self.model.prepared.tables
        taken = {(table.source.sha256, table.used.sheet) for table in read}
        sheets = {
            (table.source.sha256, name): Further(table.source, Link(), ImportOptions(sheet=name))
            for table in read
            for name in table.sheets
            if (table.source.sha256, name) not in taken
        }
        if not sheets:
            self._add_files()
            return
        menu = QMenu(self)
        for (_, name), each in sheets.items():
            menu.addAction(no_mnemonic(f"The sheet “{name}”"), partial(self.extend, [each].copy))
        if len(sheets) > 1:
            menu.addAction("All these sheets", partial(self.extend, lambda: list(sheets.values())))
        menu.addAction("Other files…", self._add_files)
        menu.popup(self.add.mapToGlobal(self.add.rect().bottomLeft()))

    def _add_files(self) -> None:
        if paths := self.files.ask_for("Add tables"):
            self.extend(lambda: [Further(self.files.read(path), Link()) for path in paths])

    def extend(self, load: Callable[[], list[Further]]) -> None:
        """Until two tables give a cohort, new ones may change what every table is."""
        project, known = self.model.project, self.model.prepared
        # A sheet that was only guessed must stay, now that its file may serve another table.
        tables = [
            replace(each, reading=replace(each.reading, sheet=table.used.sheet))
            if table and len(table.sheets) > 1
            else each
            for each, table in zip_longest(listed_tables(project), known.tables)
        ]

        def work() -> tuple[Project, Prepared]:
            new = load()
            guessed, at_hand = guess_tables(project, [*tables, *new], known)
            settled = known.data is not None and project.joined is not None
            if not (settled or _same_start(guessed, arranged(project, tables))):
                return guessed, at_hand
            for each, table in zip(new, read_loosely(new, at_hand), strict=True):
                tables.append(replace(each, link=_guess_link(table, tables, known, project)))
            return arranged(project, tables), at_hand

        self._rearrange(work)

    def _link(self, index: int, **changes: str | None) -> None:
        tables = listed_tables(self.model.project)
        tables[index] = replace(tables[index], link=changed(tables[index].link, **changes))
        self._take(arranged(self.model.project, tables))

    def _remove(self, index: int) -> None:
        project, tables = self.model.project, listed_tables(self.model.project)
        name, mapping = tables.pop(index).link.name, project.mapping
        if name == mapping.prescriptions:
            mapping = without_treatment(mapping)
        steps = tuple(s for s in mapping.variables if not (is_dated(s) and s[2:3] == (name,)))
        self._change(replace(project, mapping=with_variables(mapping, steps)), tables)

    def _give_role(self, index: int, role: str | None) -> None:
        project, known = self.model.project, self.model.prepared
        tables = listed_tables(project)
        if role == _role(index, tables[index]):
            return
        if role == EVENTS:
            tables[0], tables[index] = replace(tables[index], link=Link(EVENTS)), tables[0]
        each = tables[index]
        table = known.at_hand(each.source, each.reading) or known.at_hand(
            each.source, project.inheriting(each.reading)
        )
        link = _guess_link(table, tables, known, project, None if role == EVENTS else role == DATED)
        tables[index] = replace(
            each, link=link if role == EVENTS else replace(link, id=each.link.id)
        )
        # The first table without dates is the one that lists the subjects.
        if role in (SUBJECTS, MORE):
            tables.insert(1 if role == SUBJECTS else len(tables), tables.pop(index))
        self._change(project, tables)

    def _change(self, project: Project, tables: list[Further]) -> None:
        new, known = arranged(project, tables), self.model.prepared
        if not _same_start(new, project):
            new = replace(new, mapping=Mapping(join_id=new.mapping.join_id))
        self._rearrange(lambda: (new, known))

    def _rearrange(self, work: Callable[[], tuple[Project, Prepared]]) -> None:
        def prepared() -> tuple[bool, Prepared]:
            project, known = work()
            return not project.mapping.id, prepare(project, known, guess=True)

        def done(found: tuple[bool, Prepared]) -> None:
            anew, self.model.prepared = found
            self._take(found[1].made_from)
            text = "Check what each table holds." + " The columns' roles were guessed anew." * anew
            self.model.say(Message(text, "done", {"Undo": self.model.undo}))

        self.files.bench.tasks.start("open", prepared, done)

    def _take(self, project: Project) -> None:
        self.model.step(**{part: getattr(project, part) for part in (*TABLE_PARTS, "mapping")})


def _same_start(one: Project, other: Project) -> bool:
    """Whether the same tables hold the events and list the subjects: a mapping then fits both."""
    parts = ("source", "reading", "joined", "joined_reading")
    return all(getattr(one, part) == getattr(other, part) for part in parts)


def _guess_link(
    table: "Table | None",
    tables: Sequence[Further],
    known: Prepared,
    project: Project,
    dated: bool | None = None,
) -> Link:
    from core.tables.guess_tables import guess_ids, guess_link

    if table is None or known.table is None:
        return Link(f"table_{len(tables)}", "") if dated else Link()
    others = [other for other in known.tables if other is not table]
    name, taken = guess_ids([table, *others])[0], [each.link.name for each in tables]
    return guess_link(table, name, project.mapping.id, others, taken, dated)
