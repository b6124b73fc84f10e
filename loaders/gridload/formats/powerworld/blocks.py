"""Cuts .aux text into objects. As in PowerWorld, a later block updates earlier objects."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from gridload.errors import InputError, LimitError
from gridload.formats.builder import Place
from gridload.formats.limits import MAX_COLUMNS
from gridload.formats.powerworld.fields import FIELD_OF, KEYS, SKIPPED
from gridload.formats.records import Record, check_rows, filled_lines
from gridload.formats.sources import Reading

_TOKEN = re.compile(r'"(?:[^"]|"")*+"|//.*+|[{}()\[\]]|(?:[^\s,"{}()\[\]/]|/(?!/))++')
_SUBDATA = r"(?i:<SUBDATA(?s:.*?)(?:</SUBDATA.*+|\Z))"
_TO_BRACE = {
    brace: re.compile(rf'(?:[^"{brace}/<]++|"[^"\n]*+"|//.*+|{_SUBDATA}|[^{brace}])*+')
    for brace in "{}"
}
_MOST_BLOCKS = 100_000


class _Span(NamedTuple):
    start: int
    end: int
    line: int


class _Block(NamedTuple):
    kind: str
    names: list[str]
    body: _Span


def parse_aux(text: str, file: str, reading: Reading) -> dict[str, list[Record]]:
    """The objects of each type, whose name is in lower case."""
    blocks = list(_blocks(text, file, reading))
    for block in blocks:
        _check_size(text, block, file, reading)
    objects: dict[str, dict[object, Record]] = defaultdict(dict)
    for block in blocks:
        found = objects[block.kind]
        in_block: Counter[tuple[str, ...]] = Counter()
        for record in _records(text, block, file):
            key = tuple(map(record.text, KEYS.get(block.kind, record.fields)))
            in_block[key] += 1  # within one block, a key that comes again is another object
            earlier = found.get((key, in_block[key]))
            found[key, in_block[key]] = earlier.changed(**record.fields) if earlier else record
            check_rows(block.kind, len(found), reading.limits, file)
    return defaultdict(list, {kind: list(found.values()) for kind, found in objects.items()})


def _check_size(text: str, block: _Block, file: str, reading: Reading) -> None:
    """Count a block that may be too long, since objects take many times their memory."""
    width, count = len(block.names), 0
    fewest = min(reading.limits.buses, reading.limits.branches)
    if block.body.end - block.body.start > 2 * width * fewest:
        for _, tokens in _tokens(text, block.body):
            count += len(tokens)
            check_rows(block.kind, count // width, reading.limits, file)


def _records(text: str, block: _Block, file: str) -> Iterator[Record]:
    known, width = FIELD_OF.get(block.kind, {}), len(block.names)
    fields = [
        (at, known.get(name.lower(), name))
        for at, name in enumerate(block.names)
        if name.lower() in known or block.kind not in KEYS
    ]
    values: list[str] = []
    first_line = last_line = 0
    misfit = None  # the first line in the middle of which a row starts
    for last_line, tokens in _tokens(text, block.body):
        first_line = first_line if values else last_line
        values += tokens
        whole = len(values) - len(values) % width
        for start in range(0, whole, width):
            given = {name: _unquoted(values[start + at]) for at, name in fields}
            yield Record(given, Place(file, first_line))
            first_line = last_line
        if whole and len(values) > width:
            misfit = misfit or last_line
        del values[:whole]
    if values:
        cause = f"the {block.kind} block's values do not fill rows of its {width} fields"
        raise InputError(cause, file, misfit or last_line)


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text


def _tokens(text: str, span: _Span) -> Iterator[tuple[int, list[str]]]:
    """Each line that has any, with its number."""
    in_subdata = False
    for number, found in filled_lines(text, *span):
        line = found[0]
        if in_subdata or (line[0] == "<" and line[:8].upper() == "<SUBDATA"):
            in_subdata = "</SUBDATA" not in line.upper()
        elif tokens := _TOKEN.findall(line):
            if tokens[-1].startswith("//"):
                tokens.pop()
            if tokens:
                yield number, tokens


def _blocks(text: str, file: str, reading: Reading) -> Iterator[_Block]:
    """The blocks that might describe the grid."""
    start, line = 0, 1
    for _ in range(_MOST_BLOCKS):
        head = _Span(start, _next_brace("{", text, start), line)
        numbered = ((number, word) for number, words in _tokens(text, head) for word in words)
        words = list(islice(numbered, MAX_COLUMNS))
        if head.end == len(text):
            if words:
                raise InputError(
                    "the file is cut off: no data follow this heading", file, words[0][0]
                )
            return
        line += text.count("\n", start, head.end)
        body = _Span(head.end + 1, _next_brace("}", text, head.end + 1), line)
        if body.end == len(text):
            raise InputError("the file is cut off: this block never closes", file, line)
        if words and words[0][1].upper() == "SCRIPT":
            reading.notes.add("SCRIPT sections were not run.")
        else:
            kind, names = _heading([word for _, word in words], Place(file, line))
            kind = "branch" if kind == "transformer" else kind
            if kind in FIELD_OF or kind in SKIPPED:
                yield _Block(kind, names, body)
        start, line = body.end + 1, line + text.count("\n", body.start, body.end)
    raise LimitError(f"{file} has more than the limit of {_MOST_BLOCKS:,} blocks")


def _next_brace(brace: str, text: str, start: int) -> int:
    """Where it stands outside strings and comments, or else the end of the text."""
    return _TO_BRACE[brace].match(text, start).end()  # type: ignore[union-attr]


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
