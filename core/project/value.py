"""An analyst's work as one value. The result classes are not imported, for a quick launch."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from core.records.figure import FigureStyle
from core.records.linking import Link
from core.records.mapping import DAYS_IN, Mapping
from core.records.options import Options
from core.records.reading import ImportOptions
from core.records.study import LIKE_REPLICATES, Planning, Study, quick_preset

if TYPE_CHECKING:
    from core.reading.source import Source
    from core.records.diagnostics import Diagnostics
    from core.records.facts import Provenance
    from core.records.result import Check, Pin, Result
    from core.records.study_result import SizePlan, StudyResult

SUFFIX = ".recurra"


@dataclass(frozen=True)
class Further:
    """A table beside those of the events and the subjects."""

    source: Source
    link: Link
    reading: ImportOptions = ImportOptions()

    @property
    def title(self) -> str:
        return self.link.name or self.reading.sheet or self.source.name


@dataclass(frozen=True, kw_only=True)
class Project:
    """A result records its own settings, which may be older than the project's.

    `joined` holds the table of subjects, if `source` holds only events. `cross_check` is of the
    `result`.
    """

    source: Source | None = None
    reading: ImportOptions = ImportOptions()
    joined: Source | None = None
    joined_reading: ImportOptions = ImportOptions()
    further: tuple[Further, ...] = ()
    mapping: Mapping = Mapping()
    options: Options = Options()
    diagnostics: Diagnostics | None = None
    result: Result | None = None
    cross_check: tuple[Check, ...] | None = None
    pins: tuple[Pin, ...] = ()
    study: Study = quick_preset()
    study_result: StudyResult | None = None
    size_plan: SizePlan | None = None
    planning: Planning = Planning()
    checking: Study = Study(replicates=LIKE_REPLICATES)
    check: StudyResult | None = None
    figure_style: FigureStyle = FigureStyle()

    @property
    def current_check(self) -> StudyResult | None:
        """The simulation of these data under these settings, if there is one."""
        check = self.check
        if not (check and check.fitted and (made := check.fitted.provenance)):
            return None
        # These change no number that the simulation gives.
        idle = {n: getattr(self.mapping, n) for n in ("labels", "event_name", "confirmed", "by")}
        unused = {n: getattr(self.options, n) for n in ("sensitivity", "until", "round_until")}
        options = replace(check.study.options, **unused)
        if made.mapping.unit != self.mapping.unit and self._only_rescaled(
            made.mapping, options, check.fitted.dated
        ):
            idle["unit"], options = (
                self.mapping.unit,
                replace(options, horizon=self.options.horizon),
            )
        made = replace(made, mapping=replace(made.mapping, **idle))
        return check if self._made_from(made, options) else None

    def _only_rescaled(self, mapping: Mapping, options: Options, dated: bool) -> bool:
        """Whether the present time unit leaves every length of time as it was under these."""
        if mapping.by_date or (mapping.study_end or "").replace(".", "", 1).isdigit():
            return False
        old, new = (DAYS_IN.get(each.unit or "days", 0) for each in (mapping, self.mapping))
        limits = options.horizon, self.options.horizon
        if None in limits:
            return not any(limits)
        return (
            dated and old * new > 0 and math.isclose((limits[0] or 0) * old, (limits[1] or 0) * new)
        )

    def is_current(self, diagnostics: Diagnostics) -> bool:
        """Whether these were made from the project's present data and settings."""
        return self._made_from(diagnostics.facts.provenance, diagnostics.facts.options)

    def _made_from(self, made: Provenance | None, options: Options) -> bool:
        return (
            made is not None
            and self.source is not None
            and (made.requested, made.mapping) == (self.reading, self.mapping)
            and options == self.options
            and made.sha256 == self.source.sha256
            and (made.joined and (made.joined.sha256, made.joined.requested))
            == (self.joined and (self.joined.sha256, self.inheriting(self.joined_reading)))
            and [(each.sha256, each.requested, each.link) for each in made.further]
            == [(e.source.sha256, self.inheriting(e.reading), e.link) for e in self.further]
        )

    def inheriting(self, reading: ImportOptions) -> ImportOptions:
        """Marks for a missing value serve every table that has none of its own."""
        own = reading.missing != ImportOptions().missing
        return reading if own else replace(reading, missing=self.reading.missing)

    @property
    def sources(self) -> list[Source]:
        return [*filter(None, (self.source, self.joined)), *(each.source for each in self.further)]


def is_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX
