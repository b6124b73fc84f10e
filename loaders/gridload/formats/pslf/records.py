"""Cuts .epc text into named records."""

import re
from collections import defaultdict
from collections.abc import Iterator

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.notes import Notes
from gridload.formats.records import Record, named_fields

_TOKEN = re.compile(r'"[^"]*+"|:|[^\s":]++')
_SECTION = re.compile(r"([a-z][a-z ]{0,30}?)\sdata\b", re.IGNORECASE)
_OWNERS = "_ " * 16
# The fields before a record's colon, and those after it.
_LAYOUTS = {
    "bus": (
        "bus name kv",
        "ty vsched volt angle ar _ vmax vmin _ _ _ _ _ _ latitude longitude _ _ vmax1 vmin1",
    ),
    "branch": (
        "bus _ _ to_bus _ _ ck se long_id",
        f"st resist react charge rate1 rate2 rate3 {'_ ' * 5} gi from_tap to_tap "
        f"{'_ ' * 9} {_OWNERS} ohms",
    ),
    "transformer": (
        "bus _ _ to_bus _ _ ck long_id",
        "st ty _ _ _ zt _ _ _ tert _ _ _ _ tbase ps_r ps_x pt_r pt_x ts_r ts_x "
        "vnomp vnoms vnomt anglp gmag bmag ratep1 ratep2 ratep3 _ aloss _ _ _ _ _ "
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


def _statements(text: str, file: str) -> Iterator[tuple[Place, list[str]]]:
    """Each record as its lines, without the free text of the title and the comments."""
    lines: list[str] = []
    in_free_text = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if in_free_text or line.lower() in ("title", "comments"):
            in_free_text = line != "!"
        elif line and not line.startswith(("#", "!")):
            lines.append(line.removesuffix("/"))
            if not line.endswith("/"):
                yield Place(file, number - len(lines) + 1), lines
                lines = []


def parse_epc(text: str, file: str, notes: Notes) -> tuple[dict[str, list[Record]], float]:
    """The records of each section, and the MVA base."""
    statements: dict[str, list[tuple[Place, list[str]]]] = defaultdict(list)
    section, base_mva, place = "", 100.0, Place(file)
    for place, lines in _statements(text, file):
        if lines[0].lower() == "end":
            break
        if heading := _SECTION.match(lines[0]):
            section = heading[1].lower()
        elif not section and lines[0].lower().startswith("sbase"):
            base_mva = named_fields("_ sbase", lines[0].split(), place).positive("sbase")
        else:
            statements[section].append((place, lines))
    else:
        raise InputError("the file is cut off: its last line is not 'end'", file, place.line)
    notes.tally(
        "Sections that were skipped",
        *(name for name in statements if name not in (*_LAYOUTS, *_HARMLESS)),
    )
    tables = {name: [_record(name, *each) for each in statements[name]] for name in _LAYOUTS}
    return tables, base_mva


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
