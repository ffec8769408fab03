"""Which settings suit a design, and which design suits some data."""

from collections.abc import Iterator
from dataclasses import replace

from core.base.errors import InputError, require
from core.base.findings import Fix, fix
from core.base.wording import span
from core.records.mapping import Mapping
from core.records.prescribing import USUAL_LAPSE

USUAL_WASHOUT = 180.0  # days
NEW_USERS = fix("Compare new users, while they stay on", design="new-users")
ANY_START = fix("Compare each start with those not yet started", design="any-start")


def fitting_design(two_drugs: bool) -> tuple[Fix]:
    return NEW_USERS if two_drugs else ANY_START


def check_design(mapping: Mapping) -> None:
    if mapping.design is None:
        for name, what in (
            ("washout", "A washout"),
            ("start_within", "A latest start"),
            ("follow", "Following subjects as they started"),
        ):
            unused = getattr(mapping, name) == getattr(Mapping, name)
            require(unused, f"{what} needs a design. Choose one, or clear this.", name)
        return
    message = "A design compares two arms. Give the treated and the untreated values."
    require(mapping.reference is None, message, "reference")
    latest = mapping.start_within
    message = "The latest start must not come before the end of the washout."
    require(latest is None or latest >= (mapping.washout or 0), message, "start_within")
    second = mapping.treatment if mapping.treated_from is not None else mapping.untreated
    if mapping.design == "new-users" and mapping.treated_by_date and not second:
        needed = "untreated" if mapping.prescriptions else "treatment"
        what = "the values that mean it" if mapping.prescriptions else "the column of drugs"
        message = f"New users are compared with those who start a second drug. Choose {what}."
        raise InputError("unsupported", message, needed, ANY_START)
    if mapping.design == "any-start" and mapping.supplied and mapping.untreated:
        message = (
            "Each start is compared with all who have not yet started, so there is no second drug."
        )
        fixes = NEW_USERS + fix("Pass over the second drug", untreated=None)
        raise InputError("unsupported", message, "design", fixes)


def other_choices(mapping: Mapping) -> Iterator[tuple[str, Mapping]]:
    """Half and twice the lapse and the washout, or usual ones where there is none."""
    if mapping.follow == "staying" and (mapping.supply or mapping.treated_until):
        usual = USUAL_LAPSE if mapping.prescriptions else 0.0
        lapse = usual if mapping.lapse is None else mapping.lapse
        for days in (lapse / 2, 2 * lapse) if lapse else (USUAL_LAPSE,):
            yield f"A lapse of {span(days, 'days')}", replace(mapping, lapse=days)
    washout, latest = mapping.washout, mapping.start_within
    for days in (washout / 2, 2 * washout) if washout else (USUAL_WASHOUT / 2, USUAL_WASHOUT):
        if latest is None or days <= latest:
            yield f"A washout of {span(days, 'days')}", replace(mapping, washout=days)
