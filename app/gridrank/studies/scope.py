"""From a study's options to the outages that it solves."""

from gridload.errors import InputError
from gridrank.contingency.outages import Numbering, Outages
from gridrank.contingency.selection import outaged_elements
from gridrank.contingency_files.reading import read_contingencies
from gridrank.studies.options import OutageOptions


def chosen_outages(
    numbering: Numbering, options: OutageOptions
) -> tuple[Outages, list[str] | None]:
    """The user's list and its labels, or else each element that passes the filters, and None."""
    if options.contingencies is None:
        elements = outaged_elements(numbering, options.outages, options.outage_filter)
        return Outages.singles(elements), None
    given = read_contingencies(numbering.grid, options.contingencies)
    groups = list(map(numbering.elements, given))
    if not given:
        raise InputError("the list of contingencies is empty")
    if not all(groups):
        raise InputError(f"the contingency {given[groups.index([])].label!r} names no element")
    return Outages.groups(groups), [each.label for each in given]
