"""A PowSyBl network as plain records, beside the grid that is made of it."""

from collections import defaultdict
from functools import cached_property
from typing import Any
from xml.parsers import expat

from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes
from gridload.formats.records import Record, frame_records

BASE_MVA = 100.0

_ONLY_IN_XML = (
    "zipModel",
    "exponentialModel",
    "minMaxReactiveLimits",
    "generatorRemoteReactivePowerControl",
    "overloadManagementSystem",
    "secondaryVoltageControl",
)


class Model:
    """Its buses are those of the bus-breaker view. Tables go by their elements' ids.

    Attributes:
        open_boundaries: The boundary lines that have no other half, each with its far bus.
        set_points_pu: The voltage at which each regulated bus of the bus view is held.
    """

    def __init__(self, network: Any, file: str, notes: Notes, xiidm: str) -> None:
        self._xiidm = xiidm
        self.network = network
        self.notes = notes
        self.builder = GridBuilder(file)
        self.open_boundaries: dict[str, tuple[str, Record]] = {}
        self.set_points_pu: dict[str, float] = {}

    def table(self, name: str) -> dict[str, Record]:
        """What pypowsybl's `get_<name>` gives."""
        frame = getattr(self.network, f"get_{name}")(all_attributes=True)
        return frame_records(frame, self.builder.file, name)

    def extension(self, name: str) -> dict[str, Record]:
        """The elements that have this extension."""
        return frame_records(self.network.get_extensions(name), self.builder.file, name)

    def bus_at(self, record: Record, side: str = "") -> tuple[str, float]:
        """The bus at one side of an element, and its kV."""
        bus = record.text(f"bus_breaker_bus{side}_id")
        return bus, self.builder.base_kv(bus, record.place)

    @cached_property
    def xml_only(self) -> dict[str, dict[str, Record]]:
        """What pypowsybl has no table for: by its tag in XIIDM, and its own or its owner's id."""
        found: dict[str, dict[str, Record]] = defaultdict(dict)
        last_id = ""

        def start(name: str, attributes: dict[str, str]) -> None:
            nonlocal last_id
            last_id = attributes.get("id", last_id)
            if (tag := name.rpartition(":")[2]) in _ONLY_IN_XML:
                found[tag][last_id] = Record(attributes, Place(self.builder.file, row=last_id))

        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.Parse(self._xiidm or self.network.save_to_string("XIIDM"), True)
        return found
