"""The options of a screen. This module loads nothing heavy."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Literal

from gridload.errors import OptionError
from gridrank.runtime.options import Weight, check_choice, check_count

if TYPE_CHECKING:
    from gridrank.contingency.outages import Contingency

OutageKind = Literal["branches", "generators", "buses"]
Rating = Literal["a", "b", "c"]
Method = Literal["top", "greedy"]

MAX_ORDER = 10
DEFAULT_CANDIDATES = 20

_LISTS = ("outages", "outage_areas", "outage_only", "monitor_areas", "monitor_only")


@dataclass(frozen=True, kw_only=True)
class ScreenOptions:
    """What to trip and what to watch. See `screen`."""

    order: int = 1
    all_pairs: bool = False
    outages: tuple[OutageKind, ...] = ("branches",)
    contingencies: "tuple[Contingency, ...] | None" = None
    rating: Rating = "a"
    threshold: float = 1.0
    outage_min_kv: float | None = None
    outage_max_kv: float | None = None
    outage_areas: tuple[str, ...] = ()
    outage_only: tuple[str, ...] = ()
    monitor_min_kv: float | None = None
    monitor_max_kv: float | None = None
    monitor_areas: tuple[str, ...] = ()
    monitor_only: tuple[str, ...] = ()
    weight: Weight = "hops"
    method: Method = "top"
    candidates: int = DEFAULT_CANDIDATES
    ac: bool = False
    reactive_limits: bool = False
    top: int | None = None

    def __post_init__(self) -> None:
        for name in _LISTS:
            object.__setattr__(self, name, _texts(getattr(self, name)))
        self._check_values()
        self._check_combination()

    def _check_values(self) -> None:
        check_count("order", "None" if self.order is None else self.order, MAX_ORDER)
        check_count("candidates", "None" if self.candidates is None else self.candidates)
        check_count("top", self.top)
        for kind in self.outages or ("",):
            check_choice("outages", kind, OutageKind)
        check_choice("rating", self.rating, Rating)
        check_choice("weight", self.weight, Weight)
        check_choice("method", self.method, Method)
        _check_positive("threshold", self.threshold)
        if self.threshold > 10:
            raise OptionError(
                f"threshold is {self.threshold:g}, but is a share of the rating: "
                f"{self.threshold:g}% is {self.threshold / 100:g}"
            )
        for name in ("outage_min_kv", "outage_max_kv", "monitor_min_kv", "monitor_max_kv"):
            if getattr(self, name) is not None:
                _check_positive(name, getattr(self, name))

    def _check_combination(self) -> None:
        if self.all_pairs and self.order != 2:
            raise OptionError(f"all_pairs goes with order 2, not {self.order}")
        if self.order < 3 and (self.method, self.candidates) != ("top", DEFAULT_CANDIDATES):
            raise OptionError("method and candidates choose the sets of order 3 and up")
        if self.order > self.candidates:
            raise OptionError(f"order {self.order} needs at least {self.order} candidates")
        if self.reactive_limits and not self.ac:
            raise OptionError("reactive_limits belongs to the AC check: add ac")
        is_filtered = self.outage_min_kv or self.outage_max_kv or self.outage_areas
        is_chosen = is_filtered or self.outage_only or self.outages != ("branches",)
        if self.contingencies is not None and (is_chosen or self.order != 1):
            raise OptionError(
                "a list of contingencies is solved as it stands: "
                "it takes no order, outages or outage filters"
            )


def _texts(values: object) -> tuple[str, ...]:
    """A lone value counts as a list of one, and an area may be given as a number."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return () if values is None else (str(values),)
    return tuple(map(str, values))


def _check_positive(option: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < inf:
        raise OptionError(f"{option} is {value!r}, but must be a number above 0")
