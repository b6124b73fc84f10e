"""Assesses every snapshot of a series, a block at a time, through a checkpoint."""

import logging
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridload.grid import Grid
from gridrank.runtime.options import declared
from gridrank.runtime.processes import Processes
from gridrank.runtime.run import Run
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.assess.result import Counts
from gridrank.studies.assess.verdicts import UNSOLVED
from gridrank.studies.flow.model import idle_notes
from gridrank.studies.snapshots.checkpoint import Checkpoint, fingerprint, open_checkpoint
from gridrank.studies.snapshots.hours import assess_block
from gridrank.studies.snapshots.notes import snapshot_notes
from gridrank.studies.snapshots.options import SnapshotOptions
from gridrank.studies.snapshots.plan import Plan, plan_of
from gridrank.studies.snapshots.records import Block
from gridrank.studies.snapshots.result import SnapshotAssessment
from gridrank.studies.snapshots.rows import Tables

_log = logging.getLogger("gridrank")

# With few blocks for each thread, a snapshot this large keeps them busier by its outages.
_LARGE_BUS_READINGS = 3_000_000
_FEW_BLOCKS_PER_THREAD = 3
# Below this, so much of a snapshot's time is Python's that threads would wait for each other.
_MOSTLY_KERNELS_BUS_READINGS = 30_000_000
_LEAST_WORK_OF_A_PROCESS_S = 4.0  # it takes about a second to start


def snapshots_on(grid: Grid, options: SnapshotOptions, run: Run) -> SnapshotAssessment:
    """Assess the snapshots on a run that is already open."""
    started_s = time.perf_counter()
    plan = plan_of(grid, options)
    checkpoint = open_checkpoint(options.checkpoint, _fingerprint(plan))
    try:
        resumed = _fill(checkpoint, plan, run)
        tables = Tables(plan, checkpoint)
        checkpoint.finish()
    except BaseException:
        checkpoint.close()
        raise
    of, hours = options.of or "hours", tables.hours
    rows, total = tables.rows(of, options.top)
    notes = (
        *plan.snapshots.notes,
        *snapshot_notes(hours, plan.snapshots.times, tables.reasons, plan.options),
        *(idle_notes(grid, plan.without) if plan.without else ()),
        *tables.notes,
    )
    return SnapshotAssessment(
        items=rows,
        grid=grid.name,
        synthetic=grid.synthetic,
        total=total,
        threads=run.threads,
        notes=notes,
        of=of,
        model="dc" if options.dc else "ac",
        slack=options.slack,
        reactive_limits=options.reactive_limits,
        without=options.without,
        rating=options.rating,
        threshold=options.threshold,
        snapshots=len(hours),
        hours=round(float(plan.snapshots.duration_h.sum()), 9),
        counts=Counts(*np.bincount(hours["status"], minlength=len(Counts._fields)).tolist()),
        without_base_solution=int((hours["base_status"] == UNSOLVED).sum()),
        not_assessed=int((~tables.is_solved & (hours["status"] != UNSOLVED)).sum()),
        resumed=resumed,
        _tables=tables,
        elapsed_s=time.perf_counter() - started_s,
    )


def _fingerprint(plan: Plan) -> str:
    series, grid = plan.snapshots, plan.snapshots.grid
    plain = (each.name for each in declared(AssessOptions) if each.metavar != "FILE")
    return fingerprint(
        (grid.name, grid.base_mva, grid.buses, grid.branches, grid.generators, grid.hvdc_links),
        (series.duration_h, series.values, series.changes, series.missing),
        [getattr(plan.options, name) for name in plain],
        (plan.without, plan.monitoring, plan.cases, plan.labels, plan.block_size),
    )


def _fill(checkpoint: Checkpoint, plan: Plan, run: Run) -> int:
    """Add the blocks that it lacks, and give the number of snapshots that it had."""
    first, count = checkpoint.block_count(), len(plan.snapshots)
    had = min(first * plan.block_size, count)
    if had:
        _log.info(f"{had:,} of {count:,} snapshots are done already, in {checkpoint.path}.")
    elif checkpoint.path is None and plan.block_count > 1:
        _log.info("No checkpoint can be kept in the data folder, so a stopped run starts anew.")
    run.report(had, count)
    with closing(_blocks(plan, first, replace(run, progress=None))) as blocks:
        for number, block in enumerate(blocks, start=first):
            checkpoint.add(number, block)
            run.report(plan.hours_of(number).stop, count)
    return had


class _Work(NamedTuple):
    plan: Plan
    first: int
    run: Run


def _blocks(plan: Plan, first: int, run: Run) -> Generator[Block, None, None]:
    """Spread the blocks, or else each snapshot's outages. The bits are the same."""
    count = plan.block_count - first
    if plan.bus_readings > _LARGE_BUS_READINGS and count < _FEW_BLOCKS_PER_THREAD * run.threads:
        yield from (assess_block(plan, first + unit, run) for unit in range(count))
        return
    inner = Run(cancel=run.cancel if run.workers is None else None)
    if count and run.workers is None and plan.bus_readings < _MOSTLY_KERNELS_BUS_READINGS:
        # The first block also compiles the kernels once for all, and shows what the rest will cost.
        started_s = time.thread_time()
        yield assess_block(plan, first, inner)
        first, count = first + 1, count - 1
        worthwhile = int((time.thread_time() - started_s) * count / _LEAST_WORK_OF_A_PROCESS_S)
        if (process_count := min(run.threads, worthwhile, count)) > 1:
            run, inner = replace(run, workers=Processes(process_count)), Run()
        elif plan.bus_readings <= _LARGE_BUS_READINGS:
            run = replace(run, threads=1)
    if count:
        yield from run.map(_assess_unit, _Work(plan, first, inner), count)


def _assess_unit(work: _Work, unit: int) -> Block:
    return assess_block(work.plan, work.first + unit, work.run)
