"""The files of Stata, SPSS and SAS, through pyreadstat."""

import datetime as dt
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from core.base import limits
from core.base.findings import Finding
from core.base.progress import checkpoint, report
from core.base.wording import listing, quoted
from core.reading.cells import Cells, tidy
from core.reading.column import About
from core.reading.dates import SECONDS_PER_DAY
from core.reading.encoding import decode_texts
from core.reading.rows import RawRows, Stored, as_text, from_columns, library, moment
from core.reading.source import Source
from core.reading.value_labels import mostly_labelled, partly_labelled
from core.records.reading import ImportOptions

if TYPE_CHECKING:
    from pyreadstat import metadata_container

Columns = dict[str, list[object]]

KINDS = {
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
    ".por": "por",
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
}
SIGNATURES = {b"<stata_dta>": "dta", b"$FL2": "sav", b"$FL3": "sav", b"HEADER RECORD***": "xport"}
FIRST_UNICODE_STATA = 118
SINCE_1960, SINCE_1582 = dt.datetime(1960, 1, 1), dt.datetime(1582, 10, 14)

# A display format's family says what the stored number counts: its origin and its seconds.
# With no origin it is a duration. pyreadstat itself knows only a list of exact formats.
Family = tuple[str, dt.datetime | None, float]
STATA: list[Family] = [
    (r"%-?T?D.*", SINCE_1960, SECONDS_PER_DAY),
    (r"%-?TC.*", SINCE_1960, 0.001),
]
SPSS: list[Family] = [
    (r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*", SINCE_1582, 1),
    (r"[DM]?TIME[\d.]*", None, 1),
]
# SAS's own formats, in full: a user's may begin like one, as YEARGRP and DTHCAUS do.
SAS_DATES = (
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|"
    "(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(MMYY|YYMM|YYQR?)[CDNPS]?|YYQZ|(YY)?WEEK[UVW]|WEEKDAY|"
    "(WEEK|WORD)DAT[EX]|MINGUO|NENGO|HDATE|HEBDATE|JDATE[A-Z]+|JNENGOW?|NLDATE[A-Z]*|"
    "[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|(E|B|IS)8601DA|ND8601DA"
)
SAS_MOMENTS = (
    "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|[A-Z]{3}DFDT|"
    "(E|B|IS|ND)8601(D[TNXZ]|LX)"
)
SAS_TIMES = "TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIM(E|AP)|(E|B|IS|ND)8601(T[MXZ]|LZ)"
SAS: list[Family] = [
    (rf"({SAS_DATES})[\d.]*", SINCE_1960, SECONDS_PER_DAY),
    (rf"({SAS_MOMENTS})[\d.]*", SINCE_1960, 1),
    (rf"({SAS_TIMES})[\d.]*", None, 1),
]
FAMILIES = {"dta": STATA, "sav": SPSS, "por": SPSS, "sas7bdat": SAS, "xport": SAS}
STATA_PERIODS = {"W": 52, "M": 12, "Q": 4, "H": 2}


def read_statistical(source: Source, options: ImportOptions) -> RawRows | None:
    """None for any other kind of file."""
    signed = (kind for mark, kind in SIGNATURES.items() if source.content.startswith(mark))
    kind = next(signed, KINDS.get(PurePath(source.name).suffix.lower()))
    if kind is None:
        return None
    notes: list[Finding] = []
    columns, meta, recode, encoding = _load(source, kind, options.encoding, notes)
    durations = _convert_times(columns, meta.original_variable_types, kind)
    stored, replaced, kept = [], [], []
    for name, values in columns.items():
        checkpoint()
        if meta.readstat_variable_types[name] == "float":
            # Stata's single precision: 0.2 as it was typed, not 0.20000000298.
            values = [float(str(np.float32(v))) if isinstance(v, float) else v for v in values]
        elif meta.readstat_variable_types[name] == "string":
            values = [recode(v) if isinstance(v, str) else v for v in values]
        labels = {
            as_text(k): recode(v) for k, v in meta.variable_value_labels.get(name, {}).items()
        }
        # pyreadstat renames the second of two columns that share a name.
        first = re.sub(r"_duplicated\d+$", "", name)
        title = tidy(recode(first if first in columns else name))
        label = tidy(recode(meta.column_names_to_labels.get(name) or ""))
        about = About(label, labels, duration="seconds" * (name in durations))
        if labels:
            codes = list(map(as_text, values))
            if mostly_labelled(codes, labels):
                values = [
                    labels.get(code, value) for code, value in zip(codes, values, strict=True)
                ]
                about = replace(about, codes=Cells.of(codes))
                replaced.append(title)
            else:
                kept.append(title)
        stored.append(Stored(title, values, about))
    if replaced:
        message = f"Value labels replace the codes in {listing(map(quoted, replaced))}."
        notes.append(Finding("value-labels", "note", message))
    notes += partly_labelled(kept)
    return from_columns(stored, replace(options, header_line=1, encoding=encoding), notes)


def _load(
    source: Source, kind: str, encoding: str | None, notes: list[Finding]
) -> tuple[Columns, "metadata_container", Callable[[str], str], str | None]:
    """The raw columns, their description, what makes their text right, and its encoding."""
    import pyreadstat

    def read(**how: object) -> tuple[Columns, "metadata_container"]:
        reader, stream = getattr(pyreadstat, f"read_{kind}"), io.BytesIO(source.content)
        return reader(stream, output_format="dict", disable_datetime_conversion=True, **how)

    def load(**how: object) -> tuple[Columns, "metadata_container"]:
        meta = read(metadataonly=True, **how)[1]
        limits.check_limit(meta.number_columns or 0, limits.COLUMNS, "columns in this file")
        limits.check_limit(meta.number_rows or 0, limits.ROWS, "rows in this file")
        report("Reading the file")
        return read(**how)

    release = re.search(rb"<release>(\d+)", source.content[:60])
    old_stata = kind == "dta" and (not release or int(release[1]) < FIRST_UNICODE_STATA)
    with library(source, "the kind of file that its name says"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "column .* is duplicated")
        if kind == "por" or not (encoding or old_stata or kind == "xport"):
            try:
                columns, meta = load()
                return columns, meta, str, None
            except (UnicodeError, pyreadstat.ReadstatError):
                if kind == "por":
                    raise
        # The file does not say, or says wrongly. Latin-1 hands over its bytes unchanged.
        columns, meta = load(encoding="latin1")
    texts = {v for values in columns.values() for v in values if isinstance(v, str)}
    texts |= {*columns, *filter(None, meta.column_labels)}
    texts |= {text for labels in meta.value_labels.values() for text in labels.values()}
    accented = [text.encode("latin-1") for text in texts if not text.isascii()]
    decoded, encoding = decode_texts(source, accented, encoding, notes)
    right = {raw.decode("latin-1"): text for raw, text in decoded.items()}
    return columns, meta, lambda text: right.get(text, text), encoding


def _convert_times(columns: Columns, formats: dict[str, str | None], kind: str) -> list[str]:
    """Turn stored counts into dates, and durations into days. Returns the durations' names."""

    def convert(name: str, change: Callable[[float], object]) -> None:
        checkpoint()
        known: dict[object, object] = {
            v: change(v) for v in set(columns[name]) if isinstance(v, int | float) and v == v
        }
        columns[name] = [known.get(value, value) for value in columns[name]]

    durations, dated = [], False
    styles = {name: (style or "").upper() for name, style in formats.items()}
    for name, style in styles.items():
        family = next((f for f in FAMILIES[kind] if re.fullmatch(f[0], style)), None)
        if family and (origin := family[1]):
            convert(name, partial(_counted, origin=origin, seconds=family[2]))
            dated = True
        elif family:
            convert(name, lambda seconds: seconds / SECONDS_PER_DAY)
            durations.append(name)
    # Weeks or months since 1960 are a fine time scale alone, but not beside dates.
    for name, style in styles.items() if dated and kind == "dta" else ():
        if period := re.match(r"%-?T([WMQH])", style):
            convert(name, partial(_period, in_year=STATA_PERIODS[period[1]]))
    return durations


def _counted(value: float, origin: dt.datetime, seconds: float) -> object:
    return moment(origin, value * seconds)


def _period(value: float, in_year: int) -> object:
    """The first day of a Stata week, month, quarter or half-year."""
    years, part = divmod(int(value), in_year)
    try:
        if in_year == STATA_PERIODS["W"]:
            return dt.date(1960 + years, 1, 1) + dt.timedelta(weeks=part)
        return dt.date(1960 + years, 1 + part * 12 // in_year, 1)
    except (ValueError, OverflowError):
        return value
