"""PowerWorld's objects, with the look-ups that every part of the reader needs."""

from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes
from gridload.formats.records import Record


class Case:
    """The objects of each type, and the grid that is being made of them."""

    def __init__(self, file: str, objects: dict[str, list[Record]], notes: Notes) -> None:
        self.builder = GridBuilder(file)
        self.objects = objects
        self.notes = notes
        self.base_mva = self._stated_base_mva()
        self._labelled = {bus.text("Label"): bus for bus in objects["bus"] if bus.has("Label")}
        self._limit_sets = {each.text("Name"): each for each in objects["limitset"]}
        self._no_limits = Record({}, Place(file))

    def bus(self, record: Record, field: str = "BusNum") -> int:
        """A bus is given by its number, or by a label of its name and voltage."""
        labelled = self._labelled.get(record.text(field))
        return labelled.integer("Number") if labelled else record.integer(field)

    def far_bus(self, record: Record) -> int | None:
        """The bus that a generator or a shunt regulates, unless that is its own."""
        bus = self.bus(record, "RegBusNum") if record.has("RegBusNum") else 0
        return None if bus in (0, self.bus(record)) else bus

    def limit_set(self, record: Record) -> Record:
        """The limit group of a bus or a branch, which is empty if the file has none."""
        return self._limit_sets.get(record.text("LimitSet", "Default"), self._no_limits)

    def _stated_base_mva(self) -> float:
        for option in self.objects["sim_solution_options_value"]:
            if option.text("VariableName").lower() == "mvabase":
                return option.positive("ValueField")
        for options in self.objects["sim_solution_options"]:
            if options.has("MVABase"):
                return options.positive("MVABase")
        self.notes.add("The file states no MVA base, so 100 was assumed.")
        return 100.0
