"""Changes to a mapping that bring others with them."""

from dataclasses import replace

from core.records.forms import DesignKind
from core.records.mapping import INDEX, Mapping
from core.records.setting import changed
from core.records.variables import TIME_ZERO, VariableSteps, sources

OF_TREATMENT = (
    *("treatment", "treated", "untreated", "reference", "prescriptions", "treated_from"),
    *("supply", "treated_until", "lapse"),
)


def with_variables(mapping: Mapping, steps: VariableSteps) -> Mapping:
    """Some of its own. Those that are gone take with them whatever rested on them."""
    gone = {
        step[0] for step in mapping.variables if step not in steps and step[0] not in sources(step)
    }
    kept = []
    for step in steps:
        if gone & set(sources(step)):
            gone.add(step[0])
        else:
            kept.append(step)
    lists = {
        name: tuple(each for each in getattr(mapping, name) if each not in gone)
        for name in ("covariates", "categorical", "by")
    }
    labels = tuple(label for label in mapping.labels if label[0] not in gone)
    return changed(mapping, variables=tuple(kept), labels=labels, **lists)


def with_index(mapping: Mapping, index: str | None) -> Mapping:
    """An age or other time up to entry follows the entry."""
    return _moved(mapping, replace(mapping, index=index))


def with_design(mapping: Mapping, design: DesignKind | None) -> Mapping:
    """Likewise it follows time zero. Without a design, the design's settings go too."""
    other = replace(mapping, design=design)
    if design is None:
        other = replace(other, follow="staying", washout=None, start_within=None)
    if mapping.treated_from is not None and design != "new-users":
        other = replace(other, treatment="", treated=None, untreated=None)
    return _moved(mapping, other)


def follow_up_begins(mapping: Mapping) -> str | None:
    """The column with that time."""
    return TIME_ZERO if mapping.design else INDEX if mapping.index else mapping.entry


def _moved(before: Mapping, after: Mapping) -> Mapping:
    old, new = map(follow_up_begins, (before, after))
    steps = (
        (*step[:3], new) if new and len(sources(step)) == 2 and step[3:] == (old,) else step
        for step in before.variables
    )
    return replace(after, variables=tuple(steps))


def without_treatment(mapping: Mapping) -> Mapping:
    return changed(mapping, **dict.fromkeys(OF_TREATMENT) | {"treatment": ""})
