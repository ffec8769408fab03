"""Saving a figure as a journal wants it, with a preview."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage, QKeyEvent, QPixmap
from PySide6.QtWidgets import QDialog

from core.records.figure import FigureStyle
from core.records.setting import settings_of
from core.report.content import Plot
from gui.exports import Exports
from gui.widgets.basics import button, label
from gui.widgets.boxes import column, row
from gui.widgets.form import Form

PREVIEW = (680, 460)


class FigureDialog(QDialog):
    """The figure as the file will hold it, beside the settings that journals ask for."""

    def __init__(self, exports: Exports, plot: Plot) -> None:
        super().__init__(exports.bench.window)
        self.setWindowTitle("Save figure")
        self._plot, self._bench, self._drawn = plot, exports.bench, object()
        self.form = Form(exports.model, "figure_style").settings(*settings_of(FigureStyle))
        self.form.setFixedWidth(210)
        self.preview, self.problem = label(wrap=False), label(look="problem")
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.preview.setFixedSize(*PREVIEW)
        self.save = button("Save as PNG, TIFF, SVG or PDF…", self.accept, "primary")
        ends = row(self.problem, button("Cancel", self.reject), self.save)
        ends.setStretch(0, 1)
        sides = row(column(self.form, None), self.preview, spacing=14)
        column(sides, ends, parent=self).setContentsMargins(14, 14, 14, 12)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field only takes its value."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def refresh(self) -> None:
        self.form.refresh()
        style, refused = (
            self._bench.model.project.figure_style,
            self._bench.model.refused("figure_style"),
        )
        if refused:
            self._drawn = object()
            self._refuse(refused[1].why)
        elif style != self._drawn:
            self._drawn, ratio = style, self.devicePixelRatioF()
            self._refuse("")
            work = partial(_preview, self._plot, style, ratio)
            self._bench.tasks.start("preview", work, self._show, self._refuse, quiet=True)

    def _refuse(self, why: object) -> None:
        self.problem.setText(str(why))
        self.save.setEnabled(not why)

    def _show(self, image: QImage) -> None:
        self.preview.setPixmap(QPixmap.fromImage(image))


def _preview(plot: Plot, style: FigureStyle, ratio: float) -> QImage:
    from core.report.figures.drawing import render_styled

    image = QImage.fromData(render_styled(plot, "png", replace(style, dpi=round(100 * ratio))))
    room = QSize(*PREVIEW) * ratio
    if image.width() > room.width() or image.height() > room.height():
        smooth = Qt.TransformationMode.SmoothTransformation
        image = image.scaled(room, Qt.AspectRatioMode.KeepAspectRatio, smooth)
    image.setDevicePixelRatio(ratio)
    return image


def save_figure(exports: Exports, plot: Plot) -> None:
    """Size, type and colour are kept for the next figure; the title and the axes are this one's."""
    model, dialog = exports.model, FigureDialog(exports, plot)
    model.subscribe(dialog.refresh)
    dialog.refresh()
    accepted = dialog.exec()
    model.unsubscribe(dialog.refresh)
    exports.bench.tasks.cancel("preview")
    dialog.deleteLater()
    style = model.project.figure_style
    model.mistyped = {key: each for key, each in model.mistyped.items() if key[0] != "figure_style"}
    model.edit("figure_style", title=None, x_range=None, y_range=None)
    if accepted:
        exports.figure(plot, style)
