"""The strip under a page's title, and the box that shows what stops the work."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QFrame

from gui.model import Message
from gui.widgets.basics import button, buttons, label, plain_tip, restyle
from gui.widgets.boxes import clear, column, row

MOST_ACTIONS = 2


class Strip(QFrame):
    """Always there and always as tall, so that what it says moves nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("strip")
        self.text, self._message = label(), Message("")
        self._buttons = [button("", partial(self._act, k)) for k in range(MOST_ACTIONS)]
        layout = row(self.text, *self._buttons, parent=self)
        layout.setContentsMargins(10, 2, 6, 2)
        layout.setStretch(0, 1)
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 10)
        self.say(self._message)

    def _act(self, index: int) -> None:
        list(self._message.actions.values())[index]()

    def say(self, message: Message) -> None:
        self._message, names = message, [*message.actions, *[""] * MOST_ACTIONS]
        self.text.setText(message.text)
        self.text.setToolTip(plain_tip(message.text) * (message.look != "plain"))
        for each, name in zip(self._buttons, names, strict=False):
            if each.hasFocus() and not name:
                self.setFocus()
            each.setText(name)
            each.setVisible(bool(name))
        restyle(self, "look", message.look)


class Notice(QFrame):
    """A message in the content, with the buttons that answer it."""

    def __init__(self, look: str) -> None:
        super().__init__()
        self.setObjectName(look)
        self.message, self._actions, self._names = label(), column(), list[str]()
        column(self.message, self._actions, parent=self, spacing=6).setContentsMargins(12, 8, 8, 8)
        self.hide()

    def say(self, text: str, actions: dict[str, Callable[[], object]] | None = None) -> None:
        if (text, list(actions or ())) != (self.message.text(), self._names):
            self.message.setText(text)
            self._names = list(actions or ())
            clear(self._actions)
            self._actions.addLayout(buttons(actions or {}))
        self.setVisible(bool(text))
