"""`compare`: who rose and who fell between two rankings."""

import time
from collections import defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Floats, Ints
from gridload.errors import OptionError
from gridrank.runtime.options import (
    Element,
    FlowSource,
    Weight,
)
from gridrank.runtime.sorting import highest_first
from gridrank.studies.options import Change, CompareOptions, ComparisonOrder
from gridrank.studies.rank import Ranking
from gridrank.studies.results import Result, Rows

# Rankings take scores that agree to 9 digits for equal.
_SAME_SCORE = 1e-9


class BusChange(NamedTuple):
    """A bus in two rankings. A positive `rank_change` means that it rose."""

    bus: int | str
    change: Change
    rank: int | None
    base_rank: int | None
    rank_change: int | None
    score: float | None
    base_score: float | None
    score_change: float | None
    name: str


class CorridorChange(NamedTuple):
    """A corridor in two rankings."""

    from_bus: int | str
    to_bus: int | str
    change: Change
    rank: int | None
    base_rank: int | None
    rank_change: int | None
    score: float | None
    base_score: float | None
    score_change: float | None
    from_name: str
    to_name: str


class BranchChange(NamedTuple):
    """A branch in two rankings."""

    from_bus: int | str
    to_bus: int | str
    circuit: str
    change: Change
    rank: int | None
    base_rank: int | None
    rank_change: int | None
    score: float | None
    base_score: float | None
    score_change: float | None
    row: int
    from_name: str
    to_name: str


_ROW_TYPES: dict[Element, Any] = {
    "buses": BusChange,
    "corridors": CorridorChange,
    "branches": BranchChange,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(Result[Any]):
    """Each element of two rankings. The `base_` fields describe the first."""

    of: Element
    weight: Weight
    flow_source: FlowSource | None
    base_grid: str
    base_grid_version: int | None
    base_weight: Weight
    base_flow_source: FlowSource | None


def compare(
    base: Ranking,
    ranking: Ranking,
    *,
    by: ComparisonOrder = "change",
    change: Change | None = None,
    top: int | None = None,
) -> Comparison:
    """Show how each element moved from `base` to `ranking`.

    Elements are matched by their ids, so the two may come from different files. One that only
    `base` has is "removed", and one that it lacks is "added".

    Args:
        base: The ranking before. Both must be whole, of one kind of element, and scaled alike.
        ranking: The ranking after.
        by: "change" puts the largest changes of score first. "rank" keeps the order of `ranking`.
        change: Keep only those whose rank "rose", "fell" or stayed the "same", or the "added"
            or "removed" ones.
        top: Keep only this many rows.
    """
    started_s = time.perf_counter()
    CompareOptions(by=by, change=change, top=top)  # refuses a wrong one
    _check_comparable(base, ranking)
    columns = _joined(base, ranking)
    order = np.arange(len(columns["change"]))
    if by == "change":
        moved = np.nan_to_num(columns["score"]) - np.nan_to_num(columns["base_score"])
        order = highest_first(np.where(columns["score_change"] == 0, 0.0, np.abs(moved)))
    if change is not None:
        order = order[columns["change"][order] == change]
    ordered = {name: column[order] for name, column in columns.items()}
    earlier_notes = (f"In the base: {note}" for note in base.notes if note not in ranking.notes)
    return Comparison(
        items=Rows.from_columns(_ROW_TYPES[ranking.of], ordered)[:top],
        grid=ranking.grid,
        synthetic=ranking.synthetic or base.synthetic,
        grid_version=ranking.grid_version,
        total=len(order),
        threads=ranking.threads,
        notes=(*ranking.notes, *earlier_notes),
        of=ranking.of,
        weight=ranking.weight,
        flow_source=ranking.flow_source,
        base_grid=base.grid,
        base_grid_version=base.grid_version,
        base_weight=base.weight,
        base_flow_source=base.flow_source,
        elapsed_s=base.elapsed_s + ranking.elapsed_s + time.perf_counter() - started_s,
    )


def _check_comparable(base: Ranking, ranking: Ranking) -> None:
    for each in (base, ranking):
        if not isinstance(each, Ranking):
            raise TypeError(f"compare takes two rankings, not {type(each).__name__}")
        if len(each) < each.total:
            raise OptionError(
                "a ranking that was cut by top cannot be compared: what fell below the cut would "
                "seem removed. Give top to compare instead"
            )
    for option in ("of", "normalized", "per_capacity"):
        if (one := getattr(base, option)) != (other := getattr(ranking, option)):
            raise OptionError(f"the rankings differ in {option}: {one!r} and {other!r}")


def _joined(base: Ranking, ranking: Ranking) -> dict[str, Array]:
    """The rows of `ranking`, and then those that only `base` has."""
    old, new = base.items.columns(), ranking.items.columns()
    in_base = _places_in_base(old, new, ranking.of)
    removed = np.setdiff1d(np.arange(len(base)), in_base)
    in_base = np.concatenate([in_base, removed])
    in_new = np.concatenate([np.arange(len(ranking)), np.full(len(removed), -1)])
    columns = {
        name: np.concatenate([new[name], old[name][removed]])
        for name in _ROW_TYPES[ranking.of]._fields
        if name in new
    }
    score, base_score = _at(new["score"], in_new), _at(old["score"], in_base)
    noise = np.abs(score - base_score) <= _SAME_SCORE * score
    risen = in_base - in_new
    cases = [in_base < 0, in_new < 0, risen > 0, risen < 0]
    return columns | {
        "change": np.select(cases, ["added", "removed", "rose", "fell"], "same").astype(object),
        "rank": _or_none(in_new + 1, in_new < 0),
        "base_rank": _or_none(in_base + 1, in_base < 0),
        "rank_change": _or_none(risen, (in_base < 0) | (in_new < 0)),
        "score": score,
        "base_score": base_score,
        "score_change": np.where(noise, 0.0, score - base_score),
    }


def _places_in_base(old: dict[str, Array], new: dict[str, Array], of: Element) -> Ints:
    """Where each element stands in the base, or -1.

    Two circuits may share an id, so those in the same row of their grids are paired first.
    """
    places = np.full(len(new["rank"]), -1)
    old_keys, new_keys = _keys(old, of), _keys(new, of)
    passes = [(old_keys, new_keys)]
    if of == "branches":
        passes.insert(0, (_with_rows(old_keys, old["row"]), _with_rows(new_keys, new["row"])))
    for old_pass, new_pass in passes:
        unpaired: dict[Hashable, deque[int]] = defaultdict(deque)
        for place in np.setdiff1d(np.arange(len(old_pass)), places).tolist():
            unpaired[old_pass[place]].append(place)
        for place in np.flatnonzero(places < 0).tolist():
            if candidates := unpaired.get(new_pass[place]):
                places[place] = candidates.popleft()
    return places


def _keys(columns: dict[str, Array], of: Element) -> list[Hashable]:
    def texts(name: str) -> list[str]:
        return list(map(str, columns[name].tolist()))

    if of == "buses":
        return list(texts("bus"))
    ends = map(frozenset, zip(texts("from_bus"), texts("to_bus"), strict=True))
    return list(ends if of == "corridors" else zip(ends, texts("circuit"), strict=True))


def _with_rows(keys: list[Hashable], rows: Ints) -> list[Hashable]:
    return list(zip(keys, rows.tolist(), strict=True))


def _at(scores: Floats, places: Ints) -> Floats:
    """Place -1 gives NaN."""
    return np.append(scores, np.nan)[places]


def _or_none(numbers: Ints, absent: Array) -> Array:
    column = numbers.astype(object)
    column[absent] = None
    return column
