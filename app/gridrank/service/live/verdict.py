"""An assessment in a few figures, over the base case and every outage."""

from typing import NamedTuple

from gridrank.service.live.solving import Solved
from gridrank.studies.assess.options import Status
from gridrank.studies.assess.result import Assessment

# Nearly every grid has an outage that cuts off a spur. It must not hide that nothing was checked.
_GRAVEST_FIRST: tuple[Status, ...] = ("unsolved", "violation", "unchecked", "islanding", "secure")


class Verdict(NamedTuple):
    """`violations` and `troubled_elements` count the rows of those tables: outages' only."""

    status: Status
    worst_severity: float
    violations: int
    troubled_elements: int


def verdict_of(solved: Solved[Assessment]) -> Verdict:
    """A base case without an AC solution is unsolved, whatever DC finds."""
    assessment = solved.result
    present = {status for status, count in assessment.counts._asdict().items() if count}
    present = (present or {"unchecked"}) | {assessment.base.status}
    if solved.base.ac_failure:
        present.add("unsolved")
    violations = assessment.view("violations").items
    worst = (*violations[:1], *assessment.base.violations[:1])
    return Verdict(
        next(status for status in _GRAVEST_FIRST if status in present),
        max((row.severity for row in worst), default=0.0),
        len(violations),
        assessment.view("elements").total,
    )
