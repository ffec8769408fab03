"""The Start page."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt

from core.project.examples import EXAMPLES
from gui import dialogs
from gui.pages.base import Page, Services
from gui.recovery import discard
from gui.widgets.basics import button, label, plain_tip
from gui.widgets.boxes import clear, column, framed, row, scrolling
from gui.widgets.notices import Notice


class StartPage(Page):
    def __init__(self, services: Services) -> None:
        super().__init__(
            services,
            "Recurra",
            "The effect of a treatment on events that come back, such as readmissions and "
            "relapses.",
        )
        files = services.files
        self.recovered = Notice("warning")
        self.open = button("Open files…", files.choose, "primary")
        kinds = (
            "or drop them on this window: CSV, Excel, Stata, SPSS, SAS, R, or a Recurra project. "
            "If patients, events, prescriptions and results are in several files, open them all."
        )
        opening, cards = row(self.open, label(kinds), spacing=12), []
        opening.setStretch(1, 1)
        for example in EXAMPLES:
            analyse = button(
                "Analyse this example", partial(files.open_example, example), "compact"
            )
            analyse.setAccessibleName(f"Analyse the example: {example.title}")
            words = label(example.title, "caption"), label(example.description, "muted")
            cards.append(framed(column(*words, None, analyse, spacing=6)))
        self._recent, self._listed = column(spacing=0), [Path()]
        self.body.addWidget(
            scrolling(
                self.recovered,
                framed(opening, margin=22),
                label("Examples", "section"),
                row(*cards, spacing=12),
                label("Plan a study, or test the method", "section"),
                button(
                    "Go to the simulations",
                    lambda: self.bench.went_to.emit("Simulation"),
                    "link",
                ),
                label("Recent files", "section"),
                self._recent,
            )
        )
        self._abandoned = services.recovery.abandoned()

    def refresh(self) -> None:
        self.show_activity()
        text = "Recurra closed with unsaved work, and kept a copy of it." * bool(self._abandoned)
        self.recovered.say(text, {"Recover": self._recover, "Discard": self._discard})
        paths = self.services.files.recent()
        if paths != self._listed:
            self._listed = paths
            clear(self._recent)
            for path in paths:
                text = self.fontMetrics().elidedText(str(path), Qt.TextElideMode.ElideMiddle, 680)
                link = button(text, partial(self.services.files.open, path), "link")
                link.setToolTip(plain_tip(str(path)))
                self._recent.addWidget(link)
            if not paths:
                self._recent.addWidget(label("None yet.", "muted"))

    def _recover(self) -> None:
        path = self._abandoned[0]

        def recovered() -> None:
            self._abandoned.remove(path)
            self.services.recovery.keep(replaces=path)

        self.services.files.recover(path, recovered)

    def _discard(self) -> None:
        if dialogs.ask(self, "Delete the copy of the unsaved work?", ["Delete"]):
            discard(self._abandoned.pop(0))
            self.refresh()
