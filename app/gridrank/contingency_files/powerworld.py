"""The Contingency records of PowerWorld auxiliary files (.aux), with their CTGElement lines."""

import re
from collections.abc import Iterator, Sequence

from gridload.errors import InputError
from gridrank.contingency.outages import Contingency
from gridrank.contingency_files.builder import Group, ListBuilder, quoted
from gridrank.contingency_files.bus_numbers import Numbers
from gridrank.contingency_files.lookup import Lookup
from gridrank.contingency_files.writer import Entry, Outage, comment_lines

_HIGHEST_BUS = 2**31 - 1
_VALUE = re.compile(r'"(?:[^"]|"")*"|//.*|[^\s"]+')
_HEADER = re.compile(r"(?:DATA\s*\w*\s*\(\s*(\w+)\s*,\s*\[|(\w+)\s*\()([^\])]*)", re.IGNORECASE)
_SUBDATA = re.compile(r"<SUBDATA\s+(\w+)\s*>", re.IGNORECASE)
_BUS_COUNTS = {"BRANCH": 2, "MSLINE": 2, "3WXFORMER": 3}
_LINK_IDS = "The DC lines between two buses count from 1. Check that the case uses the same ids."

_Line = tuple[int, str]


def read(lines: Sequence[str], builder: ListBuilder) -> None:
    """Add every Contingency record. Sections about other objects, such as buses, are no entries."""
    for kind, fields, body in _sections(lines, builder.file):
        if kind == "CONTINGENCY":
            _read_contingencies(fields, body, builder)
        elif kind == "CONTINGENCYELEMENT":
            _read_elements(fields, body, builder)


def _sections(lines: Sequence[str], file: str) -> Iterator[tuple[str, list[str], list[_Line]]]:
    header = ""
    body: list[_Line] | None = None
    for number, line in enumerate(lines, start=1):
        text = line.strip()
        if not text or text.startswith("//"):
            continue
        if body is None and text.endswith("{"):
            header, body = f"{header} {text}", []
        elif body is None:
            header += f" {text}"
        elif text.partition("//")[0].strip() == "}":
            if found := _HEADER.match(header.strip()):
                fields = [name.strip().upper() for name in found[3].split(",")]
                yield (found[1] or found[2]).upper(), fields, body
            elif not header.strip().upper().startswith("SCRIPT"):
                raise InputError(f"the section {quoted(header)} is not understood", file, number)
            header, body = "", None
        else:
            body.append((number, text))
    if header:
        raise InputError(f"the section {quoted(header)} is not closed by }}", file, len(lines))


def _records(
    fields: list[str], body: list[_Line], file: str
) -> Iterator[tuple[int, dict[str, str], list[_Line]]]:
    """Each record's first line, its values, and its CTGElement lines. A record may span lines."""
    records: list[tuple[int, list[str], list[_Line]]] = []
    subdata = ""
    for number, text in body:
        whole = bool(records) and len(records[-1][1]) == len(fields)
        if text.upper().startswith("</SUBDATA"):
            subdata = ""
        elif whole and (found := _SUBDATA.match(text)):
            subdata = found[1].upper()
        elif subdata.startswith("CTGELEMENT"):
            records[-1][2].append((number, text))
        elif not subdata:
            if whole or not records:
                records.append((number, [], []))
            records[-1][1].extend(_values(text))
    for number, values, elements in records:
        if len(values) != len(fields):
            raise InputError(f"the record does not have {len(fields)} values", file, number)
        yield number, dict(zip(fields, values, strict=True)), elements


def _read_contingencies(fields: list[str], body: list[_Line], builder: ListBuilder) -> None:
    for number, record, elements in _records(fields, body, builder.file):
        group = builder.named(_label(record, "NAME", number, builder), number)
        with builder.at(number):
            if record.get("CTGSKIP", record.get("SKIP", "")).upper() == "YES":
                raise InputError(
                    f"the contingency {quoted(group.label)} is marked to be skipped. Remove it "
                    "from the list, or set its Skip field to NO"
                )
        for line, text in elements:
            with builder.at(line):
                action, criteria, status = [*_values(text), "", "", ""][:3]
                _add(group, action, criteria, status, builder.lookup)


def _read_elements(fields: list[str], body: list[_Line], builder: ListBuilder) -> None:
    for number, record, _ in _records(fields, body, builder.file):
        group = builder.named(_label(record, "CONTINGENCY", number, builder), number)
        with builder.at(number):
            action = f"{record.get('OBJECT', '')} {record.get('ACTION', '')}"
            criteria = record.get("FILTERNAME", record.get("CRITERIA", ""))
            status = record.get("ACTIONSTATUS", record.get("CRITERIASTATUS", ""))
            _add(group, action, criteria, status, builder.lookup)


def _label(record: dict[str, str], short_field: str, line: int, builder: ListBuilder) -> str:
    if label := record.get("CTGLABEL", record.get(short_field)):
        return label
    raise InputError("the record does not name its contingency (CTGLabel)", builder.file, line)


def _values(text: str) -> list[str]:
    words = (word for word in _VALUE.findall(text) if not word.startswith("//"))
    return [word[1:-1].replace('""', '"').strip() if word[0] == '"' else word for word in words]


def _add(group: Group, action: str, criteria: str, status: str, lookup: Lookup) -> None:
    words = [word.strip("'") for word in action.upper().split()] or [""]
    kind, names, verb = words[0], words[1:-1], words[-1]
    if verb == "OPEN" and (criteria or status.upper() not in ("", "CHECK", "ALWAYS")):
        raise InputError(f"{quoted(action)} depends on a condition, which gridrank cannot test")
    if verb == "OPEN" and len(names) - 1 == _BUS_COUNTS.get(kind):
        group.parts.append(lookup.numbered(names[:-1], names[-1]))
    elif (verb, kind, len(names)) == ("OPEN", "GEN", 2):
        group.parts.append(lookup.numbered_generator(*names))
    elif (verb, kind, len(names)) == ("OPEN", "BUS", 1):
        group.parts.append(Contingency(buses=(lookup.bus(names[0]),)))
    elif verb == "OPEN" and kind in ("LOAD", "SHUNT") and len(names) in (1, 2):
        group.parts.append(_load_or_shunt(kind, names, lookup))
    elif verb == "OPEN" and kind in ("DCLINE", "DCTRANSMISSIONLINE") and len(names) == 3:
        group.parts.append(Contingency(hvdc_links=(_dc_line(names, lookup),)))
    else:
        raise InputError(
            f'{quoted(action)} is not understood. gridrank reads "BRANCH i j c OPEN", '
            '"3WXFORMER i j k c OPEN", "DCLINE i j c OPEN", "BUS i OPEN", and "GEN i m OPEN" or '
            "the same for a LOAD or a SHUNT, in quotes"
        )


def _load_or_shunt(kind: str, names: list[str], lookup: Lookup) -> Contingency:
    if kind == "SHUNT" and len(names) == 2 and (compensators := lookup.switched_shunts(*names)):
        return Contingency(generators=tuple(compensators))
    return lookup.numbering.named(f"{kind.lower()} {names[0]}")


def _dc_line(names: list[str], lookup: Lookup) -> int:
    """Links keep no circuit id. It only tells parallel ones apart, which count from 1."""
    start, end, circuit = names
    try:
        return lookup.numbering.hvdc_link(f"{start}-{end}")
    except InputError:
        return lookup.numbering.hvdc_link(f"{start}-{end}:{circuit}")


class AuxWriter:
    """A `Writer`."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._numbers = Numbers(lookup, _HIGHEST_BUS)
        self._has_links = False

    def actions(self, outage: Outage) -> list[str]:
        """PowerWorld's object strings, each followed by OPEN."""
        numbers = self._numbers
        self._has_links |= bool(outage.hvdc_links)
        objects = [
            *(("BRANCH", *numbers.branch(row)) for row in outage.branches),
            *(("3WXFORMER", *numbers.transformer(star)) for star in outage.transformers),
            *map(self._generator, outage.generators),
            *(("BUS", numbers.bus(row)) for row in outage.buses),
            *map(self._dc_line, outage.hvdc_links),
            *(("LOAD", numbers.bus(row)) for row in outage.loads),
            *(("SHUNT", numbers.bus(row)) for row in outage.shunts),
        ]
        return [" ".join([*words, "OPEN"]) for words in objects]

    def _generator(self, row: int) -> tuple[str, ...]:
        grid = self._lookup.grid
        bus = self._numbers.bus(grid.generator_bus_index[row])
        own_id = grid.generators.id[row].removeprefix("SVC")
        if own_id.isalnum() and self._lookup.switched_shunts(bus, own_id) == [row]:
            return "SHUNT", bus, own_id
        return "GEN", *self._numbers.generator(row)

    def _dc_line(self, row: int) -> tuple[str, ...]:
        grid, label = self._lookup.grid, self._lookup.numbering.hvdc_labels[row]
        ends = (grid.hvdc_from_index[row], grid.hvdc_to_index[row])
        return "DCLINE", *map(self._numbers.bus, ends), label.rpartition(":")[2]

    def notes(self) -> list[str]:
        """See `Writer`."""
        return self._numbers.notes("PowerWorld") + [_LINK_IDS] * self._has_links

    def head(self, title: str, notes: Sequence[str]) -> str:
        """Comments, and the start of the one DATA section."""
        return comment_lines("//", [title, *notes]) + "DATA (Contingency, [CTGLabel, CTGSkip])\n{\n"

    def entry(self, entry: Entry) -> str:
        """A record with its elements. PowerWorld loses actions that are not in quotes."""
        elements = "".join(f'    "{action}" "" CHECK\n' for action in entry.actions)
        record = f'// {entry.comment}\n"{entry.name}" "NO"\n'
        return f"{record}  <SUBDATA CTGElement>\n{elements}  </SUBDATA>\n"

    def tail(self) -> str:
        """The end of the section."""
        return "}\n"
