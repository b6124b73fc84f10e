"""The columns of a result that say what trips, and what is cut off."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridrank.contingency.outages import KINDS, Numbering, Outages

_SINGLES = ("branches", "generators")  # the kinds that are common enough to name in bulk


def outage_columns(
    numbering: Numbering, outages: Outages, labels: Sequence[str] | None, chosen: Array
) -> dict[str, Array]:
    """`outage`, and a tuple for each of the `KINDS`. Without `labels`, an outage is one element."""
    columns = {field: objects([()] * len(chosen)) for field in ("outage", *KINDS)}
    element = np.full(len(chosen), -1) if labels else outages.element[chosen]
    is_left = np.ones(len(chosen), np.bool_)
    firsts = (0, numbering.first_generator, numbering.first_bus)
    for kind, word, first, end in zip(
        _SINGLES, ("", "generator "), firsts, firsts[1:], strict=False
    ):
        if len(own := np.flatnonzero((element >= first) & (element < end))):
            names = numbering.names(kind)[element[own] - first]
            columns["outage"][own], columns[kind][own] = word + names, objects(zip(names))
            is_left[own] = False
    for place in np.flatnonzero(is_left).tolist():
        label = labels[chosen[place]] if labels else ""
        trips = numbering.contingency(outages.elements([chosen[place]]), label)
        columns["outage"][place] = trips.label
        for kind, rows in zip(KINDS, trips[1:], strict=True):
            if rows:
                columns[kind][place] = tuple(numbering.names(kind)[list(rows)])
    return columns


def name_tuples(rows: Array, ends: Ints, counts: Ints, names: Array) -> Array:
    """For each case, the names of the `counts` of `rows` that come before its end."""
    stops = np.cumsum(counts, dtype=np.int64)
    named = tuple(names[rows[np.repeat(ends - stops, counts) + np.arange(counts.sum())]])
    spans = map(slice, (stops - counts).tolist(), stops.tolist())
    return np.fromiter(map(named.__getitem__, spans), object, len(counts))


def whole_ranks(rank: Floats) -> Array:
    """Ranks as integers, and None for infinity."""
    ranks, is_ranked = objects([None] * len(rank)), np.isfinite(rank)
    ranks[is_ranked] = rank[is_ranked].astype(np.int64)
    return ranks


def objects(values: Iterable[object]) -> Array:
    """A column of these, tuples too."""
    return np.fromiter(values, object)
