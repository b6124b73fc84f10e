"""What `export_to_netcdf` writes.

The file is HDF5, whose library can crash, hang or fill the memory on a damaged one. So it is opened
in a process of its own, which `hdf5` is the program of.
"""

import json
import os
import subprocess
import sys
from dataclasses import asdict
from typing import Any

from gridload.errors import InputError, LimitError
from gridload.extras import import_extra
from gridload.formats.builder import Place
from gridload.formats.pypsa.network import grid_of_components
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_LEAST_SECONDS = 8.0
_BYTES_PER_SECOND = 500_000
_DAMAGED = "the netCDF file is damaged: opening it"


def read_netcdf(source: Source, reading: Reading) -> Grid:
    """Read the first snapshot, of the first scenario."""
    import_extra("h5py", "netcdf", "Reading netCDF")
    content = _content(source, reading)
    for note in content["notes"]:
        reading.notes.add(note)
    components = {
        table: [
            Record(
                dict(zip(columns, row, strict=True)), Place(source.name, row=f"{table} {row[0]}")
            )
            for row in zip(*columns.values(), strict=True)
        ]
        for table, columns in content["components"].items()
    }
    return grid_of_components(components, Record(content["facts"], Place(source.name)), reading)


def _content(source: Source, reading: Reading) -> dict[str, Any]:
    request = json.dumps({"file": source.name, "limits": asdict(reading.limits)})
    seconds = _LEAST_SECONDS + len(source.data) / _BYTES_PER_SECOND
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.hdf5", request],
            input=source.data,
            capture_output=True,
            timeout=seconds,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{_DAMAGED} did not end in {seconds:.0f} s", source.name) from None
    except subprocess.CalledProcessError:
        raise InputError(f"{_DAMAGED} crashed", source.name) from None
    content: dict[str, Any] = json.loads(child.stdout)
    if "limit" in content:
        raise LimitError(content["limit"])
    if "fault" in content:
        raise InputError(content["fault"], source.name)
    return content
