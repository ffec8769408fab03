"""Looking up one subject in the picture of how the data were read."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLineEdit

from core.base.wording import quoted
from core.report.content import Block, Paragraph

if TYPE_CHECKING:
    from core.cohort.data import Cohort


class Lookup(QLineEdit):
    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__(placeholderText="Look up a subject: type their ID, and press Enter")
        self.setAccessibleName("Subject to look up")
        self.wanted, self._changed = "", changed
        self.editingFinished.connect(self._take)

    def _take(self) -> None:
        self.wanted = self.text().strip()
        self._changed()

    def picture(self, data: "Cohort") -> Block:
        from core.report.figures.subjects import timeline_plot

        if not self.wanted:
            return timeline_plot(data)
        if (subject := data.find(self.wanted)) is None:
            return Paragraph(
                f"No subject {quoted(self.wanted)} is in the analysis. The Cohort page says how "
                "many were left out, and why."
            )
        return timeline_plot(data, subject)
