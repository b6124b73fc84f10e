"""Reading files: time beside powerio's, growth in each format, and the cost of a refusal."""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
import openpyxl
import powerio
import psutil

import gridload
from benchmarks.support import (
    hardware,
    in_new_process,
    is_quick,
    matpower_case,
    print_table,
    timed,
    verdict,
)
from gridload.formats.tables.writing import write_tables
from tests.api.test_limits import HUGE
from tests.support.server import running_server

CASES = ("case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k")
MOST_TIMES_POWERIO = 3.0
# From the smallest file to the largest, the cost of a megabyte may rise by this much.
MOST_GROWTH = 1.3
BUS_COUNTS = (7_000, 70_000)
MOST_REFUSAL_S, MOST_REFUSAL_MB = 10, 500
# By powerio's name for each format, the name of its file.
EMITTED = {
    "psse": "case.raw",
    "psse-rawx": "case.rawx",
    "pslf": "case.epc",
    "powerworld": "case.aux",
    "ucte": "case.uct",
    "pandapower-json": "pandapower.json",
    "pypsa-csv": "pypsa",
}


class Measured(NamedTuple):
    """One file's figures."""

    name: str
    file_mb: float
    ours_s: float
    powerio_s: float
    peak_mb: float


def measure(name: str, repeats: int) -> Measured:
    """Time both readers in turns, so that a busy moment hits both, and compare what they read."""
    path: Path = matpower_case(name)
    ours_s, powerio_s = [], []
    for _ in range(repeats):
        seconds, grid = timed(lambda: gridload.read(path))
        ours_s.append(seconds)
        seconds, network = timed(lambda: powerio.parse(path).value)
        powerio_s.append(seconds)
    branches = network.to_ppc()["branch"]
    ours = grid.branches
    if not np.array_equal(np.c_[ours.from_bus, ours.to_bus, ours.x_pu], branches[:, [0, 1, 3]]):
        raise SystemExit(f"the readers disagree on {name}")
    tracemalloc.start()
    gridload.read(path)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    file_mb = path.stat().st_size / 1e6
    return Measured(name, file_mb, float(np.median(ours_s)), float(np.median(powerio_s)), peak_mb)


def write_cases(folder: Path, bus_count: int) -> None:
    """A ring with chords, a load at each bus and a unit at every tenth, in every format."""
    buses = range(1, bus_count + 1)
    ends = [(bus, bus % bus_count + 1) for bus in buses] + [
        (bus, bus + 50) for bus in buses[:-50:3]
    ]
    matrices = {
        "bus": [
            f"{bus} {3 if bus == 1 else 1 + (bus % 10 == 1)} 10.5 2.5 0 0 1 1.01 0 220 1 1.1 0.9"
            for bus in buses
        ],
        "gen": [f"{bus} 105 0 99 -99 1.01 100 1 200 0" for bus in buses[::10]],
        "branch": [f"{a} {b} 0.001 0.0{a % 89 + 10} 0.02 250 0 0 0 0 1 -360 360" for a, b in ends],
    }
    folder.mkdir()
    tables = (f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in matrices.items())
    (folder / "case.m").write_text("mpc.version = '2';\nmpc.baseMVA = 100;\n" + "".join(tables))
    module = powerio.parse(folder / "case.m")
    for form, name in EMITTED.items():
        powerio.emit(module, form, folder / name)
    grid = gridload.read(folder / "case.m")
    write_tables(grid, folder / "tables")
    workbook, records = openpyxl.Workbook(write_only=True), {}
    for name, wanted in (("buses", "id load_mw"), ("branches", "from_bus to_bus x_pu rating_mva")):
        header, sheet = wanted.split(), workbook.create_sheet(name)
        rows = list(
            zip(*(getattr(getattr(grid, name), each).tolist() for each in header), strict=True)
        )
        records[name] = [dict(zip(header, row, strict=True)) for row in rows]
        for row in [header, *rows]:
            sheet.append(row)
    workbook.save(folder / "tables.xlsx")
    (folder / "tables.json").write_text(json.dumps(records))


def read_after(tiny: Path, path: Path | None) -> tuple[float, int]:
    """The CPU time and the buses of `path`, once a tiny file has loaded the reader."""
    grid = gridload.read(tiny)
    started_s = time.process_time()
    grid = gridload.read(path) if path else grid
    return time.process_time() - started_s, len(grid.buses)


def growth_rows(folder: Path, bus_counts: tuple[int, int], pattern: str) -> Iterator[list[str]]:
    """Each reading has a process of its own, whose peak counts above that of an idle one."""
    for bus_count in (100, *bus_counts):
        write_cases(folder / str(bus_count), bus_count)
    for tiny in sorted((folder / "100").glob(pattern)):
        _, idle_mb = in_new_process(read_after, tiny, None)
        costs = []
        for bus_count in bus_counts:
            path = folder / str(bus_count) / tiny.name
            (cpu_s, found), peak_mb = in_new_process(read_after, tiny, path)
            if found != bus_count:
                raise SystemExit(f"{path.name} has {found} buses, not {bus_count}")
            costs.append([cpu_s, peak_mb - idle_mb])
        (small_s, small_mb), (large_s, large_mb) = costs
        growth = np.divide(costs[1], costs[0]) * bus_counts[0] / bus_counts[1]
        yield [
            tiny.name,
            f"{small_s:.2f}, {large_s:.2f}",
            f"{small_mb:.0f}, {large_mb:.0f}",
            *(f"{each:.2f}×" for each in growth),
            verdict(growth.max() <= MOST_GROWTH),
        ]


def refusal_rows(folder: Path, kinds: list[str]) -> Iterator[list[str]]:
    """Send each huge request to a server with the default settings, and poll its health."""
    with (
        running_server(folder) as server,
        ThreadPoolExecutor(1) as pool,
        httpx.Client(base_url=server.url, timeout=60, trust_env=False) as other,
    ):
        server.upload("case", demo="ieee118")
        process = psutil.Process(server.pid)
        idle_bytes = process.memory_info().rss
        for kind in kinds:
            method, make, limit = HUGE[kind]
            body, path = make(), "/v1/jobs" if method == "POST" else "/v1/grids/case"
            sent = pool.submit(timed, partial(server.client.request, method, path, content=body))
            health_s, peak_bytes = 0.0, 0
            while not peak_bytes or not sent.done():
                health_s = max(health_s, timed(lambda: other.get("/healthz").raise_for_status())[0])
                peak_bytes = max(peak_bytes, process.memory_info().rss)
                wait([sent], 0.005)
            (seconds, reply), peak_mb = sent.result(), (peak_bytes - idle_bytes) / 1e6
            is_named = reply.status_code == 413 and limit in reply.text
            yield [
                kind,
                f"{len(body) / 1e6:.1f}",
                f"{seconds:.2f}",
                f"{peak_mb:.0f}",
                f"{health_s:.3f}",
                verdict(is_named and seconds <= MOST_REFUSAL_S and peak_mb <= MOST_REFUSAL_MB),
            ]


def main() -> None:
    """Print the figures and the targets."""
    is_short = is_quick(__doc__)
    repeats = 3 if is_short else 9
    gridload.read(matpower_case("case9"))  # imports are not reading
    results = [measure(name, repeats) for name in CASES]
    print_table(
        f"Reading a MATPOWER file (median of {repeats}; {hardware()})",
        ["Case", "File, MB", "gridrank, s", "powerio, s", "Ratio", "Peak allocated, MB"],
        (
            [
                each.name,
                f"{each.file_mb:.1f}",
                f"{each.ours_s:.3f}",
                f"{each.powerio_s:.3f}",
                f"{each.ours_s / each.powerio_s:.2f}×",
                f"{each.peak_mb:.0f}",
            ]
            for each in results
        ),
    )
    small, large = results[0], results[-1]
    larger = large.file_mb / small.file_mb
    targets = {
        "Time over powerio's, worst case": (
            max(each.ours_s / each.powerio_s for each in results),
            MOST_TIMES_POWERIO,
        ),
        "Time a MB, 70k over 10k": (large.ours_s / small.ours_s / larger, MOST_GROWTH),
        "Memory a MB, 70k over 10k": (large.peak_mb / small.peak_mb / larger, MOST_GROWTH),
    }
    print_table(
        "Reading targets",
        ["Measure", "Result", "At most", "Target"],
        (
            [name, f"{got:.2f}×", f"{most:g}×", verdict(got <= most)]
            for name, (got, most) in targets.items()
        ),
    )
    counts = (2_000, 7_000) if is_short else BUS_COUNTS
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Growth from {counts[0]:,} to {counts[1]:,} buses (at most {MOST_GROWTH}×)",
            ["File", "CPU, s", "Peak above idle, MB", "Time a bus", "Memory a bus", "Target"],
            growth_rows(Path(folder), counts, "tables" if is_short else "*"),
        )
        print_table(
            f"Requests past a limit (at most {MOST_REFUSAL_S} s and {MOST_REFUSAL_MB} MB)",
            ["Request", "Body, MB", "s", "Peak above idle, MB", "Slowest /healthz, s", "Target"],
            refusal_rows(Path(folder), list(HUGE)[2:4] if is_short else list(HUGE)),
        )


if __name__ == "__main__":
    main()
