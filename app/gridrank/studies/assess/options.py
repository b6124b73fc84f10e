"""The options of an assessment. This module loads nothing heavy."""

from dataclasses import dataclass
from typing import Literal

from gridload.errors import OptionError
from gridrank.contingency.choices import OutageKind, Rating
from gridrank.runtime.options import option
from gridrank.studies.flow.options import LoadingOptions, ModelOptions
from gridrank.studies.options import (
    LimitOptions,
    MonitorOptions,
    TopOptions,
    WeightOptions,
)
from gridrank.studies.screen.options import OrderOptions

AssessmentRows = Literal["contingencies", "violations", "elements"]
Status = Literal["unsolved", "violation", "islanding", "unchecked", "secure"]


@dataclass(frozen=True, kw_only=True)
class RuleOptions(LimitOptions, LoadingOptions, MonitorOptions):
    """What is watched, and what counts as a violation."""

    rating: Rating = option("b", "The limit after an outage. The base case is held to rating A.")
    min_change: float = option(
        0.01, "An overload must also rise by this share of the rating.", "SHARE", least=0, most=10
    )
    min_voltage: float | None = option(None, "Default: each bus's own limit, or 0.9.", "PU", most=2)
    max_voltage: float | None = option(
        None, "Default: each bus's own limit, or 1.1.", "PU", most=10
    )
    max_drop: float = option(0.08, "The most that a bus with load may fall.", "PU", most=1)
    min_voltage_change: float = option(
        0.005, "A voltage past its limit must also move by this much.", "PU", least=0, most=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_voltage and self.max_voltage and self.min_voltage >= self.max_voltage:
            raise OptionError(
                f"min_voltage is {self.min_voltage:g}, but must be below max_voltage, "
                f"{self.max_voltage:g}"
            )


@dataclass(frozen=True, kw_only=True)
class AssessOptions(OrderOptions, ModelOptions, RuleOptions, WeightOptions, TopOptions):
    """What to trip, how to solve it, and what to hold it to."""

    of: AssessmentRows = option("contingencies", "A row for each outage, violation or element.")
    order: int = option(1, "Outages at once. From 2, the sets that DC lists at 90%.", "N", most=10)
    outages: tuple[OutageKind, ...] = ("branches", "generators", "hvdc")
