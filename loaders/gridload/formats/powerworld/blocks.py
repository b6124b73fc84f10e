"""Cuts .aux text into objects. As in PowerWorld, a later block updates earlier objects."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.notes import Notes
from gridload.formats.powerworld.fields import FIELD_OF, KEYS, SKIPPED
from gridload.formats.records import Record

_TOKEN = re.compile(r'"(?:[^"]|"")*+"|//.*+|[{}()\[\]]|(?:[^\s,"{}()\[\]/]|/(?!/))++')


class _Token(NamedTuple):
    text: str
    line: int


def parse_aux(text: str, file: str, notes: Notes) -> dict[str, list[Record]]:
    """The objects of each type, whose name is in lower case."""
    objects: dict[str, dict[object, Record]] = defaultdict(dict)
    for kind, names, values in _blocks(text, file, notes):
        kind = "branch" if kind == "transformer" else kind
        fields = [FIELD_OF.get(kind, {}).get(name.lower(), name) for name in names]
        if len(values) % len(fields):
            cause = f"the {kind} block's values do not fill rows of its {len(fields)} fields"
            raise InputError(cause, file, _first_misfit(values, len(fields)))
        in_block: dict[tuple[str, ...], int] = defaultdict(int)
        for start in range(0, len(values), len(fields)):
            row = values[start : start + len(fields)]
            given = {name: _unquoted(value.text) for name, value in zip(fields, row, strict=True)}
            record = Record(given, Place(file, row[0].line))
            key = tuple(map(record.text, KEYS.get(kind, fields)))
            in_block[key] += 1  # within one block, a key that comes again is another object
            earlier = objects[kind].get((key, in_block[key]))
            objects[kind][key, in_block[key]] = earlier.changed(**given) if earlier else record
    return defaultdict(list, {kind: list(found.values()) for kind, found in objects.items()})


def _first_misfit(values: list[_Token], width: int) -> int:
    """The line of the first row that does not start a line, or else of the last row."""
    starts = range(width, len(values), width)
    shifted = (start for start in starts if values[start].line == values[start - 1].line)
    return values[next(shifted, len(values)) - 1].line


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text


def _tokens(text: str) -> Iterator[_Token]:
    in_subdata = False
    for number, line in enumerate(text.split("\n"), 1):
        start = line.lstrip()[:9].upper()
        in_subdata = in_subdata or start.startswith("<SUBDATA")
        if not in_subdata:
            yield from (_Token(t, number) for t in _TOKEN.findall(line) if not t.startswith("//"))
        elif "</SUBDATA" in line.upper():
            in_subdata = False


def _blocks(text: str, file: str, notes: Notes) -> Iterator[tuple[str, list[str], list[_Token]]]:
    """The type, the field names and the values of each block that might describe the grid."""
    tokens = _tokens(text)
    head: list[_Token] = []
    for token in tokens:
        if token.text != "{":
            head.append(token)
            continue
        body = []
        for value in tokens:
            if value.text == "}":
                break
            body.append(value)
        else:
            raise InputError("the file is cut off: this block never closes", file, token.line)
        words = [each.text for each in head]
        if words and words[0].upper() == "SCRIPT":
            notes.add("SCRIPT sections were not run.")
        else:
            kind, names = _heading(words, Place(file, token.line))
            if kind in FIELD_OF or kind == "transformer" or kind in SKIPPED:
                yield kind, names, body
        head = []
    if head:
        raise InputError("the file is cut off: no data follow this heading", file, head[0].line)


def _heading(words: list[str], place: Place) -> tuple[str, list[str]]:
    """Read `DATA name (Type, [fields], options)` or `Type (fields)`."""
    try:
        if "[" in words:
            kind, names = (
                words[words.index("(") + 1],
                words[words.index("[") + 1 : words.index("]")],
            )
        else:
            kind, names = words[0], words[words.index("(") + 1 : words.index(")")]
    except (ValueError, IndexError):
        names = []
    if not names:
        raise place.error("this block has no heading with a type and its fields")
    return kind.lower(), names
