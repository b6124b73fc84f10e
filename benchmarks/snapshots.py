"""A real year of case_ACTIVSg200: its time and memory, sampled hours, and runs that are killed."""

import multiprocessing
import random
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import gridload
import gridrank
from benchmarks.grids import duration, grid_named
from benchmarks.support import hardware, is_quick, matpower_case, print_table, timed
from gridload.series.model import Snapshots

CASE = "ACTIVSg200"
VIEWS = ("hours", "elements", "contingencies", "violations")


def year_of(case: str) -> Snapshots:
    """MATPOWER's hourly loads for one of its synthetic grids."""
    return gridload.read_snapshots(grid_named(f"case_{case}"), matpower_case(f"scenarios_{case}"))


def some_hours(year: Snapshots, span: slice) -> Snapshots:
    """A part of a series in which no value is missing."""
    columns = ("times", "duration_h", "values")
    return replace(year, **{name: getattr(year, name)[span] for name in columns})


def assess_and_watch(year: Snapshots) -> tuple[gridrank.SnapshotAssessment, list[float]]:
    """The result, and after each block the MB of this process and those that it started."""
    own, sizes_mb = psutil.Process(), []

    def weigh(*_: int) -> None:
        sizes_mb.append(sum(each.memory_info().rss for each in (own, *own.children())) / 1e6)

    return gridrank.assess(year.grid, snapshots=year, progress=weigh), sizes_mb


def grids_by_hand(grid: gridrank.Grid, hours: list[int]) -> Iterator[gridrank.Grid]:
    """From the change table's text, without its reader."""
    text = matpower_case(f"scenarios_{CASE}").read_text()
    for hour in hours:
        load_mw = grid.buses.load_mw.copy()
        for zone, total_mw in re.findall(rf"\n\t{hour}\t0\t\w+\t(\d)\t\w+\tCT_REP\t(.+);", text):
            inside = grid.buses.zone == zone
            load_mw[inside] *= float(total_mw) / load_mw[inside].sum()
        yield replace(grid, buses=grid.buses.replace(load_mw=load_mw))


def against_single_calls(result: gridrank.SnapshotAssessment, count: int) -> list[object]:
    """Hours at random, and the ten worst."""
    hours = random.Random(0).sample(range(1, result.snapshots + 1), count)
    hours = sorted({*hours, *(row.hour for row in result.view("hours", 10))})
    elements: dict[int, set[str]] = {hour: set() for hour in hours}
    for row in result.view("violations"):
        elements.get(row.hour, set()).add(row.element)
    differing, errors, times_s = 0, [], []
    for hour, grid in zip(hours, grids_by_hand(grid_named(f"case_{CASE}"), hours), strict=True):
        time_s, single = timed(partial(gridrank.assess, grid, threads=1))
        row, found = result.items[hour - 1], [*single.base.violations, *single.view("violations")]
        counts = tuple(getattr(row, status) for status in single.counts._fields)
        own = (single.counts, single.base.status, {each.element for each in found})
        differing += (counts, row.base_status, elements[hour]) != own
        states = [single.base, *(each for each in single if each.status != "unsolved")]
        errors += [
            row.severity - max((each.severity for each in found), default=0),
            row.max_loading - max(each.max_loading for each in states),
            row.min_voltage_pu - min(each.min_voltage_pu for each in states),
        ]
        times_s.append(time_s)
    return [len(hours), differing, f"{np.abs(errors).max():.0e}", duration(np.mean(times_s))]


def _assess_until_killed(hour_count: int, checkpoint: Path, has_begun) -> None:
    hours, steps_s = some_hours(year_of(CASE), slice(hour_count)), []

    def tell(*step: int) -> None:
        steps_s.append(time.monotonic())
        if steps_s[-1] - steps_s[0] > 1:  # a kill before the first commit would prove nothing
            has_begun.set()

    gridrank.assess(hours.grid, snapshots=hours, checkpoint=checkpoint, progress=tell)


def after_kills(year: Snapshots, hour_count: int, kill_count: int) -> list[object]:
    """Each run is killed outright at a random moment of its work."""
    spawn, chance, kills = multiprocessing.get_context("spawn"), random.Random(0), 0
    hours = some_hours(year, slice(hour_count))
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder, "hours.sqlite3")
        for _ in range(kill_count):
            has_begun = spawn.Event()
            run = spawn.Process(
                target=_assess_until_killed, args=(hour_count, checkpoint, has_begun)
            )
            run.start()
            while run.is_alive() and not has_begun.wait(0.1):
                pass
            time.sleep(chance.uniform(0, 2))
            kills += run.is_alive()
            run.kill()
            run.join()
        resumed = gridrank.assess(hours.grid, snapshots=hours, checkpoint=checkpoint)
        whole = gridrank.assess(hours.grid, snapshots=hours, threads=1)
        is_same = all(resumed.view(of).items == whole.view(of).items for of in VIEWS)
    assert 0 < resumed.resumed < hour_count, "no run was killed amid its work"
    assert is_same, "a resumed run gave other bits"
    return [f"{hour_count:,}", kills, f"{resumed.resumed:,}", "the same"]


def main() -> None:
    """The short form takes the first ten days."""
    quick = is_quick(__doc__)
    print(hardware())
    gridrank.assess(grid_named(f"case_{CASE}"))
    whole_year = year_of(CASE)
    year = some_hours(whole_year, slice(240 if quick else None))
    result, sizes_mb = assess_and_watch(year)
    memory = [f"{sizes_mb[int(share * (len(sizes_mb) - 1))]:.0f} MB" for share in (0.1, 0.5, 1)]
    outages = sum(sum(result.items.columns()[status]) for status in result.counts._fields)
    times = map(duration, (result.elapsed_s, result.elapsed_s / len(year)))
    print_table(
        f"The year of case_{CASE}, on every core",
        ["Hours", "Outages", "Time", "An hour", "Memory at 10%", "At 50%", "At the end"],
        [[f"{len(year):,}", f"{outages:,}", *times, *memory]],
    )
    print(f"\n{result.counts}")
    print_table(
        "Against single calls",
        ["Hours", "With another status or element", "Largest difference", "A single call"],
        [against_single_calls(result, 5 if quick else 200)],
    )
    print_table(
        "Killed and resumed, against one run on one thread",
        ["Hours", "Kills", "Hours found done", "Bits"],
        [after_kills(whole_year, *((720, 1) if quick else (1440, 4)))],
    )


if __name__ == "__main__":
    main()
