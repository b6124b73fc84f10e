"""What a column's name stands for: `load 5`, `area 2 scale`, `generator 10:1 status`."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridload.arrays import Ints
from gridload.elements import number_circuits
from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.notes import listing, shortened
from gridload.grid import Grid
from gridload.labels import Finder, generator_labels

_WORDS = {
    "bus": "bus node 母线",
    "area": "area region 区域",
    "zone": "zone",
    "hvdc": "hvdc link",
    "branch": "branch line transformer",
    "load": "load loads demand pd 负荷",
    "generation": "generator generators gen unit generation output dispatch pg 出力",
    "load mvar": "qd",
    "generation mvar": "qg",
    "mw": "mw mwh",
    "mw thousandth": "kw",
    "mw thousand": "gw",
    "mvar": "mvar q reactive",
    "mvar thousandth": "kvar",
    "scale": "scale scaling factor multiplier pu",
    "scale hundredth": "% percent pct",
    "status": "status in_service online",
    "max_mw": "max pmax",
    "min_mw": "min pmin",
    "voltage_pu": "voltage vg",
    "": "total system value p power active set of",
}
_MEANING = {word: meaning.split() for meaning, words in _WORDS.items() for word in words.split()}
_ANY_WORD = "|".join(sorted(_MEANING, key=len, reverse=True))
_BETWEEN = r"[\s_:./()\[\],#=]*"
_FIRST_WORD = re.compile(rf"{_BETWEEN}({_ANY_WORD})(?![a-z]){_BETWEEN}-?")
_LAST_WORD = re.compile(rf"{_BETWEEN}(?<![a-z])({_ANY_WORD}){_BETWEEN}$")
_KINDS = ("bus", "area", "zone", "hvdc", "branch")
_QUANTITIES = ("status", "max_mw", "min_mw", "voltage_pu", "scale", "mvar", "mw")
_GAINS = {"thousandth": 1e-3, "hundredth": 1e-2, "thousand": 1e3}
_OFFERED = {
    "load": ("mw", "mvar", "scale"),
    "generation": ("mw", "scale"),
    "generator": _QUANTITIES,
    "hvdc": ("mw", "status"),
    "branch": ("status",),
}
_EXAMPLES = "Name columns as in: scale, load 5, area 2, generator 10:1, generator 10:1 status"


class Target(NamedTuple):
    """What one column sets.

    Attributes:
        kind: What it names: "grid", "generator", or one of the `_KINDS`.
        rows: Of the buses in it, or else of its own table.
        of: "load" or "generation" for a set of buses, and otherwise its kind.
        gain: Brings its values to MW, Mvar or a factor. 0 if its name gives no unit.
    """

    header: str
    kind: str
    rows: Ints
    of: str
    quantity: str
    gain: float


class _Reading(NamedTuple):
    """A header as a name and the meanings of the words around it, with all that has that name."""

    header: str
    words: frozenset[str]
    found: dict[str, Ints]


def find_targets(grid: Grid, headers: Sequence[str], places: Sequence[Place]) -> list[Target]:
    """One for each header. Names that the grid lacks are refused together."""
    names = _Names(grid)
    readings = [names.reading(header) for header in headers]
    kinds = _kinds(readings, places[0])
    if unknown := [at for at, each in enumerate(readings) if kinds[at] not in each.found]:
        listed = listing(repr(shortened(headers[at])) for at in unknown)
        hints = names.hints(readings[unknown[0]].words)
        raise places[unknown[0]].error(f"{grid.name} has nothing named {listed}. {hints}")
    return list(map(_target, readings, kinds, places))


def _kinds(readings: Sequence[_Reading], place: Place) -> list[str]:
    """Names without a word for their kind are all buses, all areas or all zones."""
    kinds = [next(iter(each.found), "") for each in readings]
    open_ones = defaultdict(list)
    for at, each in enumerate(readings):
        if kinds[at] in ("bus", "area", "zone") and kinds[at] not in each.words:
            open_ones["generation" in each.words].append(at)
    for own in open_ones.values():
        fitting = [kind for kind in _KINDS if all(kind in readings[at].found for at in own)]
        header = readings[own[0]].header
        if fitting[:2] == ["bus", "area"] and not readings[own[0]].words:
            raise place.error(
                f"{header!r} may be a bus or an area. Write 'bus {header}' or 'area {header}'"
            )
        for at in own:
            kinds[at] = fitting[0] if fitting else "bus"
    return kinds


def _target(reading: _Reading, kind: str, place: Place) -> Target:
    words, of = reading.words, kind
    if kind not in _OFFERED:
        of = "generation" if "generation" in words else "load"
    quantity = next((each for each in _QUANTITIES if each in words), "mw")
    if quantity not in _OFFERED[of] or {"load", "generation"} <= words:
        known = ", ".join(_OFFERED[of])
        raise place.error(f"{reading.header!r} cannot be set. A {of} takes: {known}")
    gain = next((_GAINS[word] for word in _GAINS if word in words), float(quantity in words))
    return Target(reading.header, kind, reading.found[kind], of, quantity, gain)


def _plain(text: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def _splits(header: str) -> Iterator[tuple[str, frozenset[str]]]:
    """Each way to take known words off both ends, from the longest name that is left."""
    splits: list[tuple[str, frozenset[str]]] = []
    rest, words = _plain(header[:200]), frozenset[str]()
    while True:
        splits.append((rest, words))
        name, more = rest, words
        while last := _LAST_WORD.search(name):
            name, more = name[: last.start()], more.union(_MEANING[last[1]])
            splits.append((name, more))
        if not (first := _FIRST_WORD.match(rest)):
            return iter(sorted(splits, key=lambda split: -len(split[0])))
        rest, words = rest[first.end() :], words.union(_MEANING[first[1]])


class _Names:
    """Finds rows by their ids, and else by a name that only one of them has."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._finder = grid, Finder(grid)

    def reading(self, header: str) -> _Reading:
        words = frozenset[str]()
        for name, words in _splits(header):
            if not name and header.strip() and words.isdisjoint(_KINDS):
                return _Reading(header, words, {"grid": np.arange(len(self._grid.buses))})
            kinds = [kind for kind in _KINDS if kind in words] or ["bus", "area", "zone", "branch"]
            if "load" not in words and words.isdisjoint(_KINDS):
                kinds.insert(0 if "generation" in words else 1, "generator")
            name = re.sub(r"^(\d+)\.0$", r"\1", name)
            if found := {kind: rows for kind in kinds if len(rows := self._rows(kind, name))}:
                return _Reading(header, words, found)
        return _Reading(header, words, {})

    def hints(self, words: frozenset[str]) -> str:
        if words.isdisjoint(("area", "zone")):
            return _EXAMPLES
        areas, zones = (listing(self._index[kind]) or "none" for kind in ("area", "zone"))
        return f"Its areas are: {areas}. Its zones are: {zones}"

    def _rows(self, kind: str, name: str) -> Ints:
        if kind != "branch":
            return np.array(self._index[kind].get(name, ()), np.int64)
        for label in (name, name.upper()):
            with suppress(InputError):
                return np.array([self._finder.labelled_branch(label)])
        return np.array(self._index[kind].get(name, ()), np.int64)

    @cached_property
    def _index(self) -> dict[str, dict[str, list[int]]]:
        grid, buses, links = self._grid, self._grid.buses, self._grid.hvdc_links
        ends = [f"{one}-{other}" for one, other in zip(links.from_bus, links.to_bus, strict=True)]
        circuits = number_circuits(links.from_bus, links.to_bus)
        link_labels = map(":".join, zip(ends, circuits, strict=True))
        units = grid.generators
        return {
            "bus": _unique(buses.name, buses.id),
            "area": _grouped(buses.area),
            "zone": _grouped(buses.zone),
            "generator": _unique(units.name, units.source_id, generator_labels(grid)),
            "hvdc": _unique(links.name, ends, link_labels),
            "branch": _unique(grid.branches.name, grid.branches.source_id),
        }


def _grouped(names: Iterable[object]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[_plain(name)].append(row)
    return {name: own for name, own in rows.items() if name}


def _unique(*columns: Iterable[object]) -> dict[str, list[int]]:
    """A later column's names go before those of an earlier one."""
    groups = (_grouped(column).items() for column in columns)
    return {name: rows for group in groups for name, rows in group if len(rows) == 1}
