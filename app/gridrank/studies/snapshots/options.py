"""The options of an assessment of snapshots. This module loads nothing heavy.

They name files on the caller's disk, so the service does not offer them.
"""

from dataclasses import dataclass
from typing import Any, Literal

from gridload.errors import OptionError
from gridrank.runtime.options import option
from gridrank.studies.assess.options import AssessOptions

SnapshotRows = Literal["contingencies", "violations", "elements", "hours"]


@dataclass(frozen=True, kw_only=True)
class SnapshotOptions(AssessOptions):
    """All that `assess` takes. Without `snapshots`, it assesses the grid as it stands."""

    of: SnapshotRows | None = option(  # type: ignore[assignment]
        None, "What each row is of. Default: contingencies, or hours with --snapshots."
    )
    snapshots: Any = option(
        None, "Loads and dispatch by time: CSV, Parquet, a MATPOWER .m or a PyPSA folder.", "FILE"
    )
    checkpoint: Any = option(
        None, "Keep the snapshots' results here. Default: in the data folder, until done.", "FILE"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.snapshots is None:
            if self.of == "hours" or self.checkpoint is not None:
                what = "of is 'hours', which" if self.of == "hours" else "checkpoint"
                raise OptionError(f"{what} needs snapshots (--snapshots FILE)")
        elif self.order > 1:
            raise OptionError(
                f"order is {self.order}, but snapshots take single outages or a list. Export the "
                "sets that screen finds, and give them as contingencies (--contingencies FILE)"
            )

    def of_one_grid(self) -> AssessOptions:
        """The options without those of snapshots."""
        return AssessOptions.among(vars(self), of=self.of or "contingencies")
