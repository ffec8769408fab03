"""Opening and saving work, without ever losing what is open."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import core
from core.base.errors import InputError
from core.base.wording import quoted
from core.project.examples import Example
from core.project.value import SUFFIX, Project, is_project
from core.reading.source import Source, read_source
from core.records.mapping import Mapping
from core.records.options import Options
from core.records.reading import ImportOptions
from core.records.setting import changed
from gui import dialogs
from gui.model import Message, page_of
from gui.preparation import Prepared, prepare
from gui.workbench import Workbench

MOST_RECENT = 8
TABLE_PARTS = ("source", "reading", "joined", "joined_reading")
NEW = Project(options=Options(recommended=True))
Opened = tuple[Project, Prepared]


class Files:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.model = bench, bench.model

    def recent(self) -> list[Path]:
        stored = self.bench.preferences.value("recent", "")
        return [Path(line) for line in str(stored).split("\n") if line]

    def _remember(self, path: Path) -> None:
        paths = list(dict.fromkeys([path.absolute(), *self.recent()]))[:MOST_RECENT]
        self.bench.preferences.setValue("recent", "\n".join(map(str, paths)))

    def once_safe(self, then: Callable[[], object]) -> None:
        """Go on once unsaved work has been saved or knowingly given up."""
        choice: str | None = "Discard"
        if self.model.unsaved:
            question = "Save your work as a project first?"
            choice = dialogs.ask(self.bench.window, question, ["Save", "Discard"])
        if choice == "Save":
            self.save(then=then)
        elif choice:
            then()

    def new(self) -> None:
        self.once_safe(lambda: self._begin((Project(), Prepared()), "Start", whole=True))

    def choose(self, keep_settings: bool = False) -> None:
        title = "Apply these settings to" if keep_settings else "Open"
        window, preferences = self.bench.window, self.bench.preferences
        if path := dialogs.file_to_open(window, preferences, title, not keep_settings):
            self.open(path, keep_settings)

    def open(self, path: Path, keep_settings: bool = False) -> None:
        """Open a project or a data file; with `keep_settings`, under the present mapping."""
        if is_project(path):
            self._open(lambda: core.load_project(path), whole=True, path=path)
            return
        base, second = NEW, None
        if keep_settings:
            base = replace(self.model.project, result=None, diagnostics=None, check=None)
        if base.joined and base.source and base.joined.sha256 != base.source.sha256:
            second = self._ask_for("And the new table of subjects")
            if second is None:
                return

        def load() -> Project:
            source = self._read(path)
            joined = self._read(second) if second else base.joined and source
            return replace(base, source=source, joined=joined)

        self._open(load, guess=not keep_settings, data_path=path)

    def _ask_for(self, title: str) -> Path | None:
        return dialogs.file_to_open(self.bench.window, self.bench.preferences, title, False)

    def _read(self, path: Path) -> Source:
        source = read_source(path)
        self.model.files[source.sha256] = path.absolute()
        return source

    def join(self, sheet: str | None = None, path: Path | None = None) -> None:
        """Add another sheet or file. Whichever table has one row per subject becomes the second."""
        path = path or (None if sheet else self._ask_for("Add a second table"))
        project, first = self.model.project, self.model.prepared.table
        if first is None or not (path or sheet):
            return

        def work() -> tuple[Project, Prepared]:
            from core.tables.guess import one_row_each

            source, reading = self._read(path) if path else first.source, ImportOptions(sheet=sheet)
            tables = [
                (first.source, replace(project.reading, sheet=first.used.sheet)),
                (source, reading),
            ]
            with suppress(InputError):  # The Data page then shows it, beside its settings.
                second = core.read_table(source, reading)
                if one_row_each(first, second) and not one_row_each(second, first):
                    tables.reverse()
            parts = dict(zip(TABLE_PARTS, (*tables[0], *tables[1]), strict=True))
            both = changed(project, mapping=Mapping(), **parts)
            return both, prepare(both, Prepared(), guess=True)

        def done(found: Opened) -> None:
            both, self.model.prepared = found
            parts = {part: getattr(both, part) for part in TABLE_PARTS}
            self.model.step(mapping=found[1].made_from.mapping, **parts)
            name = both.joined_reading.sheet or (both.joined and both.joined.name) or ""
            text = f"{quoted(name)} is the table of subjects. The columns' roles were guessed anew."
            self.model.say(Message(text, "done", {"Undo": self.model.undo}))

        self.bench.tasks.start("open", work, done)

    def open_two(self, first: Path, second: Path) -> None:
        self._open(
            lambda: replace(NEW, source=self._read(first)),
            guess=True,
            data_path=first,
            then=lambda: self.join(path=second),
        )

    def open_example(self, example: Example) -> None:
        self._open(lambda: replace(example.project(), options=NEW.options), run=True)

    def open_simulated(self, make: Callable[[], tuple[Source, Mapping]]) -> None:
        def load() -> Project:
            source, mapping = make()
            return replace(NEW, source=source, mapping=mapping)

        self._open(load)

    def recover(self, path: Path, then: Callable[[], object]) -> None:
        self._open(lambda: core.load_project(path), whole=True, then=then)

    def _open(
        self,
        load: Callable[[], Project],
        whole: bool = False,
        guess: bool = False,
        run: bool = False,
        path: Path | None = None,
        data_path: Path | None = None,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """Read first and replace afterwards, so that a bad file leaves the open work alone.

        A `whole` project replaces everything. New data leave the simulation work as it is.
        """

        def work() -> Opened:
            project = load()
            prepared = prepare(project, Prepared(), guess)
            return replace(
                project, mapping=prepared.made_from.mapping
            ) if guess else project, prepared

        def done(opened: Opened) -> None:
            project, prepared = opened
            page = "Results" if run or project.result else "Data" if guess else "Columns"
            if project.source is None:
                page = "Simulation"
            elif prepared.table is None and prepared.problem is not None:
                page = "Data"
                fixable = page_of(prepared.problem) == "Data"
                choices = ["Choose how to read it"] * (fixable or path is not None)
                if not dialogs.ask(self.bench.window, str(prepared.problem), choices, "Close"):
                    return

            def begin() -> None:
                if opened_path := path or data_path:
                    self._remember(opened_path)
                self._begin(opened, page, whole, path)
                if run:
                    self.bench.analyze()
                then()

            if whole or self.model.project.source is not None:
                self.once_safe(begin)
            else:
                begin()

        self.bench.tasks.start("open", work, done)

    def _begin(
        self,
        opened: Opened,
        page: str,
        whole: bool,
        path: Path | None = None,
    ) -> None:
        (project, prepared), now = opened, self.model.project
        self.bench.tasks.cancel("prepare", "weights", "analysis", "check", "cross-check")
        if whole:
            self.bench.tasks.cancel("study", "plan")
        else:
            # Taken only now, since a running study may have gone on while the file was read.
            kept = ("study", "study_result", "planning", "size_plan", "figure_style")
            project = replace(project, **{part: getattr(now, part) for part in kept})
        self.model.reset(project, prepared, path)
        self.bench.went_to.emit(page)

    def stem(self) -> str:
        source, path = self.model.project.source, self.model.path
        return path.stem if path else Path(source.name).stem if source else "simulation"

    def save(self, rename: bool = False, then: Callable[[], object] = lambda: None) -> None:
        self.bench.commit_edits()
        path = None if rename else self.model.path
        path = path or dialogs.file_to_save(
            self.bench.window, self.bench.preferences, "Save project", self.stem(), [SUFFIX]
        )
        if path is None:
            return
        project = self.model.project

        def work() -> None:
            core.save_project(project, path)

        def done(_: None) -> None:
            self._remember(path)
            if self.model.project.source is project.source:
                self.model.mark_saved(project, path)
            self.bench.said.emit(f"Saved {path.name}")
            then()

        self.bench.tasks.start(f"write {path}", work, done)
