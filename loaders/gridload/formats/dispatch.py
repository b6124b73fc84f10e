"""Hands a file, a folder or an archive to its reader. A reader is imported only when needed."""

import importlib
from collections.abc import Sequence
from typing import Any

from gridload.errors import InputError, LimitError
from gridload.formats.archives import unpack
from gridload.formats.detection import ADVICE, TABLE_ENDINGS, detect
from gridload.formats.notes import listing
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.headers import role_of_title
from gridload.formats.text import decode, peek
from gridload.grid import Grid

_READERS = {
    "csv": "tables.delimited:read_csv",
    "csv files": "tables.delimited:read_csv_files",
    "excel": "tables.excel:read_workbook",
    "spreadsheet": "tables.excel:read_spreadsheet",
    "json grid": "tables.records:grid_of_json",
    "matpower": "matpower.script:read_m",
    "mat": "matpower.binary:read_mat",
    "raw": "psse.raw:read_raw",
    "rawx": "psse.rawx:grid_of_rawx",
    "epc": "pslf.network:read_epc",
    "aux": "powerworld.elements:read_aux",
    "ucte": "powerio.ucte:read_ucte",
    "cdf": "powerio.cdf:read_cdf",
    "cgmes": "powsybl.cgmes:read_cgmes",
    "xiidm": "powsybl.xiidm:read_xiidm",
    "pandapower": "pandapower.files:grid_of_document",
    "pypsa": "pypsa.folder:read_folder",
    "netcdf": "pypsa.netcdf:read_netcdf",
}
_TAKE_TABLE_OPTIONS = ("csv", "csv files", "excel", "spreadsheet", "json grid")
_KNOWN = (
    "MATPOWER, PSS/E RAW and RAWX, PSLF .epc, PowerWorld .aux, UCTE-DEF, IEEE CDF, CGMES, XIIDM, "
    "pandapower JSON, PyPSA folders and netCDF, and CSV, Excel, .ods or JSON tables"
)
_MAX_NESTING = 3


def read_source(source: Source, reading: Reading, nesting: int = 0) -> Grid:
    """Read one file, which may be an archive."""
    if not source.head or (source.head.isspace() and not reading.count(source)):
        raise InputError("the file is empty", source.name)
    kind = detect(source)
    if kind == "archive":
        return _read_archive(source, reading, nesting)
    if kind == "binary" or (kind == "csv" and source.ending == ".con"):
        what = f"this is {ADVICE[source.ending]}" if source.ending in ADVICE else None
        raise InputError(what or f"unknown format. Known ones are {_KNOWN}", source.name)
    if kind == "json":
        grid = _read_json(source, reading)
    elif kind == "cgmes":
        grid = _run(kind, reading, [source], source.name)
    else:
        grid = _run(kind, reading, source)
    return named(grid, source.path.stem)


def read_together(
    sources: Sequence[Source], folder: str, reading: Reading, nesting: int = 0
) -> Grid:
    """Read the files of a folder or an archive: tables, CGMES profiles, or a single case."""
    tables = [each for each in sources if each.ending in TABLE_ENDINGS and _is_table(each)]
    table_names = {each.name for each in tables}
    holders = {each.path.parent for each in tables if role_of_title(each.path.stem) == "branches"}
    if len(holders) > 1:
        found = listing(sorted(holder.name for holder in holders))
        raise InputError(f"several folders here hold a grid: {found}. Give one of them", folder)
    if _looks_like_pypsa(tables):
        return _run("pypsa", reading, tables, folder)
    kinds = {each.name: detect(each) for each in sources if each.name not in table_names}
    cases = [each for each in sources if kinds.get(each.name, "csv") not in ("csv", "binary")]
    # Other tables may only lie beside a case, as its results or its load profiles.
    if holders or (tables and not cases):
        reading.notes.tally("The tables were read, not", *(each.path.name for each in cases))
        return _run("csv files", reading, tables, folder)
    if profiles := _cgmes_profiles(cases, kinds, reading):
        return _run("cgmes", reading, profiles, folder)
    if len(cases) > 1:
        found = listing(each.path.name for each in cases)
        raise InputError(f"several files here could be the grid: {found}. Give one of them", folder)
    if not cases and len(sources) != 1:
        raise InputError(f"no grid is here. Known formats are {_KNOWN}", folder)
    [case] = cases or sources
    others = (each.path.name for each in sources if each is not case)
    reading.notes.tally(f"Only {case.path.name} was read, not", *others)
    return read_source(case, reading, nesting)


def named(grid: Grid, name: str) -> Grid:
    """Give a grid this name, unless its file stated one."""
    if grid.name != "grid" or not name:
        return grid
    # A file's name on disk need not be UTF-8 either.
    return grid.with_facts(name=decode(name.encode("utf-8", "surrogateescape"), "")[0])


def _read_archive(source: Source, reading: Reading, nesting: int) -> Grid:
    if nesting >= _MAX_NESTING:
        raise LimitError(f"{source.name} nests archives deeper than the limit of {_MAX_NESTING}")
    members = unpack(source, reading)
    inner_names = {member.name.removeprefix(source.name) for member in members}
    if "/xl/workbook.xml" in inner_names:
        grid = _run("excel", reading, members, source.name)
    elif "/content.xml" in inner_names and "/mimetype" in inner_names:
        grid = _run("spreadsheet", reading, source)
    else:
        grid = read_together(members, source.name, reading, nesting + 1)
    return named(grid, source.path.stem)


def _read_json(source: Source, reading: Reading) -> Grid:
    from gridload.formats.tables.records import parse_json

    document = parse_json(reading.text(source, layout="json"), source.name)
    keys = document if isinstance(document, dict) else {}
    if keys.get("_class") == "pandapowerNet" or {"bus", "ext_grid"} <= set(keys):
        return _run("pandapower", reading, document, source.name)
    if "caseDate" in keys:
        raise InputError(f"this is {ADVICE['.jiidm']}", source.name)
    return _run("rawx" if "network" in keys else "json grid", reading, document, source.name)


def _is_table(source: Source) -> bool:
    return source.ending != ".txt" or detect(source) == "csv"


def _looks_like_pypsa(tables: Sequence[Source]) -> bool:
    named = {each.path.name.lower(): each for each in tables}
    if "buses.csv" not in named:
        return False
    has_its_header = "v_nom" in peek(named["buses.csv"].head, 4096).partition("\n")[0]
    return (
        "network.csv" in named
        or "snapshots.csv" in named
        or (has_its_header and "lines.csv" in named)
    )


def _cgmes_profiles(cases: list[Source], kinds: dict[str, str], reading: Reading) -> list[Source]:
    """The XML files of a model, which operators often zip one by one."""
    if len(cases) > 1 and all(kinds[each.name] in ("archive", "cgmes") for each in cases):
        cases = [
            member
            for each in cases
            for member in (unpack(each, reading) if kinds[each.name] == "archive" else [each])
        ]
    return [each for each in cases if detect(each) == "cgmes"]


def _run(kind: str, reading: Reading, *arguments: Any) -> Grid:
    module, _, function = _READERS[kind].partition(":")
    reader = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    try:
        grid: Grid = reader(*arguments, reading)
    except ArithmeticError as error:
        file = getattr(arguments[-1], "name", arguments[-1])
        raise InputError(f"a number is too large or too small to use ({error})", file) from None
    if kind not in _TAKE_TABLE_OPTIONS:
        unused = reading.options.given_for_tables
        reading.notes.tally("This format settles its own columns and units, so it ignores", *unused)
    return grid
