"""Keeps a screen's outcomes, on disk once they are many, and orders them worst first."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain

import numpy as np

from gridload.arrays import Array, Ints
from gridload.errors import LimitError
from gridrank.contingency.n1.outcomes import Outcomes, joined
from gridrank.contingency.outages import ISLANDING
from gridrank.studies.outage_names import name_tuples

IN_MEMORY_BYTES = 64_000_000
_CHUNK_ROWS = 100_000
_NOISE_BITS = 22  # of float64's 52, which leaves 9 significant digits


@dataclass(frozen=True, eq=False)
class Listing:
    """Outcomes as they were solved. `order` lists the cases worst first."""

    outcomes: Outcomes
    order: Ints
    overload_end: Ints
    cut_off_end: Ints

    def overloads(self, cases: Ints, names: Array) -> Array:
        """For each of these cases, the names of the branches that it overloads."""
        counts = self.outcomes.overload_count[cases]
        return name_tuples(self.outcomes.overloads, self.overload_end[cases], counts, names)

    def cut_off(self, cases: Ints, names: Array) -> Array:
        """For each of these cases, the names of the buses that it cuts off."""
        counts = self.outcomes.cut_off_count[cases]
        return name_tuples(self.outcomes.cut_off, self.cut_off_end[cases], counts, names)


def list_outcomes(parts: Iterable[Outcomes], top: int | None) -> Listing:
    """Keep one or more parts, or only as much of them as can be among the `top` worst."""
    outcomes = _stored(iter(parts)) if top is None else _worst(parts, top)
    return Listing(
        outcomes,
        _worst_first(outcomes)[:top],
        np.cumsum(outcomes.overload_count, dtype=np.int64),
        np.cumsum(outcomes.cut_off_count, dtype=np.int64),
    )


def _worst(parts: Iterable[Outcomes], top: int) -> Outcomes:
    held, count = [], 0
    for part in parts:
        held.append(part)
        count += len(part.members)
        if count > 2 * top + _CHUNK_ROWS:
            outcomes = joined(held)
            is_kept = np.zeros(count, np.bool_)
            is_kept[_worst_first(outcomes)[:top]] = True
            held, count = [outcomes.where(is_kept)], top
    return joined(held)


def _stored(parts: Iterator[Outcomes]) -> Outcomes:
    held, size_bytes = [], 0
    for part in parts:
        held.append(part)
        size_bytes += sum(column.nbytes for column in part)
        if size_bytes > IN_MEMORY_BYTES:
            try:
                return _spilled(held[0], chain(held, parts))
            except OSError as error:
                raise LimitError(
                    f"cannot keep the rows in {tempfile.gettempdir()}: {error.strerror}. "
                    "Ask for the top rows only, or set TMPDIR to a folder with room"
                ) from None
    return joined(held)


def _spilled(sample: Outcomes, parts: Iterable[Outcomes]) -> Outcomes:
    """Each column is a mapped file without a name, which goes when the last row does."""
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in sample]
        for part in parts:
            for file, column in zip(files, part, strict=True):
                file.write(column.tobytes())
        columns = []
        for file, like in zip(files, sample, strict=True):
            file.flush()
            flat = np.memmap(file, like.dtype, "r") if file.tell() else like
            columns.append(np.asarray(flat).reshape(-1, *like.shape[1:]))
        return Outcomes(*columns)


def _worst_first(outcomes: Outcomes) -> Ints:
    keys = np.empty(len(outcomes.members), np.int64)
    for start in range(0, len(keys), _CHUNK_ROWS):
        span = slice(start, start + _CHUNK_ROWS)
        keys[span] = _keys(outcomes.summaries[span], outcomes.overload_count[span])
    return np.argsort(keys, kind="stable")


def _keys(summaries: Array, overload_count: Array) -> Ints:
    """By status and then performance index. Splits that overload nothing go by the MW lost."""
    is_only_split = (summaries["status"] == ISLANDING) & (overload_count == 0)
    lost_mw = np.abs(summaries["load_lost_mw"]) + np.abs(summaries["generation_lost_mw"])
    severity = np.where(is_only_split, lost_mw, np.nan_to_num(summaries["performance_index"]))
    # The bits of a positive float rise with it.
    rounded = (severity.view(np.int64) + (1 << _NOISE_BITS - 1)) >> _NOISE_BITS
    keys: Ints = (2 * summaries["status"].astype(np.int64) + is_only_split << 56) - rounded
    return keys
