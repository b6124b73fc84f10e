"""What every benchmark needs: its arguments, timing, peak memory and Markdown tables."""

import argparse
import multiprocessing
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

from gridrank.runtime.run import available_cores
from tests.support.cases import matpower_case

__all__ = [
    "hardware",
    "in_new_process",
    "is_quick",
    "matpower_case",
    "print_table",
    "timed",
    "verdict",
]

T = TypeVar("T")


def is_quick(description: str | None) -> bool:
    """Read the command line, which may ask for the short form."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="smaller cases, fewer repeats")
    return bool(parser.parse_args().quick)


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median time of `work` in seconds, and its last result."""
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        result = work()
        times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s), result


def in_new_process(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """Run a module-level function in a fresh process. Give its result and peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak_mb, work, arguments).result()


def _with_peak_mb(work: Callable[..., T], arguments: Sequence[object]) -> tuple[T, float]:
    result = work(*arguments)
    if sys.platform == "linux":  # there getrusage would count the parent's peak too
        return result, float(_proc_field("self/status", "VmHWM").split()[0]) * 1024 / 1e6

    import resource

    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _proc_field(file: str, name: str) -> str:
    lines = Path("/proc", file).read_text().splitlines()
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), "")


def hardware() -> str:
    """The machine, in a line."""
    processor = _proc_field("cpuinfo", "model name") if sys.platform == "linux" else ""
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{processor or platform.processor()}, {available_cores()} cores, {system}"


def verdict(met: bool) -> str:
    """The word for a target."""
    return "met" if met else "MISSED"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
