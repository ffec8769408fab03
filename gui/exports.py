"""Getting results out: reports, figures, rows, commands and the clipboard."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from core.base.errors import InputError
from core.base.files import check_output, write_bytes
from core.base.findings import Finding
from core.base.wording import quoted
from core.records.figure import FigureStyle
from gui import dialogs
from gui.files import Files
from gui.model import Message

if TYPE_CHECKING:
    from core.report.content import Plot, Table
    from core.report.export import Reportable


class Exports:
    def __init__(self, files: Files) -> None:
        self.files, self.bench, self.model = files, files.bench, files.model

    def _destination(self, title: str, stem: str, suffixes: Sequence[str]) -> Path | None:
        """Ask where to write. The data file is never an answer, wherever it now lies."""
        path = dialogs.file_to_save(
            self.bench.window, self.bench.preferences, title, stem, suffixes
        )
        if path is None:
            return None
        project = self.model.project
        inputs = [*self.model.files.values(), *filter(None, [self.model.path])]
        try:
            check_output(path, inputs)
            for source in project.sources:
                if path.name == source.name and path.exists():
                    check_output(path, [path] * (path.stat().st_size == len(source.content)))
        except InputError as error:
            dialogs.tell(self.bench.window, str(error))
            return None
        return path

    def _write(self, path: Path, work: Callable[[], Sequence[Finding] | None]) -> None:
        self.bench.start(f"write {path}", work, partial(self._written, path))

    def _written(self, path: Path, warnings: Sequence[Finding] | None = None) -> None:
        actions: dict[str, Callable[[], object]] = {
            "Open": partial(dialogs.open_outside, path),
            "Show in folder": partial(dialogs.show_in_folder, path),
        }
        self.model.say(Message(f"Wrote {quoted(path.name)}.", "done", actions))
        for warning in warnings or ():
            dialogs.tell(self.bench.window, warning.text())

    def _may_replace(self, paths: Sequence[Path]) -> bool:
        """Ask about files that a save dialog has not asked about."""
        there = [path.name for path in paths if path.exists()]
        question = (
            f"Replace {quoted(there[0])}" + " and others" * (len(there) > 1) + "?" if there else ""
        )
        return not there or bool(dialogs.ask(self.bench.window, question, ["Replace"]))

    def _knowingly(self, result: "Reportable") -> bool:
        if self.model.is_current(result):
            return True
        question = "The settings have changed since this result. Export it with its own settings?"
        return bool(dialogs.ask(self.bench.window, question, ["Export"]))

    def report(self, result: "Reportable | None", suffix: str | None = None) -> None:
        """In the format of `suffix`, or in any."""
        from core.report.export import report_suffixes, write_report

        if result is None or not self._knowingly(result):
            return
        project, analysis = self.model.project, result is self.model.project.result
        stem = f"{self.files.stem()}-report" if analysis else "simulation-report"
        write = partial(
            write_report,
            pins=project.pins,
            identifiers=self.bench.identifiers,
            appendix=self.bench.appendix,
            check=project.current_check if self.model.result_is_current else None,
        )
        suffixes = sorted(report_suffixes(analysis), key=lambda each: each != (suffix or ".docx"))
        if path := self._destination("Export report", stem, suffixes):
            self._write(path, lambda: write(result, path))

    def figures(self, result: "Reportable | None") -> None:
        from core.report.export import PICTURES, describe, write_figures

        if result is None or not self._knowingly(result):
            return
        window, project = self.bench.window, self.model.project
        if folder := dialogs.folder_to_fill(window, self.bench.preferences, "Export figures to"):
            document, kinds = describe(result, project.pins), [k[1:] for k in PICTURES]
            if self._may_replace([folder / f"{p.name}.{k}" for p in document.plots for k in kinds]):
                style = project.figure_style
                self._write(folder, lambda: write_figures(document, folder, kinds, style))

    def figure(self, plot: "Plot", style: FigureStyle) -> None:
        from core.report.export import PICTURES, write_figure

        if path := self._destination("Save figure", plot.name, PICTURES):
            self._write(path, lambda: write_figure(plot, path, style))

    def rows(self) -> None:
        from core.replication.rows import companions, export_rows

        path = self._destination("Export weighted rows", f"{self.files.stem()}-rows", [".csv"])
        if path and self._may_replace(list(companions(path))):
            identifiers = self.bench.identifiers
            self.bench.with_data(
                f"write {path}",
                lambda data, options: export_rows(data, options, path, identifiers),
                self._written,
            )

    def simulated_data(self) -> None:
        study = self.model.project.study
        if path := self._destination("Save a simulated data set", "simulated-data", [".csv"]):

            def work() -> None:
                from core.simulation.runner import sample_file

                write_bytes(path, sample_file(study)[0].content)

            self._write(path, work)

    def copy_command(self, page: str) -> None:
        from core.replication.command import (
            analysis_arguments,
            command_line,
            plan_arguments,
            study_arguments,
        )

        self.bench.commit_edits()
        project, known, note = self.model.project, self.model.files, ""
        if page == "Planner":
            arguments = plan_arguments(project.planning)
        elif page == "Check":
            arguments = study_arguments(project.checking, like=True)
            note = "; put in the saved project's name"
        elif page in ("Simulation", "Paper") or project.source is None:
            arguments = study_arguments(project.study)
        else:
            files = [str(known.get(source.sha256, source.name)) for source in project.sources]
            if project.source.sha256 not in known:
                note = f"; run it where {project.source.name} is"
            joined = (files[1], project.joined_reading) if project.joined else None
            settings = project.reading, project.mapping, project.options
            pairs = zip(files[len(files) - len(project.further) :], project.further, strict=True)
            further = [(file, each.reading, each.link) for file, each in pairs]
            arguments = analysis_arguments(files[0], *settings, joined, further)
        powershell = sys.platform == "win32"
        QApplication.clipboard().setText(command_line(arguments, powershell))
        self.bench.said.emit("Copied the command" + " for PowerShell" * powershell + note)

    def copy_table(self, table: "Table") -> None:
        from core.report.writers.html import table_for_clipboard

        html, text = table_for_clipboard(table)
        content = QMimeData()
        content.setHtml(html)
        content.setText(text)
        QApplication.clipboard().setMimeData(content)
        self.bench.said.emit("Copied the table")

    def copy_figure(self, plot: "Plot") -> None:
        from core.report.figures.drawing import render

        def done(image: QImage) -> None:
            QApplication.clipboard().setImage(image)
            self.bench.said.emit("Copied the figure")

        self.bench.tasks.start("copy", lambda: QImage.fromData(render(plot)), done)
