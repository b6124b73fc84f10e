"""A program that takes a PyPSA netCDF file on its input, and prints what is used of it as JSON.

Its argument is JSON too: the `file`'s name and the `limits`. A variable's size is counted before
it is read.
"""

import io
import json
import sys
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any

import h5py

from gridload.errors import InputError, LimitError
from gridload.formats.limits import Limits, Quantity, Usage
from gridload.formats.notes import shortened
from gridload.formats.pypsa.attributes import ATTRIBUTES, SEVERAL_SNAPSHOTS

_SPARE_BYTES = 300_000_000
_MEMORY_PER_FILE_BYTE = 8
_COUNTED_AS: dict[str, Quantity] = {
    "buses": "buses",
    "lines": "branches",
    "transformers": "branches",
}


class _Variables:
    """A static attribute is the variable `lines_x`, and one that varies is `lines_t_p0`.

    Their last axis goes by the names in `lines_i` and `lines_t_p0_i`.
    """

    def __init__(self, root: Any, file: str, limits: Limits) -> None:
        self._root = root
        self._file = file
        self._usage = Usage(limits)

    def content(self) -> dict[str, Any]:
        if "buses_i" not in self._root:
            raise InputError(
                "this HDF5 file is no network from PyPSA's export_to_netcdf: it has no buses_i"
            )
        for table in ATTRIBUTES:
            rows = self._length(f"{table}_i")
            self._usage.limits.check_table(rows, self._file)
            self._usage.add("rows", rows, self._file)
            if table in _COUNTED_AS:
                self._usage.add(_COUNTED_AS[table], rows, self._file)
        notes = {
            "snapshots": SEVERAL_SNAPSHOTS,
            "scenario": "Of several scenarios, the first was read.",
        }
        period = self._values("snapshots_period", 1) if self._length("snapshots_period") else [None]
        return {
            "facts": {"name": _plain(self._root.attrs.get("network_name")), "period": period[0]},
            "components": {table: self._columns(table) for table in ATTRIBUTES},
            "notes": [note for axis, note in notes.items() if self._length(axis) > 1],
        }

    def _columns(self, table: str) -> dict[str, list[Any]]:
        if not self._length(f"{table}_i"):
            return {}
        names = self._values(f"{table}_i")
        columns = {"name": names}
        for attribute in self._attributes(table, f"{table}_"):
            columns[attribute] = self._fitting(f"{table}_{attribute}", names)
        for attribute in self._attributes(table, f"{table}_t_"):
            varying = self._values(f"{table}_t_{attribute}_i")
            first = dict(
                zip(varying, self._fitting(f"{table}_t_{attribute}", varying), strict=True)
            )
            self._usage.add("cells", len(names), self._file)
            static = columns.get(attribute, [None] * len(names))
            columns[attribute] = list(map(first.get, names, static))
        return columns

    def _attributes(self, table: str, prefix: str) -> list[str]:
        found = (name.removeprefix(prefix) for name in self._root if name.startswith(prefix))
        return list(filter(ATTRIBUTES[table].fullmatch, found))

    def _fitting(self, variable: str, names: list[Any]) -> list[Any]:
        if (length := self._length(variable)) != len(names):
            raise InputError(f"{variable} has {length:,} values for {len(names):,} elements")
        return self._values(variable)

    def _length(self, variable: str) -> int:
        return int(self._dataset(variable).shape[-1]) if variable in self._root else 0

    def _dataset(self, variable: str) -> Any:
        is_own = isinstance(self._root.get(variable, getlink=True), h5py.HardLink)
        if not is_own or (dataset := self._root[variable]).external or dataset.is_virtual:
            raise InputError(f"{variable} is missing, or is in another file, which is not opened")
        return dataset

    def _values(self, variable: str, most: int | None = None) -> list[Any]:
        """The values along the last axis, at the start of the others."""
        dataset = self._dataset(variable)
        count = most or dataset.shape[-1]
        self._usage.limits.check_table(count, self._file)
        self._usage.add("cells", count, self._file)
        chunk = dataset.chunks or (1,)  # which is unpacked whole
        touched = -(-count // chunk[-1]) * prod(chunk)
        self._usage.add("unpacked_bytes", touched * dataset.dtype.itemsize, self._file)
        values = dataset[(0,) * (dataset.ndim - 1) + (slice(count),)].tolist()
        longest = max((len(value) for value in values if isinstance(value, bytes)), default=0)
        self._usage.limits.check("line_bytes", longest, self._file)
        return list(map(_plain, values))


def _plain(value: Any) -> Any:
    """Text, a number or None. NaN stands for a value that is not given."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str | int | float) and value == value else None


def _cap_memory(more_bytes: int) -> None:
    """Only Linux both says what a process has, and holds it to a limit."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        pages = int(Path("/proc/self/statm").read_text().split()[0])
        most = pages * resource.getpagesize() + more_bytes
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _answer(data: bytes, file: str, limits: Limits) -> str:
    more_bytes = _SPARE_BYTES + _MEMORY_PER_FILE_BYTE * len(data)
    _cap_memory(more_bytes)
    try:
        with h5py.File(io.BytesIO(data)) as root:
            return json.dumps(_Variables(root, file, limits).content())
    except LimitError as error:
        return json.dumps({"limit": str(error)})
    except MemoryError:
        limit = f"{more_bytes / 1e6:,.0f} MB of memory for a netCDF file of its size"
        return json.dumps({"limit": f"{file} needs more than the limit of {limit}"})
    except InputError as error:
        return json.dumps({"fault": error.cause})
    except Exception as error:  # h5py has no class of its own
        cause = f"the netCDF file is cut off or damaged ({shortened(str(error), 200)})"
        return json.dumps({"fault": cause})


if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    print(_answer(sys.stdin.buffer.read(), request["file"], Limits(**request["limits"])))
