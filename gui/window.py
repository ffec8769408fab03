"""The main window: a rail of steps, the page, and a status bar."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMainWindow,
    QProgressBar,
    QScrollArea,
    QStackedWidget,
    QWidget,
)

from gui import dialogs
from gui.exports import Exports
from gui.files import Files
from gui.menus import add_menus
from gui.model import SIMULATIONS
from gui.pages.base import Page, Services, make_page
from gui.recovery import Recovery
from gui.theme import apply_theme
from gui.widgets.basics import button, label
from gui.widgets.rail import Rail
from gui.workbench import Workbench

if TYPE_CHECKING:
    from core.report.export import Reportable

MESSAGE_MS = 10_000


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.bench = bench = Workbench(self)
        self.files = Files(bench)
        self.exports = Exports(self.files)
        self.recovery = Recovery(bench)
        self.theme = str(bench.preferences.value("theme", "System"))
        bench.palette = apply_theme(self, self.theme)
        self.page_name = "Start"
        self._pages: dict[str, Page] = {}
        self._leaving = False

        self.rail, self._stack = Rail(), QStackedWidget()
        centre = QWidget()
        layout = QHBoxLayout(centre)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.rail)
        layout.addWidget(self._stack, 1)
        self.setCentralWidget(centre)

        self._stage, self._bar = label(wrap=False), QProgressBar(textVisible=False)
        self._bar.setFixedSize(200, 12)
        self._bar.setAccessibleName("Progress")
        self.cancel = button("Cancel", bench.tasks.cancel_shown, "link")
        for widget in (self._stage, self._bar, self.cancel):
            self.statusBar().addPermanentWidget(widget)
        self.statusBar().setMinimumHeight(self.cancel.sizeHint().height() + 6)

        self._refresh_menus = add_menus(self, self, self.exports)
        self.rail.currentTextChanged.connect(self.go_to)
        self.rail.itemClicked.connect(lambda item: self.go_to(item.text()))
        bench.pointed_at.connect(lambda setting: self.page().panel.reveal(setting))
        bench.ran.connect(lambda: self.page().run())
        bench.went_to.connect(self.go_to)
        bench.said.connect(lambda text: self.statusBar().showMessage(text, MESSAGE_MS))
        bench.tasks.changed.connect(self._show_progress)
        bench.model.subscribe(self._refresh)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self.setAcceptDrops(True)
        self.setMinimumSize(960, 600)
        self.resize((self.screen().availableSize() * 0.93).boundedTo(QSize(1280, 800)))
        if geometry := bench.preferences.value("geometry"):
            self.restoreGeometry(geometry)
        self.go_to("Start")
        self._show_progress()

    def page(self, name: str | None = None) -> Page:
        """A page, by default the one shown. Each is built when first needed."""
        name = name or self.page_name
        if name not in self._pages:
            services = Services(self.bench, self.files, self.exports, self.recovery)
            self._pages[name] = make_page(name, services)
            self._stack.addWidget(self._pages[name])
        return self._pages[name]

    def go_to(self, name: str) -> None:
        if name != self.page_name:
            self.bench.commit_edits()
            self.bench.model.message = None
        self.page_name = name
        self._stack.setCurrentWidget(self.page())
        self.rail.select("Simulation" if name in SIMULATIONS else name)
        self._refresh()
        self.page().order_tabs(self.rail)

    def focusNextPrevChild(self, onward: bool) -> bool:
        """Controls come and go with the data, and Qt scrolls only to a neighbour in one area."""
        self.page().order_tabs(self.rail)
        moved = super().focusNextPrevChild(onward)
        if focused := self.focusWidget():
            for area in self.page().findChildren(QScrollArea):
                if area.isAncestorOf(focused):
                    area.ensureWidgetVisible(focused, 0, 30)
        return moved

    def shown_result(self) -> "Reportable | None":
        return self.page().result()

    def set_theme(self, theme: str) -> None:
        self.theme = theme
        self.bench.preferences.setValue("theme", theme)
        self.bench.palette = apply_theme(self, theme)
        self._refresh()

    def _follow_system(self) -> None:
        self.set_theme(self.theme)

    def _refresh(self) -> None:
        model = self.bench.model
        source = model.project.source
        name = model.path.name if model.path else source.name if source else ""
        self.setWindowTitle(f"{name}[*] – Recurra" if name else "Recurra[*]")
        self.setWindowModified(model.unsaved)
        self.rail.show_status(model.status, self.bench.palette)
        self.page().refresh()
        self._refresh_menus()

    def _show_progress(self) -> None:
        progress = self.bench.tasks.progress()
        for widget in (self._stage, self._bar, self.cancel):
            widget.setVisible(progress is not None)
        if progress:
            stage, fraction = progress
            self._stage.setText(f"{stage[:80]}…")
            self._bar.setRange(0, 0 if fraction is None else 1000)
            self._bar.setValue(int(1000 * (fraction or 0)))
        self.page().show_activity()
        self._refresh_menus()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        if urls and all(url.isLocalFile() for url in urls):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.open_all([Path(url.toLocalFile()) for url in event.mimeData().urls()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._leaving:
            question = "A file is still being written. Quit without it?"
            if not self.bench.tasks.writing or dialogs.ask(self, question, ["Quit"]):
                self.files.once_safe(self.leave)
        if not self._leaving:
            event.ignore()
            return
        self.bench.preferences.setValue("geometry", self.saveGeometry())
        self.bench.preferences.sync()
        self.bench.tasks.shut_down()
        self.recovery.close()
        event.accept()

    def leave(self) -> None:
        """Close with no further question."""
        self._leaving = True
        self.close()
