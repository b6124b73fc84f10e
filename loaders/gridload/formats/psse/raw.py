"""Cuts RAW text into the same named tables that a RAWX file has."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.psse import layouts
from gridload.formats.psse.network import grid_of_tables
from gridload.formats.psse.tables import HOLDS, Tables
from gridload.formats.records import (
    FILLED_LINE,
    Record,
    check_section,
    count_matches,
    filled_lines,
    named_fields,
)
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

# Commas or blanks part the fields, and a slash outside quotes starts a comment.
# An apostrophe in a name may be doubled, or be plain, as in 'O'NEIL' and 'MILLERS' END'.
_APOSTROPHE = r"''(?![,/]|$)|'(?![\s,/]|$)|'(?= {1,9}+[^\s',/][^',/]{0,40}+' {0,9}+,)"
_NAME = rf"'(?:[^']|{_APOSTROPHE}){{0,80}}+'"
_BUS_RECORD = re.compile(r"""\s*+[0-9]++[\s,]++['"].{0,20}?['"][\s,]++[0-9.]++[\s,]++-?[1-4]\b""")
_FIELD = re.compile(rf"""\s*+(?=.)({_NAME}|"[^"]{{0,80}}+"|[^\s,/]*+)\s*+(?:,|/.*+)?""")
_END_MARK = re.compile(
    r"""^[ \t]*+0(?:[ \t]*+(?:/|$)|[ \t]*+,?[ \t]*+(?<!0)(?![-+.\d'"])).*+""", re.MULTILINE
)
_TITLE = re.compile(r"(?:\n@!.*+)*+\n(.*+)")
_DATA_LINE = re.compile(r"^[ \t]*+[^\s/@].*+", re.MULTILINE)
_LINES_A_RECORD = {"transformer": 4, "twotermdc": 3, "vscdc": 3}
# A file that stops before this section's end would lose branches or HVDC links unseen.
_LAST_VITAL_SECTION = "vscdc"
_LATER_SECTIONS = ("gne", "indmach", "sub")
_SECTION_WORDS = {
    "acline": "branch",
    "fixshunt": "fixed shunt",
    "swshunt": "switched shunt",
    "sysswd": "switching device",
    "twotermdc": "two-terminal DC",
    "vscdc": "VSC DC",
    "ntermdc": "multi-terminal DC",
    "impcor": "impedance correction",
    "sub": "substation",
}


def read_raw(source: Source, reading: Reading) -> Grid:
    """Read a RAW file of revision 29 to 35."""
    parser = _Parser(reading.text(source), source.name, reading)
    return grid_of_tables(parser.parse(), source.name, "raw", reading.notes)


class _EndOfTextError(Exception):
    pass


def _is_end_mark(fields: list[str]) -> bool:
    return fields[0] == "0" and not (len(fields) > 1 and re.match(r"""[-+.\d'"]""", fields[1]))


def _starts_device(section: str, fields: list[str]) -> bool:
    """False for the further lines of a GNE device or an induction machine."""
    has_id = any(field.startswith(("'", '"')) for field in fields[:2])
    return has_id or (
        section == "indmach"
        and len(fields) > 2
        and fields[0].isdecimal()
        and fields[2] in ("0", "1")
    )


def _unquoted(field: str) -> str:
    is_quoted = len(field) > 1 and field[0] in "'\"" and field[-1] == field[0]
    return field[1:-1].replace("''", "'") if is_quoted else field


class _Parser:
    def __init__(self, text: str, file: str, reading: Reading) -> None:
        self._text = text
        self._lines = filled_lines(text)
        self._line_number, self._position = 1, 0  # at the end of the last line that was taken
        self._records_read = 0
        self._file = file
        self._reading = reading
        self._notes = reading.notes
        self._tables: Tables = defaultdict(list)
        self._revision = layouts.NEWEST
        self._more_lines: dict[str, Callable[[Record, list[str]], Record]] = {
            "transformer": self._transformer,
            "twotermdc": self._two_terminal_link,
            "vscdc": lambda record, _: self._joined(record, *map(layouts.source_converter, (1, 2))),
            "ntermdc": self._multi_terminal_link,
            "impcor": self._correction_table,
            "swshunt": self._switched_shunt,
            "sub": self._substation,
        }

    def parse(self) -> Tables:
        try:
            self._heading()
        except _EndOfTextError:
            raise InputError("the file is cut off before its buses", self._file) from None
        sections = layouts.sections(self._revision)
        self._check_sizes(sections)
        for position, section in enumerate(sections):
            start = self._records_read
            try:
                if not self._section(section):
                    break
            except _EndOfTextError:
                is_vital = position <= sections.index(_LAST_VITAL_SECTION)
                self._ended_early(section, is_cut=is_vital or self._records_read > start)
                break
        return self._tables

    def _check_sizes(self, sections: list[str]) -> None:
        """Count the lines between the end marks, since records take many times their memory."""
        start, size = self._position, len(self._text)
        for section in sections:
            mark = None if section == sections[-1] else _END_MARK.search(self._text, start)
            lines = count_matches(_DATA_LINE, self._text, start, mark.start() if mark else size)
            if section != "sub":  # its nodes and switches outnumber the buses and branches
                records = lines // _LINES_A_RECORD.get(section, 1)
                check_section(HOLDS.get(section), records, self._reading, self._file)
            start = mark.end() if mark else size

    def _ended_early(self, section: str, is_cut: bool) -> None:
        words = _SECTION_WORDS.get(section, section)
        if is_cut:
            raise self._place.error(f"the file is cut off: its {words} data never end")
        if section not in _LATER_SECTIONS:
            self._notes.add(f"The file stops, without Q, before its {words} data. Is it cut off?")

    @property
    def _place(self) -> Place:
        return Place(self._file, self._line_number)

    def _fields(self) -> list[str]:
        """The next line that has any."""
        for number, found in self._lines:
            line, self._line_number, self._position = found[0].rstrip(), number, found.end()
            if not line.startswith(("/", "@!")) and (fields := _FIELD.findall(line)):
                return fields
        raise _EndOfTextError

    def _go_to(self, line_number: int, position: int) -> None:
        self._line_number, self._position = line_number, position
        self._lines = filled_lines(self._text, position, number=line_number)

    def _record(self, names: str, fields: list[str] | None = None) -> Record:
        return named_fields(names, list(map(_unquoted, fields or self._fields())), self._place)

    def _joined(self, record: Record, *lines: str) -> Record:
        fields = dict(record.fields)
        for names in lines:
            fields |= self._record(names).fields
        return Record(fields, record.place)

    def _until_end_mark(self) -> Iterator[list[str]]:
        while not _is_end_mark(fields := self._fields()):
            yield fields

    def _heading(self) -> None:
        case = self._record("ic sbase rev xfrrat nxfrat")
        self._tables["caseid"].append(case)
        case.positive("sbase", 100.0)
        self._skip_titles()
        start = self._line_number, self._position
        first = self._fields()
        self._revision = case.integer("rev", 0) or self._inferred_revision(first)
        if not layouts.OLDEST <= self._revision <= layouts.NEWEST:
            known = f"{layouts.OLDEST} to {layouts.NEWEST}"
            raise case.place.error(
                f"the RAW revision is {self._revision}. Save it as one of {known}"
            )
        if self._revision >= 34 and (first[0][:1].isalpha() or _is_end_mark(first)):
            while not _is_end_mark(first):  # solver settings
                first = self._fields()
        else:
            self._go_to(*start)

    def _skip_titles(self) -> None:
        """There should be two, which may be empty."""
        for _ in range(2):
            if not (title := _TITLE.match(self._text, self._position)):
                return
            if _BUS_RECORD.match(title[1]):
                self._notes.add("A title line is missing: the buses start before the fourth line.")
                return
            self._go_to(self._line_number + title[0].count("\n"), title.end())

    def _inferred_revision(self, first_bus: list[str]) -> int:
        """Up to revision 30 a bus's eighth field is its zone. Later it is its voltage."""
        if first_bus[0][:1].isalpha() or _is_end_mark(first_bus):
            raise self._place.error("the first line states no RAW revision. Add it after the base")
        if len(first_bus) > 9 and first_bus[9].startswith("'"):
            known = f"{layouts.OLDEST} to {layouts.NEWEST}"
            raise self._place.error(
                f"the buses are laid out as in RAW revision 23. Save it as one of {known}"
            )
        is_old = len(first_bus) > 9 and first_bus[7].isdecimal() and len(first_bus) < 13
        revision, span = (30, "29 or 30") if is_old else (33, "32 or 33")
        self._notes.add(f"The file states no revision. Its buses are laid out as in {span}.")
        return revision

    def _section(self, section: str) -> bool:
        """Read up to the end mark. Gives False at the Q that ends all data."""
        names = layouts.first_line(section, self._revision)
        more_lines = self._more_lines.get(section)
        for fields in self._until_end_mark():
            if fields in (["Q"], ["q"]):
                return False
            self._records_read += 1
            record = self._record(names, fields)
            if not FILLED_LINE.search(self._text, self._position):
                raise _EndOfTextError
            if section in ("gne", "indmach") and not _starts_device(section, fields):
                continue
            self._tables[section].append(more_lines(record, fields) if more_lines else record)
        return True

    def _transformer(self, record: Record, _: list[str]) -> Record:
        numbers = (1, 2, 3) if record.integer("kbus", 0) else (1, 2)
        windings = (layouts.winding(number, self._revision) for number in numbers)
        return self._joined(record, layouts.IMPEDANCES, *windings)

    def _two_terminal_link(self, record: Record, _: list[str]) -> Record:
        return self._joined(record, *(layouts.line_converter(end, self._revision) for end in "ri"))

    def _multi_terminal_link(self, record: Record, _: list[str]) -> Record:
        for table, count, names in layouts.MULTI_TERMINAL_PARTS:
            if table == "ntermdclink" and self._revision < 31:  # it had no metered end
                names = names.replace("_ _", "_")
            for _part in range(record.integer(count)):
                self._tables[table].append(self._record(names).changed(name=record.text("name")))
        return record

    def _correction_table(self, record: Record, fields: list[str]) -> Record:
        """Points are (tap, factor) on one line, or from revision 34 complex and on several."""
        names = "tap refact imfact" if self._revision >= 34 else "tap refact"
        size = len(names.split())
        table, numbers = fields[0], [field for field in fields[1:] if field]
        while self._revision >= 34 and len(numbers) % 18 == 0 and not _are_zeros(numbers[-3:]):
            numbers += [field for field in self._fields() if field]
        for start in range(0, len(numbers) - size + 1, size):
            point = self._record(names, numbers[start : start + size])
            self._tables["impcor"].append(point.changed(itable=table))
        return record.changed(itable=table)

    def _switched_shunt(self, record: Record, fields: list[str]) -> Record:
        is_early = self._revision < 32 and len(fields) > 5 and fields[5][:1] == "'"
        return self._record(layouts.EARLY_SWITCHED_SHUNT, fields) if is_early else record

    def _substation(self, record: Record, _: list[str]) -> Record:
        parts: dict[str, Callable[[list[str]], str]] = {
            "subnode": lambda _: layouts.SUBSTATION_NODE,
            "subswd": lambda _: layouts.SUBSTATION_SWITCH,
            "subterm": lambda fields: layouts.terminal("".join(fields[2:3]).strip("'\" ")),
        }
        for table, names in parts.items():
            for fields in self._until_end_mark():
                part = self._record(names(fields), fields)
                self._tables[table].append(part.changed(isub=record.integer("isub")))
        return record


def _are_zeros(fields: list[str]) -> bool:
    with suppress(ValueError):
        return not any(map(float, fields))
    return False
