"""What `export_to_csv_folder` writes."""

from collections.abc import Sequence
from itertools import islice
from math import isfinite

from gridload.formats.builder import Place
from gridload.formats.pypsa.attributes import ATTRIBUTES, SEVERAL_SNAPSHOTS
from gridload.formats.pypsa.network import grid_of_components
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.formats.tables.delimited import plain_records
from gridload.formats.tables.headers import role_of_title
from gridload.formats.tables.sheets import check_row_counts
from gridload.grid import Grid


def read_folder(sources: Sequence[Source], folder: str, reading: Reading) -> Grid:
    """A component has a file, and so has each of its attributes that varies in time."""
    files = {source.path.stem.lower(): source for source in sources}
    counts = [
        (role_of_title(name), reading.count(files[name])) for name in files if "-" not in name
    ]
    check_row_counts(counts, reading.limits, folder)

    def first_row(name: str) -> Record:
        rows = plain_records(files[name], reading) if name in files else ()
        return next(iter(rows), Record({}, Place(folder)))

    facts = {
        "name": first_row("network").text("name"),
        "period": first_row("snapshots").text("period"),
    }
    components = {name: _component(name, files, reading) for name in ATTRIBUTES}
    return grid_of_components(components, Record(facts, Place(folder)), reading)


def _component(component: str, files: dict[str, Source], reading: Reading) -> list[Record]:
    records = list(plain_records(files[component], reading)) if component in files else []
    for name, source in files.items():
        owner, _, attribute = name.partition("-")
        if owner != component or not ATTRIBUTES[component].fullmatch(attribute):
            continue
        snapshots = list(islice(plain_records(source, reading), 2))
        if len(snapshots) > 1:
            reading.notes.add(SEVERAL_SNAPSHOTS)
        for row, record in enumerate(records if snapshots else ()):
            if isfinite(value := snapshots[0].limit(record.text("name"))):
                records[row] = record.changed(**{attribute: value})
    return records
