"""Showing the same blocks that the reports are written from."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QVBoxLayout, QWidget

from core.base.findings import Finding, Fix
from core.base.wording import count
from core.report.content import Block, Code, Heading, Paragraph, Plot, Remarks, Table
from gui.exports import Exports
from gui.widgets.basics import Disclosure, button, buttons, label
from gui.widgets.boxes import clear, column, framed, row
from gui.widgets.figure import FigureView
from gui.widgets.journal import save_figure
from gui.widgets.report_table import TableView

SETTLING_MS = 150
MOST_OPEN = 3


class BlockView(QWidget):
    """`remedy` applies the fix behind a finding's button."""

    def __init__(self, exports: Exports, remedy: Callable[[Fix], None] | None = None) -> None:
        super().__init__()
        self._exports, self._remedy = exports, remedy
        self._layout = column(parent=self, spacing=14)
        self._shown: Sequence[object] = [self]

    def show_blocks(self, inputs: Sequence[object], make: Callable[[], Sequence[Block]]) -> bool:
        """Rebuild from `make` unless `inputs` are what is shown. Returns whether it did."""
        if list(inputs) == self._shown:
            return False
        self._shown = list(inputs)
        self.setUpdatesEnabled(False)
        # The page keeps its length until the new content has one, and so its place.
        self.setMinimumHeight(self.height() * bool(self._layout.count()))
        QTimer.singleShot(SETTLING_MS, self, lambda: self.setMinimumHeight(0))
        clear(self._layout)
        for block in make():
            widget = self._widget(block)
            self._layout.addWidget(widget)
            widget.show()
        self._layout.addStretch(1)
        self.setVisible(self._layout.count() > 1)
        self.setUpdatesEnabled(True)
        return True

    def _widget(self, block: Block) -> QWidget:
        match block:
            case Heading(text):
                return label(text, "section")
            case Paragraph(text, lead, small):
                return label(text, "lead" if lead else "muted" * small)
            case Code(text):
                return label(text, "code")
            case Remarks():
                return self._remarks(block)
        return self._captioned(block)

    def _remarks(self, remarks: Remarks) -> QWidget:
        """The worst few stand open. The rest, and what was merely done, are folded."""
        remarks, holder = replace(remarks, identifiers=True), QWidget()
        grave, notes = ([f for f in remarks.findings if f.grave is kind] for kind in (True, False))
        shown = column(
            *(self._finding(f, remarks) for f in grave[:MOST_OPEN]), parent=holder, spacing=6
        )
        for noun, folded in (("more warning", grave[MOST_OPEN:]), ("note", notes)):
            if folded:
                inside = QWidget()
                column(*(self._finding(f, remarks) for f in folded), parent=inside, spacing=6)
                shown.addWidget(Disclosure(count(len(folded), noun), inside))
        return holder

    def _finding(self, finding: Finding, remarks: Remarks) -> QWidget:
        level = label(finding.level.capitalize(), f"level-{finding.level}", wrap=False)
        level.setFixedWidth(level.fontMetrics().horizontalAdvance("Warning") + 16)
        level.setAlignment(Qt.AlignmentFlag.AlignTop)
        body = column(label(remarks.words(finding)), spacing=4)
        if finding.fixes and self._remedy:
            body.addLayout(buttons({f.label: partial(self._remedy, f) for f in finding.fixes}))
        sides = row(level, body)
        sides.setStretch(1, 1)
        return framed(sides, finding.level, 8)

    def _captioned(self, block: Table | Plot) -> QWidget:
        exports = self._exports
        body: QWidget
        if isinstance(block, Table):
            actions = {"Copy": partial(exports.copy_table, block)}
            body = _cards(block) if block.name == "summary" else TableView(block, actions["Copy"])
        else:
            actions = {
                "Copy": partial(exports.copy_figure, block),
                "Save…": partial(save_figure, exports, block),
            }
            body = FigureView(block, exports.bench)
        caption = row(label(block.title, "caption"))
        caption.setStretch(0, 1)
        for text, call in actions.items():
            link = button(text, call, "link")
            link.setAccessibleName(f"{text.rstrip('…')} {block.title}")
            caption.addWidget(link)
        holder = QWidget()
        layout = column(caption, body, parent=holder, spacing=3)
        if block.note:
            layout.addWidget(label(block.note, "muted"))
        return holder


def _cards(summary: Table) -> QWidget:
    """The questions side by side. A row with no question is another arm's answer."""
    cards: list[QVBoxLayout] = []
    for question, answer, measure, estimate, p in summary.rows:
        if question:
            cards.append(column(label(question, "caption"), spacing=3))
        else:
            cards[-1].addSpacing(8)
        if measure:
            cards[-1].addWidget(label(estimate, "figure"))
            cards[-1].addWidget(label(f"{measure}, p {'' if '<' in p else '= '}{p}", "muted"))
        cards[-1].addWidget(label(answer))
    holder = QWidget()
    across = row(parent=holder, spacing=6)
    for card in cards:
        card.addStretch(1)
        across.addWidget(framed(card, margin=8), 1)
    return holder
