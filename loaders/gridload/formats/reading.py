"""`read` and `read_bytes`: the two ways in."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from gridload.demos import DEMO_NAMES, demo_grid
from gridload.errors import InputError
from gridload.formats.limits import Limits
from gridload.formats.options import MAX_UNPACKED_BYTES, DecimalMark, ImpedanceUnit, ReadOptions
from gridload.formats.sources import Reading, Source, bytes_source, file_source, folder_sources
from gridload.grid import Grid, marked_as_read


class Options(TypedDict, total=False):
    """The keywords of `read`."""

    encoding: str | None
    columns: Mapping[str, str] | None
    impedance_unit: ImpedanceUnit | None
    base_mva: float | None
    decimal: DecimalMark | None


def read(case: str | os.PathLike[str] | object, **options: Unpack[Options]) -> Grid:
    """Read a grid. What was skipped or assumed is in its `notes`.

    Args:
        case: A file or a folder in any known format; a demo name, which as a plain string always
            means the demo; a pandapower net; a networkx graph; a DataFrame of branches; or a
            dict of DataFrames keyed "branches", "buses", "generators" and so on.
        encoding: Of text without a byte-order mark. Default: UTF-8, else GBK or Windows-1252.
        columns: Our column names mapped to a table's own, as in {"from_bus": "Start"}.
        impedance_unit: Of a table's x and r: "pu", "ohm" or "percent". Default: as the header
            says, else per unit.
        base_mva: The base of a table's per-unit values. Default: 100.
        decimal: The decimal mark of a table: "point" or "comma". Default: as its numbers show.
    """
    return _read_within(Limits(), options, partial(_read_case, case))


def read_bytes(
    data: bytes,
    filename: str = "",
    *,
    max_unpacked_bytes: int = MAX_UNPACKED_BYTES,
    **options: Unpack[Options],
) -> Grid:
    """Read an upload, with the options of `read`. `filename` is only a hint and a name."""
    source = bytes_source(filename or "upload", bytes(data))
    return read_limited(source, Limits(unpacked_bytes=max_unpacked_bytes), **options)


def read_limited(source: Source, limits: Limits, **options: Unpack[Options]) -> Grid:
    """Read one file within a service's limits."""
    from gridload.formats.dispatch import read_source

    return marked_as_read(_read_within(limits, options, partial(read_source, source)))


def _read_within(limits: Limits, options: Options, reader: Callable[[Reading], Grid]) -> Grid:
    reading = Reading(ReadOptions(**options), limits)
    # Absurd numbers overflow on their way to per unit. The model then refuses them by name.
    with reading.open_files, np.errstate(all="ignore"):
        return _with_notes(reader(reading), reading)


def _read_case(case: object, reading: Reading) -> Grid:
    if isinstance(case, str) and case in DEMO_NAMES:
        return _read_demo(case, reading)
    if isinstance(case, str | os.PathLike):
        return marked_as_read(_read_path(os.fspath(case), reading))
    return case if isinstance(case, Grid) else marked_as_read(_read_object(case, reading))


def _with_notes(grid: Grid, reading: Reading) -> Grid:
    notes = tuple(reading.notes)
    return grid.with_facts(notes=grid.notes + notes) if notes else grid


def _read_demo(name: str, reading: Reading) -> Grid:
    if os.path.lexists(name):
        reading.notes.add(f"This is the demo grid. For your own {name} here, write ./{name}.")
    return demo_grid(name)


def _read_path(name: str, reading: Reading) -> Grid:
    from gridload.formats.dispatch import named, read_source, read_together

    path = Path(name)
    if not name or not os.path.lexists(name):
        demos = " and ".join(DEMO_NAMES)
        raise InputError(f"there is no such file or folder. The demo grids are {demos}", name)
    if os.path.isdir(name):  # noqa: PTH112 - Path.is_dir raises where access is denied
        return named(read_together(folder_sources(path), name, reading), path.resolve().name)
    return read_source(file_source(path), reading)


def _read_object(case: Any, reading: Reading) -> Grid:
    """Tell a live object by its classes' names, so that no library is imported to ask."""
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(case).__mro__}
    if ("networkx", "Graph") in classes:
        from gridload.formats.graphs import from_networkx

        return from_networkx(case)
    if ("pandapower", "pandapowerNet") in classes:
        from gridload.formats.pandapower.files import grid_of_live_net

        return grid_of_live_net(case, reading)

    from gridload.formats.tables.records import grid_of_frames, grid_of_json

    if ("pandas", "DataFrame") in classes:
        return grid_of_frames({"branches": case}, reading)
    if isinstance(case, Mapping) and case and all(hasattr(v, "to_numpy") for v in case.values()):
        return grid_of_frames(case, reading)
    if isinstance(case, dict | list):
        return grid_of_json(case, "", reading)
    raise InputError(
        f"cannot read a {type(case).__name__}. Give a path, a demo name, a pandapower net, "
        "a networkx graph or DataFrames"
    )
