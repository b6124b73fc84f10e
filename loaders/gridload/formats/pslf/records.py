"""Cuts .epc text into named records."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gridload.errors import InputError, LimitError
from gridload.formats.builder import Place
from gridload.formats.records import (
    Record,
    check_section,
    count_matches,
    filled_lines,
    named_fields,
)
from gridload.formats.sources import Reading

_TOKEN = re.compile(r'"[^"]*+"|:|[^\s":]++')
_MARK = re.compile(
    r"^[ \t]*+(?:(?P<end>end)[ \t]*+$|(?P<section>[a-z][a-z ]{0,30}?)[ \t]data\b.*+"
    r"|(?:title|comments)[ \t]*+$(?s:.*?)(?:^[ \t]*+![ \t]*+$|\Z))",
    re.IGNORECASE | re.MULTILINE,
)
_LAST_LINE = re.compile(r"^[ \t]*+[^\s#!](?:.*[^\s/])?+[ \t]*+$", re.MULTILINE)  # of a record
_HOLDS = {"bus": "buses", "branch": "branches", "transformer": "branches"}
_MOST_SECTIONS = _MOST_LINES = 1000
_OWNERS = "_ " * 16
# The fields before a record's colon, and those after it.
_LAYOUTS = {
    "bus": (
        "bus name kv",
        "ty vsched volt angle ar zone vmax vmin _ _ _ _ _ _ latitude longitude _ _ vmax1 vmin1",
    ),
    "branch": (
        "bus _ _ to_bus _ _ ck se long_id",
        f"st resist react charge rate1 rate2 rate3 {'_ ' * 5} gi from_tap to_tap "
        f"{'_ ' * 9} {_OWNERS} ohms",
    ),
    "transformer": (
        "bus _ _ to_bus _ _ ck long_id",
        "st ty _ _ _ zt _ _ _ tert _ _ _ _ tbase ps_r ps_x pt_r pt_x ts_r ts_x "
        "vnomp vnoms vnomt anglp gmag bmag ratep1 ratep2 ratep3 _ aloss tmax tmin _ _ _ "
        "tapp tapfp tapfs tapft "
        f"{'_ ' * 8} {_OWNERS} ohms tbasept tbasets angls anglt "
        "rates1 rates2 rates3 ratet1 ratet2 ratet3",
    ),
    "generator": (
        "bus _ _ id long_id",
        f"st reg _ _ _ _ _ _ pgen pmax pmin qgen qmax qmin {'_ ' * 15} rtran xtran",
    ),
    "load": ("bus", f"st mw mvar mw_i mvar_i mw_z mvar_z {'_ ' * 20} late1 late2 _ _ late3 late4"),
    "shunt": ("bus _ _ id to_bus _ _ ck se", "st _ _ g b"),
    "svd": ("bus _ _ id", "st ty reg _ _ _ _ g b min_c max_c vband bmin bmax"),
    "dc line": ("bus _ _ to_bus _ _ ck", "st"),
    "dc converter": ("bus _ _ dc_bus", "st ty"),
}
# These move no flow and no voltage. The first holds the solver's settings.
_HARMLESS = (
    "",
    "area",
    "zone",
    "owner",
    "ba",
    "substation",
    "transaction",
    "dc bus",
    "interface",
    "interface branch",
    "injgroup",
    "injgrpelem",
)


def is_on(record: Record) -> bool:
    """True for any status but out of service."""
    return record.integer("st") > 0


def label(record: Record) -> str:
    """A branch's name in notes."""
    return f"{record.integer('bus')}-{record.integer('to_bus')}:{record.text('ck', '1')}"


def parse_epc(text: str, file: str, reading: Reading) -> tuple[dict[str, list[Record]], float]:
    """The records of each section, and the MVA base."""
    spans = _sections(text, file)
    for span in spans:
        count = count_matches(_LAST_LINE, text, span.start, span.end)
        check_section(_HOLDS.get(span.section), count, reading, file)
    tables: dict[str, list[Record]] = {name: [] for name in _LAYOUTS}
    base_mva, skipped = 100.0, {}
    for span in spans:
        for place, lines in _statements(text, span, file):
            if span.section in tables:
                tables[span.section].append(_record(span.section, place, lines))
            elif not span.section and lines[0].lower().startswith("sbase"):
                base_mva = named_fields("_ sbase", lines[0].split(), place).positive("sbase")
            elif span.section not in _HARMLESS:
                skipped[span.section] = True
    reading.notes.tally("Sections that were skipped", *skipped)
    return tables, base_mva


class _Span(NamedTuple):
    section: str
    start: int
    end: int
    line: int


def _sections(text: str, file: str) -> list[_Span]:
    """Where the records stand: between the headings, the free texts and the last line."""
    spans: list[_Span] = []
    section, start, line = "", 0, 1
    for mark in _MARK.finditer(text):
        spans.append(_Span(section, start, mark.start(), line))
        line += text.count("\n", start, mark.end())
        if mark["end"]:
            return spans
        if len(spans) > _MOST_SECTIONS:
            raise LimitError(f"{file} has more than the limit of {_MOST_SECTIONS:,} sections")
        section, start = (mark["section"] or section).lower(), mark.end()
    last_line = text.count("\n", 0, len(text.rstrip())) + 1
    raise InputError("the file is cut off: its last line is not 'end'", file, last_line)


def _statements(text: str, span: _Span, file: str) -> Iterator[tuple[Place, list[str]]]:
    """Each record as its lines."""
    lines: list[str] = []
    for number, found in filled_lines(text, span.start, span.end, span.line):
        if not (line := found[0].rstrip()).startswith(("#", "!")):
            lines.append(line.removesuffix("/"))
            place = Place(file, number - len(lines) + 1)
            if not line.endswith("/"):
                yield place, lines
                lines = []
            elif len(lines) > _MOST_LINES:
                raise place.error(f"this record runs on past the limit of {_MOST_LINES:,} lines")
    if lines:
        yield place, lines


def _record(section: str, place: Place, lines: list[str]) -> Record:
    tokens = _TOKEN.findall(" ".join(lines))
    if ":" not in tokens:
        raise place.error(f"this {section} record has no colon between its name and its data")
    colon = tokens.index(":")
    values = [token.strip('"') for token in tokens]
    before, after = _LAYOUTS[section]
    fields = dict(named_fields(before, values[:colon], place).fields)
    fields |= named_fields(after, values[colon + 1 :], place).fields
    if section == "dc converter" and len(lines) > 1:
        fields |= named_fields("_ _ p_ac q_ac", lines[1].split(), place).fields
    return Record(fields, place)
