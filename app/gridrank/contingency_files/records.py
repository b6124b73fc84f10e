"""A contingency from named fields: a row of a CSV list, a JSON object, or a row of a result."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

from gridload.errors import InputError
from gridload.table import id_text
from gridrank.contingency.outages import KINDS, Contingency, joined
from gridrank.contingency_files.builder import ListBuilder, quoted
from gridrank.contingency_files.lookup import Lookup

_LIST_FIELDS = dict(
    zip(KINDS, ("branch", "generator", "bus", "hvdc", "load", "shunt"), strict=True)
)
_ELEMENT_FIELDS = ("from_bus", "to_bus", "outage", *_LIST_FIELDS.values(), *_LIST_FIELDS)
_FIELDS = ("contingency", *_ELEMENT_FIELDS, "circuit", "row", "comment")
_RESULT_FIELDS = ("score", "status")
_VIOLATION_FIELDS = ("element", "kind", "severity")


def check_fields(names: Iterable[str]) -> None:
    """Refuse a field that would be ignored, since it may change what its row means.

    Our own results are exempt: their other fields only describe.
    """
    given = list(names)
    if _outage_field(given):
        return
    is_result = "rank" in given and any(name in given for name in _RESULT_FIELDS)
    unknown = [name for name in given if name not in _FIELDS and not is_result]
    if unknown:
        raise InputError(
            f"the field {quoted(unknown[0])} is not understood. A list has: {', '.join(_FIELDS)}"
        )
    if not any(name in given for name in _ELEMENT_FIELDS):
        raise InputError(f"no field names an element. Give one of: {', '.join(_ELEMENT_FIELDS)}")


def add_record(record: Mapping[str, Any], line: int, builder: ListBuilder) -> None:
    """Add a row to a list. Those that share a name, or are violations of one outage, are joined."""
    part = contingency_of(record, builder.lookup)
    start = builder.named if record.get("contingency") or _outage_field(record) else builder.begin
    start(part.label, line).parts.append(part)


def each_outage_once(rows: Iterable[Any]) -> Iterator[Any]:
    """The rows of a result. Where they are violations, one stands for all those of its outage."""
    if getattr(rows, "of", None) in ("violations", "elements"):
        yield from rows.contingencies()  # type: ignore[attr-defined]
        return
    seen = set()
    for row in rows:
        if field := _outage_field(row if isinstance(row, Mapping) else getattr(row, "_fields", ())):
            outage = _text(row[field] if isinstance(row, Mapping) else getattr(row, field))
            if outage in seen:
                continue
            seen.add(outage)
        yield row


def contingency_of(record: Mapping[str, Any], lookup: Lookup) -> Contingency:
    """All that the fields name. Beside other elements, as in a screen, `outage` is the label."""
    if field := _outage_field(record):
        return _of_violation(_text(record[field]), lookup)
    given = {name: record[name] for name in _FIELDS if record.get(name) not in (None, "", [], ())}
    parts = []
    if given.keys() & {"from_bus", "to_bus", "circuit", "row"}:
        parts.append(_between_buses(given, lookup, whole_corridor="circuits" in record))
    for plural, kind in _LIST_FIELDS.items():
        if kind in given:
            parts.append(_element(kind, given[kind], lookup))
        if plural in given:
            parts += _elements(kind, given[plural], lookup)
    label = _text(given.get("contingency", given.get("outage", "") if parts else ""))
    if not parts and "outage" in given:
        parts.append(described(_text(given["outage"]), lookup))
    if not parts:
        raise InputError("it names no element")
    return joined(label, parts)


def described(text: str, lookup: Lookup) -> Contingency:
    """A contingency as the screen writes it: "1-2:1 + generator 3:1 + bus 5"."""
    return joined("", _one_or_several(text, " + ", lookup.named))


def _outage_field(names: Collection[str]) -> str | None:
    """The field that names the outage, if these are the fields of a violation."""
    if all(name in names for name in _VIOLATION_FIELDS):
        return next((name for name in ("outage", "worst_outage") if name in names), None)
    return None


def _of_violation(outage: str, lookup: Lookup) -> Contingency:
    try:
        return described(outage, lookup)._replace(label=outage)
    except InputError as error:
        raise InputError(
            f"{error.cause}. If {quoted(outage)} is a name from a list of your own, take the "
            "result's contingencies (--of contingencies), which hold their elements"
        ) from None


def _between_buses(given: Mapping[str, Any], lookup: Lookup, whole_corridor: bool) -> Contingency:
    if not {"from_bus", "to_bus"} <= given.keys():
        raise InputError("a branch needs both from_bus and to_bus")
    start, end = _text(given["from_bus"]), _text(given["to_bus"])
    circuit = _text(given["circuit"]) if "circuit" in given else None
    if sections := lookup.sections(f"{start}-{end}:{circuit}"):
        return Contingency(branches=sections)
    if whole_corridor:
        return Contingency(branches=tuple(lookup.live_among(lookup.circuits(start, end))))
    # The row only tells apart circuits of one id: it would mislead once the case is edited.
    ids = lookup.grid.branches.circuit
    for row in lookup.circuits(start, end):
        if str(row + 1) == _text(given.get("row", "")) and ids[row] == (circuit or ""):
            return Contingency(branches=(row,))
    return Contingency(branches=(lookup.branch(start, end, circuit),))


def _elements(kind: str, names: object, lookup: Lookup) -> list[Contingency]:
    if isinstance(names, list | tuple):
        return [_element(kind, name, lookup) for name in names]
    return _one_or_several(_text(names), " | ", lambda name: _element(kind, name, lookup))


def _one_or_several(
    text: str, separator: str, find: Callable[[str], Contingency]
) -> list[Contingency]:
    """A text id may hold the separator itself, so the whole is tried first."""
    try:
        return [find(text)]
    except InputError:
        if separator not in text:
            raise
    return [find(name.strip()) for name in text.split(separator)]


def _element(kind: str, name: object, lookup: Lookup) -> Contingency:
    if kind == "branch":
        label = _text(name)
        return Contingency(branches=lookup.sections(label) or (lookup.labelled_branch(label),))
    return lookup.numbering.named(f"{kind} {_text(name)}")


def _text(value: object) -> str:
    if isinstance(value, Mapping | list | tuple | bool) or value is None:
        raise InputError(f"{quoted(value)} is not a name")
    return id_text(value)
