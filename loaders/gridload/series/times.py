"""From the cells that say when, in one column or several, to a timeline."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from gridload.formats.notes import Notes, shortened
from gridload.formats.tables.headers import simplified
from gridload.series.clock import HOUR, Refusal, Timeline, after_midnight, timeline_of
from gridload.series.stamps import (
    Stamp,
    looks_like_a_date,
    may_swap_day_and_month,
    on_day,
    stamp_of,
    tidied,
)

_PARTS = {
    "year": "year jahr 年",
    "month": "month monat 月",
    "day": "day tag 日",
    "date": "date datum fecha deliverydate operatingday settlementdate 日期",
    "hour": "hour hours hr h he hourending hourbeginning hourofday hourofyear stunde heure 小时",
    "period": "period interval settlementperiod",
    "minute": "minute min",
    "time": "time t timestamp datetime snapshot snapshots timestep step scenario mtu start "
    "starttime intervalstart zeit uhrzeit zeitstempel hora 时间 时刻",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_ZONE_WORDS = re.compile(r"^(utc|local)(?=.)|(?<=.)(utc|gmt|local|cet|cest)$")
_NUMBER = re.compile(r"-?\d{1,19}([.,]\d{1,17})?")
_COUNTED = re.compile(r"(?:he|h|hour|t)? ?(\d{1,9})(?:[.,]0+)?")
_EXCEL_DAYS = (25_000, 80_000)  # 1968 to 2119
_ANY_DAY = datetime(2001, 1, 1)


def time_part(header: str) -> str | None:
    """Which part of the time a column holds, if its header says so."""
    word = simplified(re.sub(r"[(\[].*", "", header))
    return _PART_OF.get(word) or _PART_OF.get(_ZONE_WORDS.sub("", word))


def read_times(
    headers: Sequence[str], cells: Sequence[tuple[str, ...]], refusal: Refusal, notes: Notes
) -> Timeline:
    """`cells` has each snapshot's cells under these headers."""
    columns = {
        time_part(header) or "time": [tidied(row[at]) for row in cells]
        for at, header in reversed(list(enumerate(headers)))
    }
    written = [" ".join(filter(None, (cell.strip() for cell in row))) for row in cells]
    if "" in written:
        raise refusal(written.index(""), "the time is missing")
    days, clocks = _days_and_clocks(columns)
    if not any(map(looks_like_a_date, days)):
        if len(columns) == 1 and all(map(_NUMBER.fullmatch, days)):
            return _of_numbers(days, written, refusal, notes)
        return _of_labels(written, refusal, notes)
    readings = _readings(days, clocks, written, refusal)
    if len(readings) == 1:
        return timeline_of(readings[0], refusal, notes)
    notes.add(
        f"Dates such as {shortened(written[0])} may have the day or the month first, so they are "
        "shown as written, and in the file's order."
    )
    step_h = timeline_of(readings[0], refusal, notes).step_h
    return Timeline(list(range(len(written))), written, step_h)


def _days_and_clocks(columns: dict[str, list[str]]) -> tuple[list[str], list[str] | None]:
    """Each snapshot's date, and its time of day if that stands apart."""
    within = [columns[part] for part in ("time", "hour", "period") if part in columns]
    if {"year", "month", "day"} <= set(columns) and "date" not in columns:
        parts = (map(_whole, columns[part]) for part in ("year", "month", "day"))
        days = list(map("-".join, zip(*parts, strict=True)))
    else:
        days = columns.get("date") or columns.get("day") or (within or [*columns.values()])[0]
    within = [each for each in within if each is not days]
    if within and looks_like_a_date(within[0][0]):
        return within[0], None
    if within and "minute" in columns:
        pairs = zip(within[0], columns["minute"], strict=True)
        return days, [f"{_whole(hour)}:{_whole(minute):0>2}" for hour, minute in pairs]
    return days, within[0] if within else None


def _whole(text: str) -> str:
    found = _COUNTED.fullmatch(text)
    return found[1] if found else text


def _readings(
    days: list[str], clocks: list[str] | None, written: list[str], refusal: Refusal
) -> list[list[Stamp]]:
    """With the day first and with the month first, unless only one way makes sense."""
    orders = (True, False) if any(map(may_swap_day_and_month, days)) else (True,)
    tried = [_stamps(days, clocks, is_day_first) for is_day_first in orders]
    whole = [[stamp for stamp in each if stamp] for each in tried if None not in each]
    if not whole:
        place = min(tried, key=lambda each: each.count(None)).index(None)
        raise refusal(
            place,
            f"{shortened(written[place])!r} is no time that exists, or is not written like the "
            "others. Write it as 2024-03-31 13:00",
        )
    if len(whole) == 1 or whole[0] == whole[1]:
        return whole[:1]
    one, other = (
        sum(not timedelta(0) <= later.wall - earlier.wall < 24 * HOUR for earlier, later in pairs)
        for pairs in (pairwise(sorted(each)) for each in whole)
    )
    return whole if one == other else [whole[other < one]]


def _stamps(days: list[str], clocks: list[str] | None, is_day_first: bool) -> list[Stamp | None]:
    known = {text: stamp_of(text, is_day_first) for text in set(days)}
    stamps = [known[text] for text in days]
    if clocks is None or any(each and each.wall.hour for each in stamps):
        return stamps
    if all(map(_COUNTED.fullmatch, clocks)):
        return _of_periods(stamps, [int(_whole(text)) for text in clocks])
    return [day and on_day(day.wall, text) for day, text in zip(stamps, clocks, strict=True)]


def _of_periods(days: list[Stamp | None], numbers: list[int]) -> list[Stamp | None]:
    """Periods are numbered within each day, and shown by their start. Hour 1 starts at midnight."""
    first = min(min(numbers), 1)
    by_day: defaultdict[Stamp | None, list[int]] = defaultdict(list)
    for day, number in zip(days, numbers, strict=True):
        by_day[day].append(number - first)
    last = Counter(max(own) for own in by_day.values()).most_common(1)[0][0]
    per_hour = next((each for each in (1, 2, 4, 6) if last < 25 * each), 12)
    odd_lengths_h = {
        day: length_h
        for day, own in by_day.items()
        for length_h in (23, 25)
        if len(own) == max(own) + 1 == length_h * per_hour
    }

    def start(day: Stamp, place: int) -> Stamp | None:
        elapsed = HOUR * place / per_hour
        if day in odd_lengths_h and (
            shown := after_midnight(day.wall, elapsed, odd_lengths_h[day])
        ):
            return shown
        return Stamp(day.wall + elapsed) if elapsed < 24 * HOUR else None

    return [day and start(day, number - first) for day, number in zip(days, numbers, strict=True)]


def _of_numbers(texts: list[str], written: list[str], refusal: Refusal, notes: Notes) -> Timeline:
    """Hours that are counted, or else dates as spreadsheets and Unix count them."""
    numbers = [float(text.replace(",", ".")) for text in texts]
    least, most = min(numbers), max(numbers)
    if _EXCEL_DAYS[0] < least <= most < _EXCEL_DAYS[1] and any(each % 1 for each in numbers):
        start, minutes = datetime(1899, 12, 30), [each * 24 * 60 for each in numbers]
    elif per_s := next((s for s in (1, 1e3, 1e6, 1e9) if 1e8 < least / s <= most / s < 5e9), 0):
        start, minutes = datetime(1970, 1, 1), [each / per_s / 60 for each in numbers]
    else:
        return counted(numbers, list(map(_whole, written)), refusal, notes)
    stamps = [Stamp(start + timedelta(minutes=round(each))) for each in minutes]
    return timeline_of(stamps, refusal, notes)


def counted(numbers: list[float], labels: list[str], refusal: Refusal, notes: Notes) -> Timeline:
    """Snapshots that go by number. Each counts as an hour, unless the numbers rise by fractions."""
    order = sorted(range(len(numbers)), key=numbers.__getitem__)
    steps = [round(numbers[later] - numbers[earlier], 2) for earlier, later in pairwise(order)]
    usual = Counter(sorted(steps)).most_common(1)[0][0] if steps else 1.0
    for (earlier, later), step in zip(pairwise(order), steps, strict=True):
        if numbers[earlier] == numbers[later]:
            raise refusal(later, f"the time {labels[later]} comes twice")
        if step > 1.5 * usual:
            gap = f"{numbers[earlier] + usual:g}"
            gap += f" to {numbers[later] - usual:g}" * (step > 2.5 * usual)
            notes.tally("Gaps in the times, which are not assessed", gap)
    if usual != 1 and usual:
        notes.add(f"The times rise by {usual:g}, and each counts as {min(usual, 1):g} h.")
    return Timeline(order, [labels[place] for place in order], min(usual, 1.0) or 1.0)


def _of_labels(written: list[str], refusal: Refusal, notes: Notes) -> Timeline:
    """The times of one day, or else names, which keep the file's order."""
    clocks = [on_day(_ANY_DAY, tidied(text)) for text in written]
    hours = [(each.wall - _ANY_DAY) / HOUR for each in clocks if each]
    if len(hours) == len(written) and hours == sorted(set(hours)):
        return counted(hours, written, refusal, notes)
    numbered = [_COUNTED.fullmatch(tidied(text)) for text in written]
    if len(numbers := [float(found[1]) for found in numbered if found]) == len(written):
        return counted(numbers, written, refusal, notes)
    seen = set()
    for place, text in enumerate(written):
        if text in seen:
            raise refusal(place, f"the time {shortened(text)} comes twice, and has no date")
        seen.add(text)
    notes.add(
        f"Times such as {shortened(written[0])!r} are no dates. They keep the file's order, each "
        "counts as one hour, and no gap can show."
    )
    return Timeline(list(range(len(written))), written)
