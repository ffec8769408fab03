"""R's serialization format, as "R Internals" describes it. Nothing in it is run.

Vectors and their attributes are kept. Functions, environments and the like are only passed over.
"""

import codecs
import io
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core.base import limits
from core.base.progress import checkpoint

SYMBOL, ENVIRONMENT, CHARACTERS, BYTECODE, POINTER, WEAK_REFERENCE = 1, 4, 9, 21, 22, 23
LOGICAL, INTEGER, REAL, COMPLEX, TEXT = 10, 13, 14, 15, 16
LIST, EXPRESSION, RAW, S4 = 19, 20, 24, 25
PAIRS, CALL, COMPACT, REPEAT, REPEATED, REFERENCE = 2, 6, 238, 243, 244, 255
LINKED = (PAIRS, 3, 5, CALL, 17)  # also closures, promises and dots
PRIMITIVES = (7, 8)
ATTRIBUTED_CODE = (239, 240)
PACKAGES = (247, 248, 249)
CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # NULL, the global environment and the like
HAS_ATTRIBUTES, HAS_TAG, LATIN1, UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
INTEGER_NA = -(1 << 31)
STRINGS_BETWEEN_CHECKS = 50_000


@dataclass
class Node:
    """`value` is an array, a list of strings or nodes, a symbol's name, or a pairlist's pairs.

    A string is None for NA, and bytes where it is not ASCII and R did not mark its encoding.
    """

    kind: int
    value: Any = None
    attributes: dict[str, "Node"] = field(default_factory=dict)


# A step yields each step that it needs and is sent its result, so that depth costs no stack.
Parsing = Generator[Any, Any, Any]


def unserialize(content: bytes) -> tuple[Node, str | None]:
    """The object, and the encoding of unmarked strings, which R has stated since 3.5."""
    stream = io.BytesIO(content)
    if content.startswith(b"RD"):
        stream.readline()
    reader = _Lines(stream) if stream.readline().startswith(b"A") else _Binary(stream)
    version, _, _ = reader.integers(3)
    native = reader.string(reader.integer()).decode() if version > 2 else None
    steps, result = [_Parser(reader).item()], None
    while steps:
        try:
            steps.append(steps[-1].send(result))
            result = None
        except StopIteration as done:
            steps.pop()
            result = done.value
    assert isinstance(result, Node)
    return result, native


class _Binary:
    def __init__(self, stream: io.BytesIO) -> None:
        self.stream = stream

    def string(self, size: int) -> bytes:
        if len(found := self.stream.read(size)) != size:
            raise EOFError
        return found

    def raw(self, size: int) -> None:
        self.string(size)

    def integer(self) -> int:
        return int.from_bytes(self.string(4), signed=True)

    def integers(self, size: int) -> np.ndarray:
        return np.frombuffer(self.string(4 * size), ">i4").astype(np.int32)

    def reals(self, size: int) -> np.ndarray:
        return np.frombuffer(self.string(8 * size), ">f8").astype(float)


class _Lines(_Binary):
    """What `ascii = TRUE` writes: a value on each line."""

    def _line(self) -> bytes:
        if not (line := self.stream.readline()):
            raise EOFError
        return line.rstrip(b"\r\n")

    def string(self, size: int) -> bytes:
        escaped = self._line().replace(rb"\\", rb"\134").replace(rb"\?", b"?")
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")

    def raw(self, size: int) -> None:
        for _ in range(size):
            self._line()

    def integer(self) -> int:
        return INTEGER_NA if (line := self._line()) == b"NA" else int(line)

    def integers(self, size: int) -> np.ndarray:
        return np.array([self.integer() for _ in range(size)], np.int32)

    def reals(self, size: int) -> np.ndarray:
        words = (self._line().decode().replace("NA", "nan") for _ in range(size))
        return np.array([float.fromhex(w) if "x" in w else float(w) for w in words], float)


class _Parser:
    def __init__(self, reader: _Binary) -> None:
        self.read = reader
        self.seen: list[Node] = []

    def item(self, flags: int | None = None) -> Parsing:
        checkpoint()
        flags = self.read.integer() if flags is None else flags
        node = Node(kind := flags & 0xFF)
        if kind == REFERENCE:
            return self.seen[(flags >> 8 or self.read.integer()) - 1]
        if kind in LINKED:
            return Node(kind, (yield self._pairs(flags)))
        if kind == COMPACT:
            form, state, attributes = (yield self.item()), (yield self.item()), (yield self.item())
            node = _expand(form.value[0][1].value, state)
            return Node(node.kind, node.value, dict(attributes.value or ()))
        if kind in (SYMBOL, ENVIRONMENT, POINTER, WEAK_REFERENCE, *PACKAGES):
            self.seen.append(node)
        node.value = yield self._body(kind)
        if flags & HAS_ATTRIBUTES:
            node.attributes = dict((yield self.item()).value or ())
        return node

    def _body(self, kind: int) -> Parsing:
        read = self.read
        if kind in (LOGICAL, INTEGER):
            return read.integers(read.integer())
        if kind in (REAL, COMPLEX):
            return read.reals(read.integer() * (2 if kind == COMPLEX else 1))
        if kind == TEXT:
            return self._strings(read.integer())
        if kind in (LIST, EXPRESSION):
            return (yield self._items(read.integer()))
        if kind == SYMBOL:
            return self._strings(1)[0]
        if kind == ENVIRONMENT:
            read.integer()
            yield self._items(4)
        elif kind == POINTER:
            yield self._items(2)
        elif kind in PACKAGES:
            self._strings(read.integers(2)[1])
        elif kind in (CHARACTERS, *PRIMITIVES):
            if (size := read.integer()) >= 0:
                read.string(size)
        elif kind == RAW:
            read.raw(read.integer())
        elif kind == BYTECODE:
            read.integer()
            yield self._bytecode()
        elif kind not in (S4, WEAK_REFERENCE, *CONSTANTS):
            raise ValueError(f"unknown type {kind}")
        return None

    def _items(self, size: int) -> Parsing:
        items = []
        for _ in range(size):
            items.append((yield self.item()))
        return items

    def _strings(self, size: int) -> list[str | bytes | None]:
        strings: list[str | bytes | None] = []
        for done in range(size):
            if not done % STRINGS_BETWEEN_CHECKS:
                checkpoint()
            flags, length = self.read.integer(), self.read.integer()
            strings.append(None if length < 0 else _decoded(self.read.string(length), flags))
        return strings

    def _pairs(self, flags: int) -> Parsing:
        pairs = []
        while flags & 0xFF in LINKED:
            if flags & HAS_ATTRIBUTES:
                yield self.item()
            tag = (yield self.item()).value if flags & HAS_TAG else None
            pairs.append((tag, (yield self.item())))
            flags = self.read.integer()
        last = yield self.item(flags)
        return pairs if last.kind in CONSTANTS else [*pairs, (None, last)]

    def _bytecode(self) -> Parsing:
        yield self.item()
        for _ in range(self.read.integer()):
            kind = self.read.integer()
            yield self._bytecode() if kind == BYTECODE else self._code(kind)

    def _code(self, kind: int) -> Parsing:
        if kind == REPEAT:
            self.read.integer()
        elif kind in (PAIRS, CALL, REPEATED, *ATTRIBUTED_CODE):
            kind = self.read.integers(2)[1] if kind == REPEATED else kind
            yield self._items(2 if kind in ATTRIBUTED_CODE else 1)
            yield self._code(self.read.integer())
            yield self._code(self.read.integer())
        else:
            yield self.item()


def _decoded(string: bytes, flags: int) -> str | bytes:
    try:
        # R takes its mark "latin1" to mean Windows' Western code page.
        return string.decode("utf-8" if flags & UTF8 else "cp1252" if flags & LATIN1 else "ascii")
    except UnicodeError:
        return string.decode("latin-1") if flags & LATIN1 else string


def _expand(form: str, state: Node) -> Node:
    """A vector that R stored as the recipe for it."""
    if form in ("compact_intseq", "compact_realseq"):
        size, first, step = state.value
        if size <= limits.ROWS:
            return Node(REAL, first + step * np.arange(int(size)))
    elif form.startswith("wrap_"):
        return state.value[0] if state.kind == LIST else state.value[0][1]
    elif form == "deferred_string" and (numbers := state.value[0][1]).kind in (INTEGER, REAL):
        absent = INTEGER_NA if numbers.kind == INTEGER else None
        values = numbers.value.tolist()
        return Node(TEXT, [None if v == absent or v != v else _spelled(v) for v in values])
    return Node(COMPACT)


def _spelled(number: float) -> str:
    """With R's 15 digits, but a whole number in full, since it may be an ID."""
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e18 else f"{number:.15g}"
