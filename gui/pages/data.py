"""The Data page: the tables as they were read, and every guess behind them."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QAbstractItemView, QLineEdit

from core.base.errors import InputError
from core.base.findings import Finding
from core.base.wording import count
from core.records.linking import for_further
from core.records.reading import JOINED, ImportOptions, for_joined
from core.records.setting import Setting, settings_of
from gui.model import Message, page_of
from gui.pages.base import Page, Services
from gui.widgets.basics import Tabs
from gui.widgets.boxes import column, row
from gui.widgets.form import Form, Items
from gui.widgets.notices import Notice
from gui.widgets.preview import Preview
from gui.widgets.table_roles import TableRoles
from gui.widgets.variables import column_menu

if TYPE_CHECKING:
    from core.reading.table import Table

SECOND, COMBINED = "Reading the table of subjects", "As analysed"
SHOWN, FURTHER = "Reading the table shown", "further_"
LINES = ("header_line", "first_line", "last_line")
MOST_NOTES = 3


class DataPage(Page):
    def __init__(self, services: Services) -> None:
        super().__init__(services, "Data", "Open a file from the Start page.")
        self.add_next("columns", lambda: self.bench.went_to.emit("Columns"))
        self.tables = TableRoles(services.files)
        self.panel.group("Tables", self.tables, opened=True)
        self.panel.group("Reading the file", self._form("reading", ""))
        self.panel.group(SECOND, self._form("joined_reading", JOINED))
        self._further = self._form("reading", FURTHER)
        self.panel.group(SHOWN, self._further)

        self.tabs, self.notes = Tabs("Table shown", self.refresh), Notice("note")
        self.question, self.preview = Notice("warning"), Preview()
        for view in (self.preview, self.preview.horizontalHeader()):
            view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            view.customContextMenuRequested.connect(partial(self._menu, view))
        content = column(
            self.problem, self.tabs, self.question, self.notes, self.preview, spacing=8
        )
        self.body.addLayout(row(self.panel, content, spacing=14), 1)
        self._place, self._variables = (
            0,
            (self.model.project.source, len(self.model.project.mapping.variables)),
        )
        self._pointed_at: object = None

    def _form(self, part: str, prefix: str) -> Form:
        form = Form(self.model, part, prefix=prefix)
        for name, setting in settings_of(ImportOptions).items():
            if setting.choices or name == "sheet":
                form.choice(setting, partial(self._choices, setting, prefix))
            else:
                form.setting(setting)
        return form

    def _table(self, prefix: str) -> "Table | None":
        prepared = self.model.prepared
        if prefix == FURTHER:
            return next((each.table for each in prepared.further[self._place :][:1]), None)
        return prepared.subjects if prefix else prepared.table

    def _tabs(self) -> dict[str, "Table | None"]:
        """A further table has its tab even if it cannot be read, for the sake of its settings."""
        prepared, project = self.model.prepared, self.model.project
        tabs = {"Events" if len(project.sources) > 1 else "The file": prepared.table}
        tabs |= {"Subjects": prepared.subjects} if project.joined else {}
        for each, linked in zip_longest(project.further, prepared.further[: len(project.further)]):
            name = each.title + " (again)" * sum(tab.startswith(each.title) for tab in tabs)
            tabs[name] = linked and linked.table
        return tabs

    def refresh(self) -> None:
        """The settings of the further table that is shown are those on display."""
        prepared, project, tabs = self.model.prepared, self.model.project, list(self._tabs())
        mapping, further = project.mapping, tabs[len(tabs) - len(project.further) :]
        combined = prepared.combined and (tabs[1:] or mapping.variables or mapping.keep)
        self.tabs.offer([*tabs, *[COMBINED] * bool(combined)])
        before, self._variables = self._variables, (project.source, len(mapping.variables))
        made = before[0] is project.source and len(mapping.variables) > before[1]
        unread = prepared.problem and not prepared.work and further[len(prepared.further) :]
        if made and combined:
            self.tabs.choose(COMBINED)
        elif unread and self._pointed_at is not prepared:
            self._pointed_at = prepared
            self.tabs.choose(unread[0])
            self.panel.groups[SHOWN].set_open(True)
        shown = self.tabs.chosen in further
        self._place = further.index(self.tabs.chosen) if shown else len(further)
        self._further.part = f"further.{self._place}.reading" if shown else "reading"
        self.panel.groups[SHOWN].setVisible(shown)
        super().refresh()

    def _choices(self, setting: Setting, prefix: str) -> Items[object]:
        table, automatic = self._table(prefix), "Automatic"
        named = setting.choices or {name: name for name in (table.sheets if table else ())}
        if table and getattr(table.requested, setting.name) is None:
            found = getattr(table.used, setting.name)
            otherwise = "by column" if setting.name == "decimal" else "not needed"
            automatic += f": {named.get(found, found) or otherwise}"
        return [(automatic, None), *((words, value) for value, words in named.items())]

    def _menu(self, view: QAbstractItemView, point: QPoint) -> None:
        table, index = self.preview.table, self.preview.columnAt(point.x())
        if table and index >= 0:
            menu = column_menu(self.bench, table.names[index], self)
            menu.popup(view.viewport().mapToGlobal(point))

    def blocked_by(self) -> InputError | None:
        prepared = self.model.prepared
        unread = prepared.combined is None
        return prepared.problem if unread or page_of(prepared.problem) == "Data" else None

    def state(self) -> Message | None:
        table = self.preview.table
        if table is None:
            return None
        size = f"{count(len(table), 'row')}, {count(len(table.columns), 'column')}"
        name = COMBINED if self.tabs.chosen == COMBINED else table.source.name
        dated = any(each.table is table for each in self.model.prepared.dated.values())
        hint = "Right-click a column to make a variable from it. " * (not dated)
        return Message(f"{name}: {size}. {hint}The file itself never changes.")

    def show_content(self) -> None:
        prepared, project = self.model.prepared, self.model.project
        self.panel.setEnabled(project.source is not None)
        self.next.setEnabled(prepared.combined is not None)
        self.tables.refresh()
        self.panel.groups[SECOND].setVisible(project.joined is not None)
        shown = self.model.get_as(self._further.part, ImportOptions)
        for prefix, reading in (
            ("", project.reading),
            (JOINED, project.joined_reading),
            (FURTHER, shown),
        ):
            table = self._table(prefix)
            self.panel.offer(f"{prefix}sheet", (table and table.sheets) or reading.sheet)
            unzoned = table and any(note.code == "time-zone" for note in table.notes)
            self.panel.offer(f"{prefix}time_zone", unzoned or reading.time_zone)
            for name in LINES:
                found = getattr(table.used, name) if table else None
                edit = self.panel.control(prefix + name)
                assert isinstance(edit, QLineEdit)
                edit.setPlaceholderText("Automatic" + f": {found}" * bool(found))
        table = (self._tabs() | {COMBINED: prepared.combined}).get(self.tabs.chosen)
        self._ask()
        notes = [note.text() for note in table.notes if not _asks(note)] if table else []
        more = " The Columns page lists more." * (len(notes) > MOST_NOTES)
        self.notes.say(" ".join(notes[:MOST_NOTES]) + more)
        self.preview.show_table(table)

    def _ask(self) -> None:
        """One question at a time, about any table, whichever is shown."""
        own, subjects = self._table(""), self._table(JOINED)
        asked = [(own, note) for note in own.notes if _asks(note)] if own else []
        if subjects:
            asked += [(subjects, for_joined(note)) for note in subjects.notes if _asks(note)]
        for each in self.model.prepared.further:
            fixed = (replace(n, fixes=for_further(n.fixes, each.address)) for n in each.table.notes)
            asked += [(each.table, note) for note in fixed if _asks(note)]
        if not asked:
            self.question.say("")
            return
        table, note = asked[0]
        actions = {fix.label: partial(self.remedy, fix) for fix in note.fixes}
        self.question.say(f"{table.source.name}: {note.text()}", dict(actions))


def _asks(note: Finding) -> bool:
    return note.grave and bool(note.fixes)
