"""Leaving subjects out, where that falls mostly on one kind of subject."""

from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.doubt import doubt
from core.base.findings import Finding, Fix
from core.base.wording import percent
from core.suspicions.chance import lopsided


def suspect_left_out(
    removed: Flags, has_events: Flags, arm: Floats, reasons: str, fixes: tuple[Fix, ...]
) -> Iterator[Finding]:
    """The arrays have one value per subject. `arm` is 1, 0 or NaN at entry."""
    known = ~np.isnan(arm)
    for lost, group, names in (
        (removed, has_events, ("subjects with events", "those without")),
        (removed, ~has_events, ("subjects without events", "those with")),
        (removed[known], arm[known] == 1, ("the treated", "the untreated")),
        (removed[known], arm[known] == 0, ("the untreated", "the treated")),
    ):
        if lopsided(lost, group):
            yield doubt(
                "suspect-left-out",
                names[0],
                f"{percent(lost[group].mean())} of {names[0]} were left out, against "
                f"{percent(lost[~group].mean())} of {names[1]} ({reasons}).",
                "Those who remain are a selected group, which biases the effect. Keep them in if "
                "you can.",
                fixes,
            )
            return


def suspect_later_lost(
    missing: Flags, later: Flags, reasons: str, remedy: str, fixes: tuple[Fix, ...]
) -> Iterator[Finding]:
    """The arrays have one value per gap. Later gaps exist only in subjects with events."""
    if lopsided(missing, later) and missing[later].mean() > 0.25:
        yield doubt(
            "suspect-left-out",
            "later gaps",
            f"{percent(missing[later].mean())} of the gaps after an event were left out, against "
            f"{percent(missing[~later].mean())} of first gaps ({reasons}).",
            remedy,
            fixes,
        )
