"""The formats that can be written. This module loads nothing heavy."""

from typing import Literal

ExportFormat = Literal["con", "aux", "powsybl", "matpower"]

EXPORT_TITLE = "Contingencies from gridrank for"
ENDINGS: dict[str, str] = {"con": ".con", "aux": ".aux", "powsybl": ".json", "matpower": ".m"}
MEDIA_TYPES: dict[str, str] = {
    "con": "text/plain",
    "aux": "text/plain",
    "powsybl": "application/json",
    "matpower": "text/plain",
}
