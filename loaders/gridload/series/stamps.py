"""Dates and times, as people and their programs spell them."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from typing import NamedTuple

_MONTH_NAMES = (
    *("jan jän ene gen", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott out", "nov"),
    "dec dez déc dic",
)
_MONTHS = {name: at for at, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_WORD = r"[^\W\d_]{3,10}"
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? ")
_DATES = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)(日|(?![\d:]))",
        r"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)[-/.] ?" + _YEAR,
        rf"(?P<day>\d\d?)(st|nd|rd|th|\.)?[- /]?(?P<month>{_WORD})\.?[-, /]{{0,2}}" + _YEAR,
        rf"(?P<month>{_WORD})\.? (?P<day>\d\d?)(st|nd|rd|th)?,? " + _YEAR,
        r"(?P<year>(19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?=(\d\d){0,3}(\D|$))",
    )
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?P<run>[ab](?=:))?"
    r"(?:[:.h时]?(?P<minute>[0-5]\d)分?(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr|时)?"
    r" ?\(?(?P<zone>z|[a-z]{3,4})?\)?"
    r" ?(?:(?P<sign>[-+])(?P<ahead_h>[01]?\d)(?::?(?P<ahead_min>[0-5]\d))?)?(?:\[[\w/]+\])?"
)
_INTERVAL = re.compile(r" (?:-|–|to) (?=\d)")
_SUMMER_ZONES = re.compile(r"[A-Z]{1,2}DT|[CEMW]EST|MESZ|BST")


class Stamp(NamedTuple):
    """A reading of a wall clock.

    Attributes:
        ahead_min: Of UTC where an offset is written. Otherwise of the winter time of `zone`.
        zone: The offset or the zone's letters, to be shown.
        is_repeat: It is known to be the second time that the clock shows this.
    """

    wall: datetime
    ahead_min: int = 0
    zone: str = ""
    is_repeat: bool = False


def tidied(text: str) -> str:
    """In lower case with single spaces, and of an interval only its start."""
    text = " ".join(unicodedata.normalize("NFKC", text[:200]).lower().lstrip("'").split())
    return _INTERVAL.split(text, maxsplit=1)[0]


def looks_like_a_date(text: str) -> bool:
    """Whether tidied text starts as a date does, even one that does not exist."""
    return _date_match(text) is not None


def may_swap_day_and_month(text: str) -> bool:
    """True for 01/02/2024. With dots, the day always comes first."""
    found = _date_match(text)
    return found is not None and found.groupdict().get("mark", ".") != "."


def stamp_of(text: str, is_day_first: bool) -> Stamp | None:
    """Read a tidied date, which may have a time. None if it is none."""
    found = _date_match(text)
    day = found and _day(found.groupdict(), is_day_first)
    if not (found and day):
        return None
    midnight = datetime(day.year, day.month, day.day)
    rest = found.string[found.end() :].lstrip(" ,t_").removeprefix("at ")
    return on_day(midnight, rest) if rest else Stamp(midnight)


def on_day(midnight: datetime, text: str) -> Stamp | None:
    """Read a tidied time of day. 24:00 is the next midnight."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    if hour > (12 if found["half"] else 24) or (hour == 24 and minute):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    # Spreadsheets leave 00:59:59.997 where they add up hours.
    second = round(float((found["second"] or "0").replace(",", ".")))
    wall = midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    if found["sign"]:
        ahead_h, rest_min = int(found["ahead_h"]), int(found["ahead_min"] or 0)
        ahead_min = (60 * ahead_h + rest_min) * (1 if found["sign"] == "+" else -1)
        return Stamp(wall, ahead_min, f"{found['sign']}{ahead_h:02}:{rest_min:02}")
    zone = (found["zone"] or "").upper()
    if zone in ("", "DST"):  # some operators mark just the repeated hour so
        return Stamp(wall, is_repeat=found["run"] == "b" or zone == "DST")
    if zone in ("Z", "UTC"):
        return Stamp(wall, 0, "+00:00")
    return Stamp(wall, 60 * bool(_SUMMER_ZONES.fullmatch(zone)), f" {zone}")


def _date_match(text: str) -> re.Match[str] | None:
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    for pattern in _DATES:
        if (found := pattern.match(text)) and _month(found.groupdict().get("month", "1")) >= 0:
            return found
    return None


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTHS.get(text[:4], _MONTHS.get(text[:3], -1))


def _day(parts: dict[str, str], is_day_first: bool) -> date | None:
    if "one" in parts:
        order = 1 if is_day_first or parts["mark"] == "." else -1
        day, month = (parts["one"], parts["other"])[::order]
    else:
        day, month = parts["day"], parts["month"]
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, _month(month), int(day)) if 1 < year < 9999 else None
    except ValueError:
        return None
