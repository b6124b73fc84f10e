"""Puts dated snapshots in order across clock changes, and finds their step and their gaps."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gridload.formats.notes import Notes
from gridload.series.stamps import Stamp

HOUR = timedelta(hours=1)
_LONGEST_STEP = 6 * HOUR  # snapshots further apart are samples, and say nothing of the time between
# One for each rule by which clocks change.
_ZONES = (
    *("Europe/Berlin", "America/New_York", "Europe/London", "Europe/Athens", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Santiago", "America/Sao_Paulo", "America/Mexico_City"),
    *("Asia/Jerusalem", "Africa/Cairo"),
)


class Timeline(NamedTuple):
    """`order` lists the given snapshots by time, and `labels` follow that order."""

    order: list[int]
    labels: list[str]
    step_h: float = 1.0


Refusal = Callable[[int, str], Exception]
"""Makes the error for a given snapshot, from the cause."""


def timeline_of(stamps: Sequence[Stamp], refusal: Refusal, notes: Notes) -> Timeline:
    """A time may come twice only where a clock goes back."""
    stamps = _with_repeats_marked(stamps, refusal)
    instants = _instants(stamps)
    order = sorted(range(len(stamps)), key=instants.__getitem__)
    for earlier, later in pairwise(order):
        if instants[earlier] == instants[later]:
            raise refusal(max(earlier, later), f"the time {label(stamps[later])} comes twice")
    steps = [instants[later] - instants[earlier] for earlier, later in pairwise(order)]
    in_order = [stamps[place] for place in order]
    step = commonest(steps) if steps else HOUR
    if step > _LONGEST_STEP:
        notes.add("The snapshots are more than 6 hours apart, so each counts as one hour.")
        step = HOUR
    else:
        _note_breaks(in_order, steps, step, notes)
    return Timeline(order, list(map(label, in_order)), step / HOUR)


def commonest(steps: Sequence[timedelta]) -> timedelta:
    """Of equally common ones, the shortest."""
    counts = Counter(steps)
    return min(counts, key=lambda step: (-counts[step], step))


def label(stamp: Stamp) -> str:
    """As in "2024-10-27 02:00 (again)"."""
    text = stamp.wall.isoformat(" ", "seconds" if stamp.wall.second else "minutes")
    return text + stamp.zone + " (again)" * stamp.is_repeat


def after_midnight(midnight: datetime, elapsed: timedelta, day_h: int) -> Stamp | None:
    """What the clock shows on a day of 23 or 25 hours. None if no clock changes on that day."""
    for zone in _zones():
        start, end = (
            (midnight + timedelta(days)).replace(tzinfo=zone).astimezone(UTC) for days in (0, 1)
        )
        if end - start == day_h * HOUR:
            shown = (start + elapsed).astimezone(zone)
            return Stamp(shown.replace(tzinfo=None, fold=0), is_repeat=bool(shown.fold))
    return None


def _zones() -> Iterator[ZoneInfo]:
    return map(ZoneInfo, _ZONES)


def _clock_moves(wall: datetime, by: timedelta) -> bool:
    """Whether some clock skips or repeats this time, or the hour that ends at it."""
    for zone in _zones():
        for moment in (wall, wall - HOUR):
            before, after = (moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
            if before is not None and after == before + by:
                return True
    return False


def _with_repeats_marked(stamps: Sequence[Stamp], refusal: Refusal) -> list[Stamp]:
    marked, seen = list(stamps), set()
    is_newest_first = stamps[0].wall > stamps[-1].wall
    for place in range(len(stamps))[:: -1 if is_newest_first else 1]:
        stamp = stamps[place]
        if stamp in seen:
            marked[place] = stamp._replace(is_repeat=True)
            if stamp.zone or marked[place] in seen or not _clock_moves(stamp.wall, -HOUR):
                cause = f"the time {label(stamp)} comes twice, and no clock goes back then"
                raise refusal(place, cause)
        seen.add(marked[place])
    return marked


def _instants(stamps: Sequence[Stamp]) -> list[datetime]:
    """Times that run on where the clock goes back. Where it goes forward unmarked, they skip."""
    last_repeats: dict[int, datetime] = {}
    for stamp in stamps:
        if stamp.is_repeat:
            year = stamp.wall.year
            last_repeats[year] = max(stamp.wall, last_repeats.get(year, stamp.wall))
    return [
        stamp.wall
        - timedelta(minutes=stamp.ahead_min)
        + HOUR * (stamp.is_repeat + sum(stamp.wall > last for last in last_repeats.values()))
        for stamp in stamps
    ]


def _note_breaks(
    stamps: Sequence[Stamp], steps: Sequence[timedelta], usual: timedelta, notes: Notes
) -> None:
    for (earlier, later), step in zip(pairwise(stamps), steps, strict=True):
        is_skipped = step == usual + HOUR and not (earlier.zone or later.zone)
        if is_skipped and _clock_moves(earlier.wall + usual, HOUR):
            notes.tally("The clock goes forward, which is no gap, before", label(later))
            continue
        if later.is_repeat and not earlier.is_repeat:
            notes.tally("The clock goes back, so both hours are assessed, at", label(later))
        if step > usual:
            span = f"{(step - usual) / HOUR:g} h from {label(_moved(earlier, usual))}"
            notes.tally("Gaps in the times, which are not assessed", span)
        elif step < usual:
            notes.tally(f"These come early, but count as {usual / HOUR:g} h too", label(later))
    if usual != HOUR:
        notes.add(f"Each snapshot counts as {usual / HOUR:g} h.")


def _moved(stamp: Stamp, by: timedelta) -> Stamp:
    return stamp._replace(wall=stamp.wall + by, is_repeat=False)
