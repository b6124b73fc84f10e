"""The options of a power flow. This module loads nothing heavy."""

from dataclasses import dataclass
from typing import Literal

from gridrank.contingency.choices import Loading, Rating, Slack
from gridrank.runtime.options import Options, option
from gridrank.studies.options import TopOptions

FlowRows = Literal["buses", "branches", "generators"]


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Options):
    """How the grid is solved."""

    slack: Slack = option("shared", "Who makes up an imbalance: all units by size, or the slack.")
    reactive_limits: bool = option(True, "Hold generators to their reactive limits.")
    dc: bool = option(False, "Solve in DC, which knows no voltages.")
    without: tuple[str, ...] = option((), "Take this out of the base case first.", "OUTAGE")


@dataclass(frozen=True, kw_only=True)
class LoadingOptions(Options):
    """What a loading measures."""

    loading: Loading = option("auto", "auto: current where the file rates in amperes, else MVA.")


@dataclass(frozen=True, kw_only=True)
class FlowOptions(ModelOptions, LoadingOptions, TopOptions):
    """Which state, and which of its tables."""

    of: FlowRows = option("buses", "What to list.")
    after: str | None = option(None, "The state after this outage, as in 1-2:1.", "OUTAGE")
    rating: Rating | None = option(None, "Of the loadings. Default: a, or b with --after.")
