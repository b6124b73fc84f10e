"""Tells a file's format from its content, and from its extension where the content is silent."""

import re

from gridload.formats.archives import is_archive
from gridload.formats.sources import Source
from gridload.formats.text import peek

_HEAD_BYTES = 200_000
_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # as an .xls workbook is
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_NUMBER = r"[-+]?[0-9]++\.?[0-9]*+"
_TEXT_SIGNS = {
    "json": r"\A\s*+(\{|\[\s*+[{\]])",
    "cgmes": r"\A\s*+<(?s:.){0,2000}?rdf:RDF",
    "xiidm": r"\A\s*+<(?s:.){0,2000}?network\s(?s:.){0,2000}?/schema/iidm/",
    "matpower": r"^[ \t]*+(function\b[^\n=]{0,200}+=|\w++\.(bus|baseMVA|branch|version)[ \t]*+=)",
    "cdf": r"^BUS DATA FOLLOWS",
    "ucte": r"^##(C[ \t]++[0-9]|N[ \t]*+$)",
    "epc": r"^(bus data[ \t]*+\[|solution parameters[ \t]*+$)",
    "aux": r"^[ \t]*+(DATA[ \t]*+\w*+[ \t]*+\([ \t]*+\w++[ \t]*+,\s*+\["
    r"|Bus[ \t]*+\([ \t]*+(Number|BusNum))",
    # The change flag and the MVA base, then a revision or a comment.
    "raw": rf"\A(@![^\n]*+\n)*+[ \t]*+[01][ \t,]++{_NUMBER}[ \t,]*+(/|[23][0-9]([ \t,/]|$))"
    r"|END OF BUS DATA",
}
_ENDINGS = {
    ".m": "matpower",
    ".mat": "mat",
    ".raw": "raw",
    ".rawx": "json",
    ".json": "json",
    ".epc": "epc",
    ".aux": "aux",
    ".uct": "ucte",
    ".ucte": "ucte",
    ".cdf": "cdf",
    ".cf": "cdf",
    ".xml": "cgmes",
    ".xiidm": "xiidm",
    ".iidm": "xiidm",
}
TABLE_ENDINGS = (".csv", ".tsv", ".tab", ".txt")
# What these hold cannot be read, but there is a way to a format that can.
ADVICE = {
    ".sav": "PSS/E's binary case. Save it from PSS/E as .raw (from PSLF, as .epc)",
    ".pwb": "PowerWorld's binary case. Save it from PowerWorld as .aux or .raw",
    ".xls": "no workbook of Excel 5 or later. Save it as .xlsx",
    ".nc": "not netCDF 4. Write it from PyPSA with export_to_netcdf",
    ".jiidm": "PowSyBl's JSON network. Save it as XIIDM",
    ".biidm": "PowSyBl's binary network. Save it as XIIDM",
    ".p": "a pickle, and reading one runs its code. Write it from pandapower with to_json",
    ".con": "a contingency list, not a grid",
}


def detect(source: Source) -> str:
    """The format's name: "archive", "binary" where it is unknown, and "csv" for any other text."""
    data = source.head
    if is_archive(data):
        return "archive"
    if data.startswith(b"MATLAB ") and b"MAT-file" in data[:32]:
        return "mat"
    if data.startswith(_HDF5):
        return "netcdf"
    if data.startswith(_COMPOUND_FILE):
        return "spreadsheet"
    head = peek(data, _HEAD_BYTES)
    if _CONTROL.search(head, 0, 4096) and source.ending != ".mat":
        return "binary"
    for name, sign in _TEXT_SIGNS.items():
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            return name
    return _ENDINGS.get(source.ending, "csv")
