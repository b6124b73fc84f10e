"""The options of a screen. This module loads nothing heavy."""

from dataclasses import dataclass
from typing import Literal

from gridload.errors import OptionError
from gridrank.runtime.options import option
from gridrank.studies.options import (
    AcCheckOptions,
    LimitOptions,
    MonitorOptions,
    OutageOptions,
    TopOptions,
    WeightOptions,
)

Method = Literal["top", "greedy"]


@dataclass(frozen=True, kw_only=True)
class TripOptions(LimitOptions, MonitorOptions):
    """What to watch, and what counts as an overload."""


@dataclass(frozen=True, kw_only=True)
class OrderOptions(OutageOptions):
    """How many outages happen together, and how such sets are chosen."""

    order: int = option(1, "Outages at once. 1 and 2 miss nothing; 3 up select.", "N", most=10)
    all_pairs: bool = option(False, "Also pair outages that are not secure alone.")
    method: Method = option("top", "From order 3: combine the top, or rank again at each removal.")
    candidates: int = option(20, "From order 3: how many of the best ranked to use.", "K")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.all_pairs and self.order != 2:
            raise OptionError(f"all_pairs goes with order 2, not {self.order}")
        if self.order < 3 and self.is_set("method", "candidates"):
            raise OptionError("method and candidates choose the sets of order 3 and up")
        if self.order > self.candidates:
            raise OptionError(f"order {self.order} needs at least {self.order} candidates")
        if self.contingencies is not None and self.order != 1:
            raise OptionError("a list of contingencies is solved as it stands: it takes no order")


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(OrderOptions, TripOptions, WeightOptions, AcCheckOptions, TopOptions):
    """What to trip and what to watch."""
