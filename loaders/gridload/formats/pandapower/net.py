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

    @cached_property
    def options(self) -> Record:
        """What `set_user_pf_options` stored."""
        options = self.facts.fields.get("user_pf_options")
        return Record(options if isinstance(options, dict) else {}, self.facts.place)

    def result(self, table: str, index: object, name: str, default: float = 0.0) -> float:
        """A value of the last power flow, if there was one."""
        row = self.tables[f"res_{table}"].get(index)
        return row.number(name, default) if row else default

    def in_service(self, table: str) -> dict[Any, Record]:
        """The rows of a table that are in service."""
        return {at: row for at, row in self.tables[table].items() if row.flag("in_service", True)}

    def is_closed(self, element_type: str, index: object, bus: object) -> bool:
        """False if a switch between the element and this bus is open."""
        return (element_type, index, bus) not in self._open_switches

    def at_step(self, record: Record, table: str, field: str) -> Record:
        """The record with the values that a characteristic table has for the step in `field`."""
        if (row := self.steps(record, table).get(record.number(field, 0.0))) is None:
            raise record.wrong(field, f"a step of its {table}")
        return record.changed(**{name: row.fields[name] for name in row.fields if row.has(name)})

    def steps(self, record: Record, table: str) -> dict[float, Record]:
        """An element's rows of a characteristic table, by their step."""
        return self._steps.get((table, record.text("id_characteristic_table")), {})

    @cached_property
    def _steps(self) -> dict[tuple[str, str], dict[float, Record]]:
        steps: dict[tuple[str, str], dict[float, Record]] = defaultdict(dict)
        for table in ("trafo_characteristic_table", "shunt_characteristic_table"):
            for row in self.tables[table].values():
                steps[table, row.text("id_characteristic")][row.number("step", 0.0)] = row
        return steps

    @cached_property
    def _open_switches(self) -> set[tuple[str, object, int]]:
        return {
            (switch.text("et"), switch.integer("element"), switch.integer("bus"))
            for switch in self.tables["switch"].values()
            if not switch.flag("closed", True)
        }
