"""Groups of options that studies share, and the options of the studies that are one module.

The command builds its flags from here at every start, so this module loads nothing heavy.
"""

from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from gridload.errors import OptionError
from gridrank.contingency.choices import Filter, OutageKind, Rating
from gridrank.runtime.options import (
    MAX_THREADS,
    BackendName,
    Element,
    Flows,
    Options,
    Weight,
    option,
)

Change = Literal["rose", "fell", "same", "added", "removed"]
ComparisonOrder = Literal["change", "rank"]

THREAD_COUNTS = (1, 2, 4, 8, 16, 32)


@dataclass(frozen=True, kw_only=True)
class TopOptions(Options):
    """How many rows to keep."""

    top: int | None = option(None, "Rows to give. Default: all, but 20 in a table.", "N")


@dataclass(frozen=True, kw_only=True)
class WeightOptions(Options):
    """The lengths of a ranking's paths."""

    weight: Weight = option(
        "hops", "What makes a path short: few hops, large flows, small reactances."
    )


@dataclass(frozen=True, kw_only=True)
class FlowsOptions(Options):
    """The flows that a ranking uses."""

    flows: Flows = option("auto", "Where flows come from. auto: the given ones if any, else DC.")


@dataclass(frozen=True, kw_only=True)
class RatingOptions(Options):
    """Which rating counts."""

    rating: Rating = option("a", "Which rating is the limit.")


@dataclass(frozen=True, kw_only=True)
class WorseningOptions(Options):
    """When an outage is blamed for a branch that was overloaded before it."""

    worsening: float = option(
        0.05,
        "A base overload counts if an outage adds more than this share of its rating. inf: never.",
        "SHARE",
        least=0,
        most=inf,
    )


@dataclass(frozen=True, kw_only=True)
class LimitOptions(RatingOptions, WorseningOptions):
    """What counts as an overload."""

    threshold: float = option(1.0, "Of the rating: 0.9 flags flows above 90%.", "SHARE", most=10)


@dataclass(frozen=True, kw_only=True)
class AcCheckOptions(Options):
    """Whether outages are solved in AC too."""

    ac: bool = option(False, "Solve the outages in AC too.")
    reactive_limits: bool = option(False, "In AC, hold generators to their reactive limits.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reactive_limits and not self.ac:
            raise OptionError("reactive_limits belongs to the AC check, so it needs ac: add ac")


@dataclass(frozen=True, kw_only=True)
class SubsystemOptions(Options):
    """Named sets of buses. Every file is a path, or an upload that has `text`."""

    subsystems: Any = option(None, "A PSS/E .sub file, for the subsystems named elsewhere.", "FILE")


@dataclass(frozen=True, kw_only=True)
class OutageOptions(SubsystemOptions):
    """What trips. `contingencies` is anything that `read_contingencies` takes."""

    outages: tuple[OutageKind, ...] = option(("branches",), "What trips.", "KIND")
    contingencies: Any = option(None, "Solve this list: CSV, JSON, .con and more.", "FILE")
    outage_min_kv: float | None = option(None, "Trip only at this voltage or above.", "KV")
    outage_max_kv: float | None = option(None, "Trip only at this voltage or below.", "KV")
    outage_areas: tuple[str, ...] = option(
        (), "Trip only in these areas.", "AREA", flag="--outage-area"
    )
    outage_subsystems: tuple[str, ...] = option(
        (), "Trip only in these subsystems.", "NAME", flag="--outage-subsystem"
    )
    outage_only: tuple[str, ...] = option(
        (), "Trip only these: 1-2:1, 'generator 10:1', 'bus 5', 'hvdc 3-4:1'.", "NAME"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        is_filtered = any(self.outage_filter) or self.is_set("outages", "outage_subsystems")
        if self.contingencies is not None and is_filtered:
            raise OptionError(
                "a list of contingencies is solved as it stands: "
                "it takes no outages or outage filters"
            )

    @property
    def outage_filter(self) -> Filter:
        """The `outage_` options that need no file."""
        return Filter(self.outage_min_kv, self.outage_max_kv, self.outage_areas, self.outage_only)


@dataclass(frozen=True, kw_only=True)
class MonitorOptions(SubsystemOptions):
    """What is watched."""

    monitor_file: Any = option(None, "Watch only what this PSS/E .mon file monitors.", "FILE")
    monitor_min_kv: float | None = option(None, "Watch only at this voltage or above.", "KV")
    monitor_max_kv: float | None = option(None, "Watch only at this voltage or below.", "KV")
    monitor_areas: tuple[str, ...] = option(
        (), "Watch only in these areas.", "AREA", flag="--monitor-area"
    )
    monitor_subsystems: tuple[str, ...] = option(
        (), "Watch only in these subsystems.", "NAME", flag="--monitor-subsystem"
    )
    monitor_only: tuple[str, ...] = option((), "Watch only these: FROM-TO:CIRCUIT.", "BRANCH")

    @property
    def monitor_filter(self) -> Filter:
        """The `monitor_` options that need no file. `scope.chosen_monitoring` applies them all."""
        kv = (self.monitor_min_kv, self.monitor_max_kv)
        return Filter(*kv, self.monitor_areas, self.monitor_only)


@dataclass(frozen=True, kw_only=True)
class RankOptions(WeightOptions, FlowsOptions, TopOptions):
    """What to rank and how."""

    of: Element = option("branches", "What to rank.")
    normalized: bool = option(False, "Divide by the number of bus pairs.")
    per_capacity: bool = option(False, "Divide by the rating in MVA.")
    backend: BackendName = "embedded"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.per_capacity and self.of == "buses":
            raise OptionError("per_capacity divides by a rating, which buses do not have")


@dataclass(frozen=True, kw_only=True)
class CompareOptions(TopOptions):
    """Which rows of a comparison, in what order."""

    by: ComparisonOrder = option(
        "change", "The order: the largest change of score first, or the new ranking."
    )
    change: Change | None = option(None, "Keep only the elements that moved so.")


@dataclass(frozen=True, kw_only=True)
class TuneOptions(WeightOptions):
    """What to time."""

    threads: tuple[int, ...] = option(
        THREAD_COUNTS, "The thread counts to try.", "N,N,...", most=MAX_THREADS
    )
    repeats: int = option(3, "Timings of each count.", "N", most=100)
    backend: BackendName = "embedded"
