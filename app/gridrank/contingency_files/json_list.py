"""Lists as JSON: an array of contingencies, one of our results, or a PowSyBl list."""

import json
import json.scanner
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from gridload.errors import InputError
from gridrank.contingency_files.builder import ListBuilder, quoted
from gridrank.contingency_files.powsybl import PowsyblIds, add_powsybl
from gridrank.contingency_files.records import add_record, check_fields, described


class _Array(list[Any]):
    """Remembers the line on which each of its values starts."""

    lines: list[int]

    def numbered(self) -> Iterator[tuple[int, Any]]:
        return zip(self.lines, self, strict=True)


def read(lines: Sequence[str], builder: ListBuilder) -> None:
    """Add every entry."""
    document = _parse(lines, builder.file)
    entries = document
    if isinstance(document, dict):
        if document.get("type", "default") != "default":
            cause = f"a PowSyBl list of type {quoted(document['type'])} is a rule, not a list"
            raise InputError(f"{cause}. gridrank reads the type 'default'", builder.file, 1)
        keys = (key for key in ("contingencies", "outages", "items") if key in document)
        entries = next((document[key] for key in keys if isinstance(document[key], list)), None)
    if not isinstance(entries, _Array):
        cause = 'a list is a JSON array, or an object with one under "contingencies" or "items"'
        raise InputError(cause, builder.file, 1)
    ids = PowsyblIds(builder.lookup)
    for line, entry in entries.numbered():
        with builder.at(line):
            if isinstance(entry, dict) and "elements" in entry:
                add_powsybl(entry, line, builder, ids)
            else:
                _add_own(entry, line, builder)


def _add_own(entry: object, line: int, builder: ListBuilder) -> None:
    if isinstance(entry, str):
        builder.begin("", line).parts.append(described(entry, builder.lookup))
    elif isinstance(entry, dict):
        check_fields(entry)
        add_record(entry, line, builder)
    else:
        raise InputError(f'{quoted(entry)} is neither an object nor text such as "1-2:1"')


def _parse(lines: Sequence[str], file: str) -> Any:
    """Parse with the standard library's Python scanner, the only one that tells where it is."""
    ends = list(accumulate(len(line) + 1 for line in lines))
    decoder: Any = json.JSONDecoder()
    parse_array, parse_object = decoder.parse_array, decoder.parse_object

    def array(place: tuple[str, int], scan: Any) -> tuple[_Array, int]:
        starts = []

        def scan_value(text: str, offset: int) -> Any:
            starts.append(bisect_right(ends, offset) + 1)
            return scan(text, offset)

        values, end = parse_array(place, scan_value)
        numbered = _Array(values)
        numbered.lines = starts
        return numbered, end

    def unique_object(place: tuple[str, int], strict: bool, scan: Any, *_: Any) -> Any:
        pairs, end = parse_object(place, strict, scan, None, list)
        if len(fields := dict(pairs)) < len(pairs):
            raise json.JSONDecodeError("An object has one key twice", *place)
        return fields, end

    decoder.parse_array, decoder.parse_object = array, unique_object
    decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    try:
        return decoder.decode("\n".join(lines))
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON: {error.msg}", file, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("its JSON is nested too deeply, or a number too long", file) from None
