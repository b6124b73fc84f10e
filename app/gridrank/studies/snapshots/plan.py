"""What is to be assessed, and how the snapshots are cut into blocks."""

from dataclasses import dataclass
from functools import cached_property

from gridload.errors import OptionError
from gridload.grid import Grid
from gridload.series.model import Snapshots
from gridload.series.reading import read_snapshots
from gridrank.contingency.outages import Contingency, Numbering, Outages
from gridrank.contingency.selection import Monitoring
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.flow.model import named_outage
from gridrank.studies.flow.names import Names
from gridrank.studies.scope import chosen_monitoring, chosen_outages, with_files_read
from gridrank.studies.snapshots import records
from gridrank.studies.snapshots.options import SnapshotOptions
from gridrank.studies.snapshots.records import Totals

# Blocks depend on the size of the work alone, and so the bits do not depend on who runs them.
_BUS_READINGS_PER_BLOCK = 30_000_000
_SNAPSHOTS_PER_BLOCK = (4, 24)


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a worker needs. `cases` are those of the grid as it was given.

    Attributes:
        options: With their files read.
        labels: Of a list's cases. Without a list, each snapshot trips what is in service in it.
    """

    snapshots: Snapshots
    options: AssessOptions
    without: Contingency | None
    monitoring: Monitoring
    cases: Outages
    labels: list[str] | None

    @property
    def bus_readings(self) -> int:
        """A measure of one snapshot's work."""
        return len(self.snapshots.grid.buses) * (len(self.cases.start) - 1)

    @cached_property
    def block_size(self) -> int:
        """How many snapshots start from one another."""
        fewest, most = _SNAPSHOTS_PER_BLOCK
        return min(max(_BUS_READINGS_PER_BLOCK // self.bus_readings, fewest), most)

    @property
    def block_count(self) -> int:
        """The last one may be shorter."""
        return -(-len(self.snapshots) // self.block_size)

    def hours_of(self, block: int) -> range:
        """A block's snapshots, counted from 0."""
        return range(len(self.snapshots))[block * self.block_size :][: self.block_size]

    @cached_property
    def names(self) -> Names:
        """They are the same in every snapshot."""
        return Names(self.snapshots.grid)

    def new_totals(self) -> tuple[Totals, Totals]:
        """Of elements and of outages."""
        count = self.names.numbering.count
        outage_count = len(self.labels) if self.labels else count
        return Totals(records.ELEMENT_TOTAL, count), Totals(records.OUTAGE_TOTAL, outage_count)


def plan_of(grid: Grid, options: SnapshotOptions) -> Plan:
    """Read every file, so that faults show before the work starts."""
    snapshots = options.snapshots
    if not isinstance(snapshots, Snapshots):
        snapshots = read_snapshots(grid, snapshots)
    elif snapshots.grid is not grid:
        raise OptionError("these snapshots were read for another grid. Read them for this one")
    rules = with_files_read(grid, AssessOptions.among(vars(options), of="elements", top=None))
    without = named_outage(grid, "without", rules.without) if rules.without else None
    cases, labels = chosen_outages(Numbering(grid), rules)
    return Plan(snapshots, rules, without, chosen_monitoring(grid, rules), cases, labels)
