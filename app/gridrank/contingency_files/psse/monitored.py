"""PSS/E monitored element files (.mon)."""

import re
from collections.abc import Sequence

import numpy as np

from gridload.errors import InputError
from gridload.formats.notes import listing
from gridrank.contingency.selection import Monitoring
from gridrank.contingency_files.builder import Faults
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.psse.statements import (
    ID,
    NUMBER,
    Statement,
    bare,
    listed_branch,
    statements,
)
from gridrank.contingency_files.psse.subsystems import BRANCHES, REGION, TIES, Subsystems

_BLOCK = re.compile(rf"BRANCHES|LINES|SKIP(?: BRANCH(?:ES)?)?|INTERFACE ({ID})(?: .*)?")
_BRANCHES, _TIES = re.compile(BRANCHES), re.compile(TIES)
_VOLTAGE = re.compile(
    rf"VOLTAGE (RANGE|DEVIATION|LIMIT) (?:IN )?({REGION})(?: ({NUMBER}))?(?: ({NUMBER}))?"
)
_HIGHEST_PU = 2.0
_ADVICE = (
    ". gridrank reads MONITOR BRANCHES, BRANCH, TIES, ALL BRANCHES and VOLTAGE RANGE, DEVIATION "
    "or LIMIT, with buses by number"
)


def read(lines: Sequence[str], file: str, lookup: Lookup, subsystems: Subsystems) -> Monitoring:
    """All that the file monitors. Where statements overlap, the tightest limit holds."""
    reader, faults = _Reader(lookup, subsystems), Faults(file)
    block: Statement | None = None
    for statement in statements(lines):
        words = statement.words.removeprefix("MONITOR ")
        with faults.at(statement.line):
            if words == "END":
                block = None
            elif block is None and (found := _BLOCK.fullmatch(words)):
                block = statement._replace(words=words.partition(" ")[0])
                reader.interfaces += [bare(found[1])] if found[1] else []
            elif block is None or block.words != "INTERFACE":
                is_skipped = block is not None and block.words == "SKIP"
                reader.add(statement._replace(words=words), is_skipped)
    if block is not None:
        raise InputError(f"the {block.words} block has no END", file, block.line)
    faults.check()
    return reader.finish(file)


class _Reader:
    def __init__(self, lookup: Lookup, subsystems: Subsystems) -> None:
        self.interfaces: list[str] = []
        self._lookup = lookup
        self._subsystems = subsystems
        self._branches, self._skipped = np.zeros((2, len(lookup.grid.branches)), np.bool_)
        self._buses = np.zeros(len(lookup.grid.buses), np.bool_)
        self._low_pu, self._high_pu, self._drop_pu = np.full((3, len(self._buses)), np.nan)
        self._has_rises = False

    def add(self, statement: Statement, is_skipped: bool) -> None:
        words, branches = statement.words, self._skipped if is_skipped else self._branches
        if named := listed_branch(words, self._lookup):
            branches[list(named.branches)] = True
        elif words in ("ALL BRANCHES", "ALL LINES"):
            branches[:] = True
        elif found := _BRANCHES.fullmatch(words):
            branches |= self._subsystems.branches_in(found[1], bool(found[2]))
        elif found := _TIES.fullmatch(words):
            branches |= self._subsystems.ties(*found.groups())
        elif (found := _VOLTAGE.fullmatch(words)) and not is_skipped:
            kind, region, *limits = found.groups()
            self._add_voltage(kind, region, [float(limit) for limit in limits if limit])
        else:
            raise statement.not_understood(_ADVICE)

    def _add_voltage(self, kind: str, region: str, limits_pu: list[float]) -> None:
        if bool(limits_pu) == (kind == "LIMIT"):
            raise InputError(f"VOLTAGE {kind} takes {'no' if limits_pu else 'one or two'} numbers")
        if max(limits_pu, default=0) > _HIGHEST_PU:
            raise InputError(f"voltages are in per unit, and {max(limits_pu):g} cannot be")
        rows = np.flatnonzero(self._subsystems.region(region))
        self._buses[rows] = True
        first, second, *_ = *limits_pu, np.nan, np.nan
        if kind == "RANGE":
            if first >= second:
                raise InputError("a voltage range must start with its lower end")
            self._low_pu[rows] = np.fmax(self._low_pu[rows], first)
            self._high_pu[rows] = np.fmin(self._high_pu[rows], second)
        elif kind == "DEVIATION":
            self._drop_pu[rows] = np.fmin(self._drop_pu[rows], first or np.nan)
            self._has_rises |= second > 0

    def finish(self, file: str) -> Monitoring:
        branches = self._branches & ~self._skipped
        if not (branches.any() or self._buses.any()):
            raise InputError("it monitors no branch and no voltage of this grid", file)
        notes, voltage_notes = [], []
        if self.interfaces:
            notes.append(f"The interfaces of {file} are not watched: {listing(self.interfaces)}.")
        if not self._buses.any():
            voltage_notes.append(f"{file} monitors no voltage, so no voltage violation can show.")
        if self._has_rises:
            voltage_notes.append(f"Of the voltage deviations in {file}, only drops are watched.")
        limits_pu = (self._low_pu, self._high_pu, self._drop_pu)
        return Monitoring(branches, self._buses, *limits_pu, tuple(notes), tuple(voltage_notes))
