"""Decides which of several tables make up the grid."""

from collections import defaultdict
from collections.abc import Sequence

from gridload.errors import InputError
from gridload.formats.sources import Reading
from gridload.formats.tables.headers import Title, Vocabulary, read_title, simplified
from gridload.formats.tables.parts import Part, cut_part
from gridload.formats.tables.sheets import (
    Heading,
    Sheet,
    check_row_counts,
    find_heading,
    missing_header_error,
)

_ALONE = Title("branches", "", is_exact=True)


def recognise(sheets: Sequence[Sheet], file: str, reading: Reading) -> list[Part]:
    """The tables to read. One that is alone holds branches, whatever it is called."""
    vocabulary = Vocabulary(reading.options.columns)
    is_alone = len(sheets) == 1
    titles = [_ALONE if is_alone else read_title(sheet.title) for sheet in sheets]
    headings = [
        find_heading(sheet.rows, None if is_alone else sheet.title, vocabulary) for sheet in sheets
    ]
    found = {heading.role for heading in headings if heading}
    for sheet, title, heading in zip(sheets, titles, headings, strict=True):
        if title and not heading and title.role not in ("grid", "shunts"):
            is_missed = title.role not in found and (sheet.rows or title.role == "branches")
            if is_missed or (sheet.rows and title.is_exact):
                raise missing_header_error(sheet, title.role, vocabulary)
    chosen = _choose(sheets, titles, headings, file)
    skipped = (sheet.title for at, sheet in enumerate(sheets) if sheet.rows and at not in chosen)
    reading.notes.tally("Tables that were skipped", *skipped)
    # A failed export leaves a file of no bytes.
    pairs = zip(sheets, titles, strict=True)
    empty = (sheet.title for sheet, title in pairs if title and sheet.delimiter and not sheet.rows)
    reading.notes.tally("Files that are empty, without even a header", *empty)
    counts = [(heading.role, len(sheets[at].rows)) for at, heading in chosen.items()]
    check_row_counts(counts, reading.limits, file)
    parts = [cut_part(sheets[at], chosen[at], vocabulary, reading.notes) for at in sorted(chosen)]
    _check(parts, file, vocabulary, reading)
    return parts


def _choose(
    sheets: Sequence[Sheet], titles: list[Title | None], headings: list[Heading | None], file: str
) -> dict[int, Heading]:
    """Lines and transformers add up, but a copy or a saved ranking must not double the grid."""
    named_roles = {
        title.role for title, heading in zip(titles, headings, strict=True) if title and heading
    }
    rivals: dict[tuple[str, str], list[tuple[int, Heading]]] = defaultdict(list)
    for at, (title, heading) in enumerate(zip(titles, headings, strict=True)):
        if heading and (title or heading.role not in named_roles):
            rivals[heading.role, title.word if title else ""].append((at, heading))
    chosen: dict[int, Heading] = {}
    for (role, _), group in rivals.items():
        best = [each for each in group if (title := titles[each[0]]) and title.is_exact] or group
        if len(best) > 1:
            first, second = (sheets[at].title for at, _ in best[:2])
            cause = f"both {first} and {second} could be the {role}"
            raise InputError(f"{cause}. Put them in one table, or leave one out", file)
        chosen.update(best)
    return chosen


def _check(parts: list[Part], file: str, vocabulary: Vocabulary, reading: Reading) -> None:
    branches = [part for part in parts if part.role == "branches"]
    if not branches:
        raise InputError("no table of branches, with from_bus and to_bus columns, is here", file)
    if not any(part.row_count for part in parts if part.role in ("branches", "buses")):
        raise branches[0].header_place.error("there are no branches under the header")
    if len(branches) > 1:
        reading.notes.tally("The branches were joined from", *(part.title for part in branches))
    used = {simplified(cells.header) for part in parts for cells in part.columns.values()}
    for name, header in vocabulary.own_headers.items():
        if name not in used:
            raise InputError(f"--column names {header!r}, but no table has that column", file)
