"""What a reply says beside its rows: what is wrong with the base case, and how old the data is."""

from dataclasses import replace
from typing import Any, NamedTuple

from gridrank.service.live.conditions import MAX_IMBALANCE, Condition, conditions_of, silence
from gridrank.service.live.solving import Solved
from gridrank.service.live.watches import Watch
from gridrank.service.option_models import options_shown
from gridrank.service.store.grids import Grids
from gridrank.service.store.sqlite import seconds_since
from gridrank.studies.results import Result


class Account(NamedTuple):
    """With an `ac_failure` the results are DC's. `etag` and `age_s` are the version's."""

    ac_failure: str | None
    warnings: tuple[Condition, ...]
    etag: str
    version_created_at: str
    age_s: float
    newest_version: int
    solved_at: str
    watched: bool
    options: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        return self._asdict() | {"warnings": [each._asdict() for each in self.warnings]}


def account_of(solved: Solved[Any], watch: Watch | None, grids: Grids) -> Account:
    """As of now."""
    newest = grids.stamp(solved.snapshot.stamp.grid)
    warnings = list(conditions_of(solved, watch.request.max_imbalance if watch else MAX_IMBALANCE))
    if watch and (silent := silence(grids.created_at(newest), watch.request.max_age_s)):
        warnings.append(silent)
    return Account(
        solved.base.ac_failure,
        tuple(warnings),
        solved.snapshot.stamp.etag,
        solved.version_created_at,
        seconds_since(solved.version_created_at),
        newest.version,
        solved.solved_at,
        watch is not None,
        options_shown(solved.options),
    )


def with_age_noted(result: Result[Any], account: Account) -> Result[Any]:
    """CSV has only its notes to say that the rows are out of date."""
    notes = [each.message for each in account.warnings if each.kind == "silent"]
    if result.grid_version != account.newest_version:
        notes.append(
            f"This is version {result.grid_version}, of {account.version_created_at}. The newest "
            f"is {account.newest_version}."
        )
    return replace(result, notes=(*result.notes, *notes))
