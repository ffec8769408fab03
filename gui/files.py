"""Opening and saving work, without ever losing what is open."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import core
from core.base.wording import quoted
from core.project.arranging import arranged, listed_tables
from core.project.examples import Example
from core.project.value import SUFFIX, Further, Project, is_project
from core.reading.source import Source, read_source
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.options import Options
from gui import dialogs
from gui.model import page_of
from gui.preparation import Prepared, guess_tables, prepare
from gui.workbench import Workbench

MOST_RECENT, ALIKE = 8, 0.75
NEW = Project(options=Options(recommended=True, round_until=True))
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
        if keep_settings:
            self._apply_to(self.ask_for("Apply these settings to"))
        else:
            self.open_all(self.ask_for("Open", projects=True))

    def ask_for(self, title: str, projects: bool = False) -> list[Path]:
        return dialogs.files_to_open(self.bench.window, self.bench.preferences, title, projects)

    def read(self, path: Path) -> Source:
        source = read_source(path)
        self.model.files[source.sha256] = path.absolute()
        return source

    def open(self, path: Path) -> None:
        """A project or a data file."""
        if is_project(path):
            self._open(lambda: core.load_project(path), whole=True, path=path)
        else:
            self._open(lambda: replace(NEW, source=self.read(path)), guess=True, data_path=path)

    def open_all(self, paths: Sequence[Path]) -> None:
        """Several data files are the tables of one study."""
        if len(paths) == 1:
            self.open(paths[0])
        elif any(map(is_project, paths)):
            dialogs.tell(self.bench.window, "A project holds its own tables. Open it alone.")
        elif paths:

            def load() -> Opened:
                return guess_tables(
                    NEW, [Further(self.read(path), Link()) for path in paths], Prepared()
                )

            self._open(load, guess=True)

    def _apply_to(self, paths: list[Path]) -> None:
        """A new file stands for the old one with the nearest name. Any other is asked for."""
        base = replace(
            self.model.project, result=None, diagnostics=None, check=None, cross_check=None
        )
        old = {each.source.sha256: each.source.name for each in listed_tables(base)}
        names = {path.name: path for path in paths}
        new = {key: names.pop(name) for key, name in old.items() if name in names}
        first = next(iter(old))
        if len(paths) == 1 and not new:
            new[first] = names.popitem()[1]
        for key, name in old.items():
            if key not in new and (close := difflib.get_close_matches(name, names, 1, ALIKE)):
                new[key] = names.pop(close[0])
        for key, name in old.items() if paths else ():
            if key not in new:
                if not (chosen := self.ask_for(f"The new file in place of {quoted(name)}")):
                    return
                new[key] = chosen[0]

        def load() -> Project:
            read = {key: self.read(path) for key, path in new.items()}
            return arranged(
                base, [replace(e, source=read[e.source.sha256]) for e in listed_tables(base)]
            )

        if paths:
            self._open(load, data_path=new[first])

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
        load: Callable[[], Project | Opened],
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
            found = load()
            project, known = found if isinstance(found, tuple) else (found, Prepared())
            prepared = prepare(project, known, guess)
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
