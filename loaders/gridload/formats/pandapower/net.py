"""A pandapower net as plain records."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridload.formats.records import Record


@dataclass(frozen=True)
class Net:
    """`facts` are the net's single values, and `tables` its rows by their index."""

    facts: Record
    tables: defaultdict[str, dict[Any, Record]]

    @cached_property
    def base_mva(self) -> float:
        """The base of the per-unit values."""
        return self.facts.positive("sn_mva", 1.0)

    def result(self, table: str, index: object, name: str, default: float = 0.0) -> float:
        """A value of the last power flow, if there was one."""
        row = self.tables[f"res_{table}"].get(index)
        return row.number(name, default) if row else default

    def is_closed(self, element_type: str, index: object, *buses: object) -> bool:
        """False if a switch between the element and one of these buses is open."""
        return not any((element_type, index, bus) in self._open_switches for bus in buses)

    @cached_property
    def _open_switches(self) -> set[tuple[str, object, int]]:
        return {
            (switch.text("et"), switch.integer("element"), switch.integer("bus"))
            for switch in self.tables["switch"].values()
            if not switch.flag("closed", True)
        }
