"""Project files: the data, every setting and the results, in one zip archive without pickles."""

import io
import zipfile
import zlib
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from core.base import limits
from core.base.errors import InputError
from core.base.files import atomic_write, reason
from core.base.progress import report
from core.base.version import VERSION
from core.base.wording import quoted
from core.project.layout import (
    SavedDiagnostics,
    SavedPin,
    SavedResult,
    pack_diagnostics,
    pack_result,
    unpack_diagnostics,
    unpack_result,
)
from core.project.migrations import migrate
from core.project.value import Further, Project
from core.reading.source import BLOCK, Source, unreadable
from core.records.figure import FigureStyle
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.options import Options
from core.records.reading import ImportOptions
from core.records.result import Check, Pin
from core.records.study import Planning, Study
from core.records.study_result import SizePlan, StudyResult

if TYPE_CHECKING:
    import numpy as np

FORMAT = 3
MANIFEST, DATA, SUBJECTS = "project.json", "data", "subjects"
LAID_OUT = ("source", "joined", "further", "diagnostics", "result", "pins")
SAVED = [field.name for field in fields(Project) if field.name not in LAID_OUT]
# What the zip and JSON readers raise between them on bytes that make no sense.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    msgspec.MsgspecError,
    LookupError,
    TypeError,
    AttributeError,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
)


@dataclass(frozen=True)
class _Version:
    format: int


@dataclass(frozen=True)
class _Further:
    file: str
    sha256: str
    link: Link
    reading: ImportOptions


@dataclass(frozen=True)
class _Manifest(_Version):
    """The schema of project.json."""

    written_by: str
    file: str | None
    sha256: str | None
    reading: ImportOptions
    mapping: Mapping
    options: Options
    diagnostics: SavedDiagnostics | None
    result: SavedResult | None
    pins: tuple[SavedPin, ...]
    study: Study
    study_result: StudyResult | None
    size_plan: SizePlan | None
    joined_reading: ImportOptions = ImportOptions()
    planning: Planning = Planning()
    checking: Study = Project.checking
    check: StudyResult | None = None
    figure_style: FigureStyle = FigureStyle()
    joined_file: str | None = None
    joined_sha256: str | None = None
    further: tuple[_Further, ...] = ()
    cross_check: tuple[Check, ...] | None = None


def save_project(project: Project, path: str | PathLike[str]) -> None:
    """Write the project. If this fails or is killed, the old file stays whole."""
    source, joined = project.source, project.joined
    manifest = _Manifest(
        FORMAT,
        f"Recurra {VERSION}",
        source.name if source else None,
        source.sha256 if source else None,
        diagnostics=pack_diagnostics(project.diagnostics) if project.diagnostics else None,
        result=pack_result(project.result) if project.result else None,
        pins=tuple(SavedPin(pin.name, pack_result(pin.result)) for pin in project.pins),
        joined_file=joined.name if joined else None,
        joined_sha256=joined.sha256 if joined else None,
        further=tuple(
            _Further(e.source.name, e.source.sha256, e.link, e.reading) for e in project.further
        ),
        **{name: getattr(project, name) for name in SAVED},
    )
    text = msgspec.json.encode(manifest, enc_hook=_plain)
    # A file that could not be opened again must never replace one that can.
    msgspec.json.decode(text, type=_Manifest)
    with (
        atomic_write(Path(path)) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(MANIFEST, text)
        contents = {each.sha256: each for each in project.sources}
        for checksum, name in _members(manifest).items():
            _store(archive, name, contents[checksum])


def _members(manifest: _Manifest) -> dict[str, str]:
    """Where each file stands in the archive, by its hash. A workbook's sheets are stored once."""
    places = [(manifest.sha256, DATA), (manifest.joined_sha256, SUBJECTS)]
    places += [(each.sha256, f"table-{k}") for k, each in enumerate(manifest.further, 1)]
    found: dict[str, str] = {}
    for checksum, name in places:
        if checksum:
            found.setdefault(checksum, name)
    return found


def _plain(value: "str | np.generic") -> object:
    """NumPy's numbers, and text of a class of our own."""
    return "".join(value) if isinstance(value, str) else value.item()


def _store(archive: zipfile.ZipFile, name: str, source: Source) -> None:
    with archive.open(name, "w", force_zip64=True) as member:
        for offset in range(0, len(source.content), BLOCK):
            report("Saving", offset / len(source.content))
            member.write(source.content[offset : offset + BLOCK])


def load_project(path: str | PathLike[str]) -> Project:
    """Read a project. Raises `InputError` for a damaged file or one from a newer Recurra."""
    path = Path(path)
    try:
        stream = path.open("rb")
    except OSError as error:
        raise unreadable(str(path), reason(error)) from error
    try:
        with stream, zipfile.ZipFile(stream) as archive:
            text = _member(archive, MANIFEST)
            found = msgspec.json.decode(text, type=_Version).format
            if found > FORMAT:
                raise InputError(
                    "newer-project",
                    f"{quoted(path.name)} was saved by a newer Recurra (format {found}; this "
                    f"version reads up to {FORMAT}). Update Recurra to open it.",
                )
            manifest = msgspec.convert(migrate(msgspec.json.decode(text)), _Manifest)
            limits.check_limit(len(manifest.further), limits.TABLES, "tables in this project")
            contents = {key: _member(archive, name) for key, name in _members(manifest).items()}
    except DAMAGE as error:
        raise _damaged(path) from error

    def stored(name: str, checksum: str | None) -> Source:
        source = Source(name, contents.get(checksum or "", b""))
        if source.sha256 != checksum:
            raise _damaged(path)
        return source

    joined = manifest.joined_file
    return Project(
        source=None if manifest.file is None else stored(manifest.file, manifest.sha256),
        joined=None if joined is None else stored(joined, manifest.joined_sha256),
        further=tuple(
            Further(stored(e.file, e.sha256), e.link, e.reading) for e in manifest.further
        ),
        diagnostics=unpack_diagnostics(manifest.diagnostics) if manifest.diagnostics else None,
        result=unpack_result(manifest.result) if manifest.result else None,
        pins=tuple(Pin(pin.name, unpack_result(pin.result)) for pin in manifest.pins),
        **{name: getattr(manifest, name) for name in SAVED},
    )


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    size = archive.getinfo(name).file_size
    limits.check_limit(size, limits.FILE_BYTES, "bytes in this project's data")
    content = io.BytesIO()
    with archive.open(name) as member:
        while block := member.read(BLOCK):
            report("Opening the project", content.tell() / size)
            content.write(block)
    return content.getvalue()


def _damaged(path: Path) -> InputError:
    return InputError(
        "damaged-project",
        f"{quoted(path.name)} is damaged or is not a Recurra project. Open a backup, or start "
        "again from the data file.",
    )
