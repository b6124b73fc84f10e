"""The rules of a .con file, such as SINGLE BRANCH IN SUBSYSTEM, which stand for many outages."""

import re
from itertools import combinations
from math import comb

import numpy as np

from gridload.errors import InputError
from gridrank.contingency_files.builder import ListBuilder, quoted
from gridrank.contingency_files.psse.statements import Statement
from gridrank.contingency_files.psse.subsystems import BRANCHES, REGION, TIES, Subsystems

KEYWORDS = ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL")

_MOST_CONTINGENCIES = 250_000
_BRANCHES, _TIES = re.compile(BRANCHES), re.compile(TIES)
_AT_BUSES = re.compile(rf"(UNIT|MACHINE|GENERATOR|BUS)(?: OUTAGE)? (?:IN|FROM) ({REGION})")
_ADVICE = (
    ". gridrank reads SINGLE or DOUBLE, then BRANCH IN, TIE FROM, UNIT IN or BUS IN, then a "
    "subsystem, areas, buses or a kV range"
)


class Rules:
    """Expands rules into a list, over what is in service. Each outage comes once."""

    def __init__(self, builder: ListBuilder, subsystems: Subsystems) -> None:
        self.skipped: set[int] = set()
        """The elements that SKIP blocks keep out of later rules."""
        self._builder = builder
        self._subsystems = subsystems
        self._numbering = builder.lookup.numbering
        self._made: set[tuple[int, ...]] = set()
        self._tried = 0

    def add(self, rule: Statement) -> None:
        """Add its outages, each named after its elements."""
        keyword, _, target = rule.words.partition(" ")
        elements = self._elements(target) if keyword in ("SINGLE", "DOUBLE") else None
        if elements is None:
            raise rule.not_understood(_ADVICE)
        elements = [element for element in elements if element not in self.skipped]
        order = 1 if keyword == "SINGLE" else 2
        self._tried += comb(len(elements), order)
        if self._tried > _MOST_CONTINGENCIES:
            raise InputError(
                f"with {quoted(rule.text)} the rules pass the limit of {_MOST_CONTINGENCIES:,} "
                "contingencies. For all pairs, use order 2 with outage_subsystems"
            )
        for group in combinations(elements, order):
            if group not in self._made:
                self._made.add(group)
                outage = self._numbering.contingency(group)
                self._builder.begin(outage.label, rule.line).parts.append(outage)

    def _elements(self, target: str) -> list[int] | None:
        numbering, grid = self._numbering, self._numbering.grid
        if found := _AT_BUSES.fullmatch(target):
            inside = self._subsystems.region(found[2])
            if found[1] == "BUS":
                rows = numbering.first_bus + np.flatnonzero(inside & grid.buses.in_service)
            else:
                is_chosen = inside[grid.generator_bus_index] & grid.live_generators
                rows = numbering.first_generator + np.flatnonzero(is_chosen)
            return list(rows.tolist())
        if found := _BRANCHES.fullmatch(target):
            is_chosen = self._subsystems.branches_in(found[1], bool(found[2]))
        elif found := _TIES.fullmatch(target):
            is_chosen = self._subsystems.ties(*found.groups())
        else:
            return None
        return list(np.unique(numbering.of_branch[is_chosen & grid.live_branches]).tolist())
