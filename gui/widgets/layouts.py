"""Choosing how a table is laid out, by small pictures of example tables."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QGridLayout, QPushButton, QWidget

from core.records.forms import Layout
from gui.widgets.basics import button, label
from gui.widgets.boxes import column, row

Shape = tuple[Layout, bool]  # and whether there is one row per subject
# One history in each: an event on day 30, then follow-up to day 100.
EXAMPLES: dict[Shape, tuple[str, str]] = {
    ("log", False): (
        "A row per event, with an end of follow-up",
        "id entry event end|A 1/1 1/31 4/10|B 2/5 – 6/1",
    ),
    ("intervals", False): (
        "A row per period: start and stop",
        "id start stop event|A 0 30 1|A 30 100 0",
    ),
    ("gaps", False): ("A row per gap: time between events", "id time event|A 30 1|A 70 0"),
    ("cumulative", False): ("A row per gap: time since entry", "id time event|A 30 1|A 100 0"),
    ("log", True): (
        "A row per subject: event times and an end",
        "id time1 time2 end|A 30 – 100|B – – 117",
    ),
    ("intervals", True): (
        "A row per subject: starts and stops",
        "id from1 to1 from2 to2|A 0 30 30 100|B 0 117 – –",
    ),
    ("gaps", True): (
        "A row per subject: times between events",
        "id gap1 ev1 gap2 ev2|A 30 1 70 0|B 117 0 – –",
    ),
    ("cumulative", True): (
        "A row per subject: times since entry",
        "id t1 ev1 t2 ev2|A 30 1 100 0|B 117 0 – –",
    ),
}


class Picture(QPushButton):
    def __init__(self, shape: Shape, choose: Callable[[], object], remark: str = "") -> None:
        super().__init__()
        title, table = EXAMPLES[shape]
        self.setObjectName("picture")
        self.setAccessibleName(title)
        self.setAutoDefault(True)
        self.clicked.connect(lambda: choose())
        grid = QGridLayout()
        grid.setSpacing(0)
        for line, cells in enumerate(table.split("|")):
            for place, text in enumerate(cells.split()):
                grid.addWidget(label(text, "cell" if line else "cell-heading", False), line, place)
        words = label(title, "caption"), label(remark, "remark")
        column(
            words[0], grid, *words[1:] * bool(remark), None, parent=self, spacing=4
        ).setContentsMargins(8, 6, 8, 6)
        for child in self.findChildren(QWidget):
            child.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        line = self.fontMetrics().lineSpacing()
        self.setMinimumSize(13 * line, 6 * line + 22 + line * bool(remark))


def choose_layout(parent: QWidget, now: Shape, guessed: Shape) -> Shape | None:
    dialog, grid = QDialog(parent), QGridLayout()
    dialog.setWindowTitle("Which looks like your table?")
    for index, shape in enumerate(EXAMPLES):
        marks = ["Recurra's guess"] * (shape == guessed) + ["in use"] * (shape == now)
        picture = Picture(shape, partial(dialog.done, index + 1), ", ".join(marks) or " ")
        picture.setProperty("chosen", shape == now)
        grid.addWidget(picture, *divmod(index, 4))
    words = label("Times can be numbers or dates. Subject A has one event, 30 days after entry.")
    ends = row(words, button("Cancel", dialog.reject))
    ends.setStretch(0, 1)
    column(grid, ends, parent=dialog).setContentsMargins(14, 14, 14, 12)
    chosen = dialog.exec()
    dialog.deleteLater()
    return list(EXAMPLES)[chosen - 1] if chosen else None
