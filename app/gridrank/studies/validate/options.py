"""The options of a validation. This module loads nothing heavy."""

from dataclasses import dataclass

from gridrank.runtime.options import option
from gridrank.studies.options import AcCheckOptions, FlowsOptions, RatingOptions, WorseningOptions


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(FlowsOptions, RatingOptions, WorseningOptions, AcCheckOptions):
    """What to hold the rankings against."""

    ac: bool = option(False, "Solve the outages in AC, not DC.")
    top: int | None = option(None, "Outages to list. Default: all, but 20 in a table.", "N")
