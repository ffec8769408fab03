"""A setting, described once: its flag, its control, its range and its place in a command."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, ParamSpec, TypeVar

from core.base.errors import require
from core.base.findings import Fix
from core.records.syntax import Syntax

Settings = TypeVar("Settings")
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Setting:
    """With neither `syntax` nor `choices`, it is on or off.

    `choices` maps values to their words; without a `syntax`, no other value is allowed. One that
    `repeats` is a tuple with an item for each use of its flag. `empty` says what None means.
    `rule` is what a value must satisfy, and the message if it does not.
    """

    # Settings are looked up by name, so the type of the values is not known here.
    default: Any
    label: str
    help: str
    group: str
    syntax: Syntax[Any] | None = None
    choices: dict[Any, str] = field(default_factory=dict)
    within: tuple[float, float] | None = None
    rule: tuple[Callable[[Any], bool], str] | None = None
    repeats: bool = False
    empty: str = ""
    flag: str = ""
    name: str = ""

    @property
    def is_switch(self) -> bool:
        return self.syntax is None and not self.choices

    def read(self, text: str) -> object:
        """One use of the flag. Raises ValueError."""
        return self.syntax.read(text) if self.syntax else True if self.is_switch else text

    def words(self, value: object) -> Iterator[str]:
        """The arguments that give this value."""
        if self.is_switch:
            yield self.flag if value else f"--no-{self.flag[2:]}"
            return
        for item in value if self.repeats and isinstance(value, Iterable) else [value]:
            text = self.syntax.write(item) if self.syntax else str(item)
            yield from [f"{self.flag}={text}"] if text.startswith("-") else [self.flag, text]

    def stated(self, value: object) -> str:
        """'Tied times: Breslow'."""
        if self.is_switch:
            return f"{self.label}: {'yes' if value else 'no'}"
        items = value if self.repeats and isinstance(value, Iterable) else [value]
        write = self.syntax.write if self.syntax else str
        said = (
            self.empty if value is None else self.choices.get(value) or "; ".join(map(write, items))
        )
        return f"{self.label}: {said}"

    def check(self, value: Any) -> None:  # of the type that `within` and `rule` take
        if value is None and self.default is None:
            return
        if self.choices and self.syntax is None:
            allowed = ", ".join(map(str, self.choices))
            require(value in self.choices, f"“{self.label}” must be one of {allowed}.", self.name)
        if self.within:
            low, high = self.within
            values = value if isinstance(value, tuple | list) else [value]
            require(
                bool(values) and all(low <= each <= high for each in values),
                f"“{self.label}” must be from {low:,} to {high:,}.",
                self.name,
            )
        if self.rule:
            require(self.rule[0](value), self.rule[1], self.name)


def _as_field(describe: Callable[Arguments, Setting]) -> Callable[Arguments, Any]:
    """Like `dataclasses.field`, the result has to pass for a value of the field's type."""

    def declare(*given: Arguments.args, **named: Arguments.kwargs) -> object:
        described = describe(*given, **named)
        return field(default=described.default, metadata={"setting": described})

    return declare


# A field of a settings class. The arguments are those of `Setting`.
setting = _as_field(Setting)


def changed(settings: Settings, /, **changes: object) -> Settings:
    """`dataclasses.replace`, for fields whose names are known only as the program runs."""
    return replace(settings, **changes)  # type: ignore[type-var]


@cache
def settings_of(kind: type) -> dict[str, Setting]:
    """A class's described fields, by name. A flag is its field's name unless it says otherwise."""
    return {
        each.name: replace(
            found, name=each.name, flag=found.flag or "--" + each.name.replace("_", "-")
        )
        for each in fields(kind)
        if (found := each.metadata.get("setting"))
    }


def described(settings: object) -> dict[str, Setting]:
    kind: type = type(settings)
    return settings_of(kind)


def check_ranges(settings: object) -> None:
    """Raise `InputError` for a value that its setting does not allow."""
    for name, each in described(settings).items():
        each.check(getattr(settings, name))


def apply_fix(fix: Fix, settings: Settings) -> Settings:
    """`settings` with those of the fix's changes that belong to it."""
    known = described(settings)
    for name, text in fix.changes:
        if each := known.get(name):
            value = each.default if text is None else each.read(text)
            if each.repeats and text is not None:
                value = tuple(dict.fromkeys((*getattr(settings, name), value)))
            settings = changed(settings, **{name: value})
    return settings
