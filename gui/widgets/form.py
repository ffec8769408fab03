"""Controls bound to the fields of one part of the project's settings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from core.base.errors import InputError
from core.records.setting import Setting, described
from core.records.syntax import TEXT
from gui.model import Mistyped, Model
from gui.widgets.basics import Choice, Value, button, help_button, label, removable, restyle
from gui.widgets.boxes import clear, column, row

Items = list[tuple[str, Value]]


class Change(Protocol):
    def __call__(self, **changes: object) -> None: ...


@dataclass(frozen=True)
class Entry:
    control: QWidget
    holder: QWidget
    show: Callable[[], None]


class Form(QWidget):
    """`change` takes changed fields as keywords. `prefix` is how errors name this part's fields."""

    def __init__(
        self, model: Model, part: str, change: Change | None = None, prefix: str = ""
    ) -> None:
        super().__init__()
        self.model, self.part, self._prefix = model, part, prefix
        self.change: Change = change or (lambda **changes: model.edit(self.part, **changes))
        self.entries: dict[str, Entry] = {}
        self._layout = column(parent=self, spacing=8)

    def describe(self, name: str) -> Setting:
        return described(self.model.get(self.part))[name]

    def _value(self, name: str) -> Any:
        """Found by its name, so only the setting's description knows its type."""
        return getattr(self.model.get(self.part), name)

    def add(
        self,
        name: str,
        control: QWidget,
        show: Callable[[], None] = lambda: None,
        title: str = "",
        hint: str = "",
    ) -> None:
        """A control of any kind. `show` puts the settings on display in it."""
        holder, top = QWidget(), control if isinstance(control, QCheckBox) else label(title)
        body = column(parent=holder, spacing=2)
        if title:
            control.setAccessibleName(title)
            control.setAccessibleDescription(hint)
            heading = row(top, *[help_button(title, hint)] if hint else [], spacing=2)
            heading.setStretch(0, 1)
            body.addLayout(heading)
        if top is not control:
            body.addWidget(control)
        self._layout.addWidget(holder)
        self.entries[self._prefix + name] = Entry(control, holder, show)

    def choice(
        self,
        setting: Setting,
        items: Items[Value] | Callable[[], Items[Value]],
        read: Callable[[], Value] | None = None,
        write: Callable[[Value], None] | None = None,
    ) -> None:
        """`read` and `write` stand in for the field where the choice is not simply its value."""
        box, name = Choice[Value](setting.label), setting.name

        def show() -> None:
            chosen = read() if read else self._value(name)
            box.offer(items() if callable(items) else items, chosen)

        def choose(index: int) -> None:
            if write:
                write(box.value_at(index))
            else:
                self.change(**{name: box.value_at(index)})

        box.activated.connect(choose)
        self.add(name, box, show, setting.label, setting.help)

    def flag(self, setting: Setting, on: object = True, off: object = False) -> None:
        box, name = QCheckBox(setting.label), setting.name
        box.setMinimumWidth(1)
        box.clicked.connect(lambda: self.change(**{name: on if box.isChecked() else off}))
        self.add(
            name, box, lambda: box.setChecked(bool(self._value(name))), setting.label, setting.help
        )

    def listed(
        self,
        setting: Setting,
        words: Callable[[], Iterable[str]],
        action: str = "",
        add: Callable[[], object] = lambda: None,
    ) -> None:
        """A setting that repeats: `words` for its items, each with Remove, and a button to add."""
        holder, lines, shown, name = QWidget(), column(spacing=4), list[str](), setting.name
        column(*[button(action, add)] if action else [], lines, parent=holder, spacing=4)

        def remove(index: int) -> None:
            items = self._value(name)
            self.change(**{name: items[:index] + items[index + 1 :]})

        def show() -> None:
            if (texts := list(words())) != shown:
                shown[:] = texts
                clear(lines)
                for index, text in enumerate(texts):
                    lines.addWidget(removable(text, "Remove", partial(remove, index)))

        self.add(name, holder, show, setting.label, setting.help)

    def settings(self, *names: str) -> "Form":
        for name in names:
            self.setting(self.describe(name))
        return self

    def setting(self, setting: Setting) -> None:
        """The control that a setting's description calls for."""
        if setting.is_switch:
            self.flag(setting)
        elif setting.choices:
            items: Items[object] = [(setting.empty, None)] * (setting.default is None)
            self.choice(
                setting, items + [(words, value) for value, words in setting.choices.items()]
            )
        else:
            self.text(setting)

    def text(self, setting: Setting) -> None:
        """A value that is refused stays in its field, and in the model, until it is put right."""
        edit, syntax = QLineEdit(placeholderText=setting.empty), setting.syntax or TEXT
        name = setting.name

        def show() -> None:
            value, refused = self._value(name), self.model.mistyped.get((self.part, name))
            text = "" if value is None else (syntax.show or syntax.write)(value)
            if not edit.isModified() and edit.text() != (text := refused.text if refused else text):
                edit.setText(text)
                edit.setCursorPosition(0)

        def finished() -> None:
            if not edit.isModified():
                return
            edit.setModified(False)
            text, why, key = edit.text().strip(), "", (self.part, name)
            try:
                blank = (
                    not text
                    and not setting.default
                    and bool(setting.empty or setting.default is None)
                )
                value = setting.default if blank else syntax.read(text)
                setting.check(value)
            except InputError as error:
                why = f"“{text}” was not taken. {error}"
            except ValueError:
                why = f"“{text}” was not taken for “{setting.label}”. Enter {syntax.expected}."
            self.model.mistyped.pop(key, None)
            if why:
                self.model.mistyped[key] = Mistyped(edit.text(), why)
            else:
                self.change(**{name: value})
            self.model.notify()

        edit.editingFinished.connect(finished)
        self.add(name, edit, show, setting.label, setting.help)

    def refresh(self, blamed: Sequence[str] = ()) -> None:
        for name, entry in self.entries.items():
            entry.show()
            wrong = (
                name in blamed
                or (self.part, name.removeprefix(self._prefix)) in self.model.mistyped
            )
            restyle(entry.control, "refused", wrong)
