"""Input past a limit is refused before it takes the memory."""

import gzip
import io
import json
import os
import random
import tarfile
import tracemalloc
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import pytest

import gridload
from gridload.errors import GridError, InputError, LimitError
from gridload.formats.limits import (
    MAX_COLUMNS,
    Limits,
    Usage,
    count_json,
    count_lines,
    longest_tables,
)
from gridload.formats.reading import read_limited
from gridload.formats.sources import bytes_source
from tests.formats.support import refusal, sample, zipped
from tests.formats.test_tables import as_workbook

SMALL = Limits(buses=1000, branches=20_000, rows=100_000, cells=500_000, line_bytes=300_000)
ROWS = b"from,to\n" + b"1,2\n" * 15_000
RDF = b'<?xml version="1.0"?><rdf:RDF>'


def in_random_pieces(data, dice):
    cuts = sorted({0, len(data), *(dice.randrange(len(data)) for _ in range(dice.randrange(30)))})
    return [data[start:end] for start, end in pairwise(cuts)]


def passes(count, data, dice, **limits):
    try:
        count(in_random_pieces(data, dice), "a", Usage(Limits(**limits)))
    except LimitError:
        return False
    return True


@pytest.mark.parametrize("seed", range(20))
def test_lines_are_counted_wherever_the_chunks_end(seed):
    dice = random.Random(seed)
    lines = ["".join(dice.choices("ab ", k=dice.randrange(12))) for _ in range(40)]
    data = "".join(line + ("\n", "\r\n", "\r")[seed % 3] for line in lines).encode()
    filled = count_lines(in_random_pieces(data, dice), "a", Usage(Limits()))
    assert filled == sum(bool(line.strip()) for line in lines)
    for name, count in (("cells", len(data.split())), ("line_bytes", max(map(len, lines)))):
        assert passes(count_lines, data, dice, **{name: count})
        assert not passes(count_lines, data, dice, **{name: count - 1})


@pytest.mark.parametrize("seed", range(20))
def test_json_is_counted_without_what_its_strings_hold(seed):
    dice = random.Random(seed)
    sizes = []

    def value(depth):
        if depth > 3 or (depth and dice.random() < 0.4):
            return "".join(dice.choices('[]{},"\\a', k=dice.randrange(9)))
        sizes.append(size := dice.randrange(2, 6))
        items = [value(depth + 1) for _ in range(size)]
        return items if dice.random() < 0.5 else dict(enumerate(items))

    data = json.dumps(value(0)).encode()
    for name, count in (("rows", len(sizes)), ("cells", sum(sizes) - len(sizes))):
        assert passes(count_json, data, dice, **{name: count})
        assert not passes(count_json, data, dice, **{name: count - 1})


@pytest.mark.parametrize("seed", range(20))
def test_the_longest_table_is_found_wherever_the_chunks_end(seed):
    dice = random.Random(seed)
    shapes = dice.choices(["1 2", "a b c", " 1,'x y',2", "1,2,3,4"], [9, 1, 3, 1], k=60)
    data = "".join(line + dice.choice(["\n", "\r\n", "\n \n"]) for line in shapes).encode()
    longest = max(len(list(run)) for _, run in groupby(shapes))
    assert max(longest_tables(in_random_pieces(data, dice))) == longest


@pytest.mark.parametrize("seed", range(5))
def test_the_keys_of_each_object_are_counted_apart(seed):
    data = json.dumps([{key: {key + ":": ":", "y": [1, 2, 3, 4]} for key in "abc"}] * 5).encode()
    assert passes(partial(count_json, most_keys=3), data, random.Random(seed))
    assert not passes(partial(count_json, most_keys=2), data, random.Random(seed))


def test_lists_side_by_side_are_not_one_long_list():
    dice, most = random.Random(1), MAX_COLUMNS + 1
    limits = {"buses": 1, "branches": most}
    assert passes(count_json, json.dumps([[[1, 2]] * most] * 3).encode(), dice, **limits)
    assert not passes(count_json, json.dumps([[[1, 2]] * (most + 2)]).encode(), dice, **limits)


def tarred(name, data):
    package, entry = io.BytesIO(), tarfile.TarInfo(name)
    entry.size = len(data)
    with tarfile.open(fileobj=package, mode="w:gz", compresslevel=1) as archive:
        archive.addfile(entry, io.BytesIO(data))
    return package.getvalue()


def pandapower_with(table):
    tables = {"bus": {"_class": "DataFrame", "_object": json.dumps(table)}}
    return json.dumps({"_class": "pandapowerNet", "_object": tables}).encode()


def workbook_with(rows):
    import zipfile

    book = zipfile.ZipFile(io.BytesIO(as_workbook({"lines": [["from", "to"], [1, 2]]})))
    parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(parts | {sheet: parts[sheet].replace(b"</sheetData>", rows + b"</sheetData>")})


PAST_A_LIMIT = {
    "rows": (lambda: zipped({"a.csv": ROWS * 600}), "20,000 rows in one table"),
    "blank rows": (lambda: zipped({"a.csv": ROWS + b",\n" * 9_000_000}), "100,000 rows"),
    "rows in UTF-16": (lambda: (ROWS * 2).decode().encode("utf-16"), "20,000 branches"),
    "rows in a stream": (lambda: gzip.compress(ROWS * 600, 1), "20,000 rows in one table"),
    "rows in a tar": (lambda: tarred("a.csv", ROWS * 600), "20,000 rows in one table"),
    "two tables": (lambda: zipped({"lines.csv": ROWS, "trafos.csv": ROWS}), "20,000 branches"),
    "buses": (lambda: zipped({"lines.csv": ROWS, "bus.csv": b"id\n" * 2000}), "1,000 buses"),
    "one line": (lambda: zipped({"a.csv": b"a" * 40_000_000}), "300,000 bytes in one line"),
    "one MATPOWER line": (lambda: zipped({"a.m": b"1 " * 20_000_000}), "300,000 bytes in one"),
    "cells": (lambda: ROWS + (b"," * 9000 + b"\n") * 900, "500,000 cells"),
    "columns": (lambda: ROWS + b"1" + b"," * 20_000, "16,384 columns"),
    "a JSON list": (lambda: b"[" + b"{}," * 50_000 + b"{}]", "20,000 rows in one table"),
    "a JSON string": (lambda: zipped({"a.json": b'{"a":"' + b"a" * 40_000_000}), "one line or"),
    "pandapower": (lambda: pandapower_with({"data": [[]] * 50_000}), "20,000 rows in one table"),
    "PyPSA": (lambda: zipped({"buses.csv": "name,v_nom", "lines.csv": ROWS * 2}), "20,000 bra"),
    "XML": (lambda: zipped({"a.xml": RDF + b"<a/>" * 10_000_000}), "500,000 cells"),
    "deep XML": (lambda: RDF + b"<a>" * 100_000, "1,000 levels"),
    "deep JSON": (lambda: b"[" + b'{"a":' * 50_000, "64 levels"),
    "a worksheet": (lambda: workbook_with(b"<row><c><v>1</v></c></row>" * 30_000), "20,000 rows"),
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_in_little_memory(kind):
    make, limit = PAST_A_LIMIT[kind]
    source = bytes_source("a", make())
    with pytest.raises(GridError, match=limit):  # this also imports the reader
        read_limited(source, SMALL)
    tracemalloc.start()
    try:
        with pytest.raises(GridError):
            read_limited(source, SMALL)
        assert tracemalloc.get_traced_memory()[1] < 25_000_000
    finally:
        tracemalloc.stop()


def test_blank_rows_and_tables_of_other_things_are_not_held_against_a_grid():
    files = {"lines.csv": ROWS + b",\n" * 50_000, "weather.csv": b"1,2,3\n" * 900_000}
    grid = read_limited(bytes_source("a", zipped(files)), SMALL)
    assert (len(grid.branches), grid.notes) == (15_000, ("Tables that were skipped: weather.",))


def test_a_long_table_is_refused_without_reading_to_its_end():
    # The end would pass another limit, were it reached.
    source = bytes_source("a", zipped({"a.csv": ROWS * 600 + b"a" * 400_000}))
    with pytest.raises(LimitError, match="20,000 rows in one table"):
        read_limited(source, replace(SMALL, rows=10**9, cells=10**9))


def test_a_tar_header_cannot_be_endless():
    assert "endless" in refusal(tarred("a" * 200_000, ROWS))


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")  # noqa: PTH112
def test_a_pipe_is_read_though_it_cannot_be_read_twice():
    outlet, inlet = os.pipe()
    os.write(inlet, sample("five.m").encode())
    os.close(inlet)
    try:
        assert len(gridload.read(f"/dev/fd/{outlet}").buses) == 5
        with pytest.raises(InputError, match="empty"):
            gridload.read(f"/dev/fd/{outlet}")
    finally:
        os.close(outlet)
