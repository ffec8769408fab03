"""Time zones, from the tzdata package, so that every computer has the same rules."""

import datetime as dt
from collections.abc import Collection
from functools import cache
from importlib import resources
from zoneinfo import ZoneInfo

import tzdata

from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.wording import listing, quoted
from core.reading.dates import SINCE_1970
from core.reading.rows import moment

# One for each set of rules that many people live by.
COMMON = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Europe/Istanbul"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Mexico_City", "America/Bogota", "America/Sao_Paulo", "Africa/Lagos"),
    *("Africa/Johannesburg", "Asia/Tehran", "Asia/Dubai", "Asia/Karachi", "Asia/Kolkata"),
    *("Asia/Dhaka", "Asia/Bangkok", "Asia/Shanghai", "Asia/Tokyo", "Australia/Brisbane"),
    *("Australia/Sydney", "Pacific/Auckland"),
)


@cache
def find_zone(name: str) -> ZoneInfo | None:
    folder = resources.files(tzdata)
    names = {each.lower(): each for each in (folder / "zones").read_text("ascii").split()}
    if name.lower() not in names:
        return None
    with (folder / "zoneinfo" / names[name.lower()]).open("rb") as stream:
        return ZoneInfo.from_file(stream)


def chosen_zone(name: str | None) -> dt.tzinfo:
    if zone := find_zone(name or "UTC"):
        return zone
    message = f"{quoted(name or '')} is not a known time zone. Give one such as Europe/Berlin."
    raise InputError("bad-setting", message, "time_zone")


def wall_clock(seconds: float, zone: dt.tzinfo) -> object:
    """What clocks in `zone` showed so long after 1970 began in UTC."""
    found = moment(SINCE_1970, seconds)
    if not isinstance(found, dt.datetime) or found.year in (dt.MINYEAR, dt.MAXYEAR):
        return found
    return found.replace(tzinfo=dt.UTC).astimezone(zone).replace(tzinfo=None)


def assumed_utc(stated: dict[str, str], instants: Collection[float]) -> Finding:
    """For columns whose `stated` zone is empty or unknown. Dates in disguise betray theirs."""

    def at_midnight(name: str) -> bool:
        times = (wall_clock(seconds, chosen_zone(name)) for seconds in instants)
        return all(time.time() == dt.time() for time in times if isinstance(time, dt.datetime))

    unknown = listing(quoted(zone) for zone in dict.fromkeys(stated.values()) if zone)
    message = (
        f"The file gives no {f'known time zone ({unknown})' if unknown else 'time zone'} for "
        f"{listing(map(quoted, stated))}, so the times were read in UTC."
    )
    if at_midnight("UTC"):
        return Finding("time-zone", "note", f"{message} All are at midnight there.")
    fixes: tuple[tuple[str, str], ...] = (("UTC is right", "UTC"),)
    if likely := next(filter(at_midnight, COMMON), None):
        message += f" All are at midnight in {likely}."
        fixes = ((f"Read them in {likely}", likely), *fixes)
    remedy = "A time can then fall on the wrong day. Set the zone in which R made the times."
    offered = tuple(fix(label, time_zone=zone)[0] for label, zone in fixes)
    return Finding("time-zone", "warning", message, remedy, fixes=offered)
