"""The options of a search for remedies. This module loads nothing heavy."""

from dataclasses import dataclass
from typing import Literal, get_args

from gridload.errors import OptionError
from gridrank.contingency.choices import OutageKind
from gridrank.runtime.options import option
from gridrank.studies.assess.options import RuleOptions
from gridrank.studies.flow.options import ModelOptions
from gridrank.studies.options import OutageOptions, TopOptions

Action = Literal["switching", "redispatch", "shedding"]
Outcome = Literal["cured", "relieved", "none"]

BASE_CASE = "base case"


def is_base_case(outage: str) -> bool:
    """Whether this is a way to ask for the base case."""
    return outage.strip().lower() in ("", "base", BASE_CASE)


@dataclass(frozen=True, kw_only=True)
class RemedyOptions(OutageOptions, ModelOptions, RuleOptions, TopOptions):
    """Which outages to cure, and by what means."""

    outage: str | None = option(None, "Only this outage, as in 1-2:1, or 'base case'.", "OUTAGE")
    actions: tuple[Action, ...] = option(get_args(Action), "What a remedy may do.", "ACTION")
    switchable: tuple[str, ...] = option((), "Switch only these: FROM-TO:CIRCUIT.", "BRANCH")
    max_actions: int = option(2, "The most switchings in one remedy.", "N", most=4)
    ramp: float | None = option(None, "The most that one generator may move.", "MW")
    recheck: bool = option(False, "Count the new N-1 violations with each remedy in place. Slow.")
    preventive: bool = option(False, "Find one redispatch that leaves no outage an overload.")
    outages: tuple[OutageKind, ...] = ("branches", "generators", "hvdc")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, action in (
            ("switchable", "switching"),
            ("ramp", "redispatch"),
            ("preventive", "redispatch"),
        ):
            if self.is_set(name) and action not in self.actions:
                raise OptionError(f"{name} belongs to {action}, so add {action} to actions")
        if self.preventive and self.switchable:
            raise OptionError("preventive finds a redispatch alone, so it takes no switchable")
