"""Compressed files, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

from core.base import limits
from core.base.progress import report
from core.reading.rows import choose_part
from core.reading.source import BLOCK, SUFFIXES, Source, unreadable

STREAMS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
MOST_LAYERS = 3


def unpack(source: Source, part: str | None) -> tuple[Source, tuple[str, ...]]:
    """The file inside, and the names of an archive's tables if `part` had to choose from them."""
    names: tuple[str, ...] = ()
    for _ in range(MOST_LAYERS):
        try:
            inner, among = _layer(source, part)
        except DAMAGE as error:
            raise unreadable(source.name, "it is damaged or password-protected") from error
        if inner is source:
            break
        source, names = inner, names or among
    return source, names


def _layer(source: Source, part: str | None) -> tuple[Source, tuple[str, ...]]:
    stream = io.BytesIO(source.content)
    for mark, opener in STREAMS.items():
        if re.match(mark, source.content[:12]):
            name = re.sub(r"\.(gz|bz2|xz)$", "", source.name, flags=re.IGNORECASE)
            return Source(name, _read(opener(stream))), ()
    if not source.content.startswith(b"PK\x03\x04"):
        return source, ()
    with zipfile.ZipFile(stream) as archive:
        if WORKBOOK_MEMBERS & set(archive.namelist()):
            return source, ()
        tables = [
            name
            for name in archive.namelist()
            if (path := PurePosixPath(name.lower())).suffix in SUFFIXES
            and not path.name.startswith((".", "readme", "licen"))
        ]
        if not tables:
            raise unreadable(source.name, "it holds no table of data")
        name = choose_part(source, tables, part) if tables[1:] else tables[0]
        inner = Source(PurePosixPath(name).name, _read(archive.open(name)))
        return inner, tuple(tables) if tables[1:] else ()


def _read(stream: io.BufferedIOBase | IO[bytes]) -> bytes:
    """Block by block, since a stated size cannot be trusted."""
    content = io.BytesIO()
    with stream:
        while block := stream.read(BLOCK):
            report("Unpacking the file")
            content.write(block)
            limits.check_limit(
                content.tell(), limits.FILE_BYTES, "bytes in this file once unpacked"
            )
    return content.getvalue()
