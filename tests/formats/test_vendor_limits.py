"""The vendors' formats are counted against the limits before their records are made."""

import io
import tracemalloc

import numpy as np
import pytest
import scipy.io

from gridload.errors import GridError, LimitError
from gridload.formats.limits import Limits
from gridload.formats.reading import read_limited
from gridload.formats.sources import bytes_source
from tests.formats.raw_cases import raw_text
from tests.formats.support import edited, sample

SMALL = Limits(buses=1000, branches=20_000, rows=200_000, cells=2_000_000)
MANY = 60_000
SAMPLES = {
    name: sample(name) for name in ("five.m", "four.epc", "four.aux", "four.uct", "four.cdf")
}


def padded(name, before, piece):
    return edited(SAMPLES[name], (before, piece * MANY + before)).encode()


def mat_file(**tables):
    file = io.BytesIO()
    scipy.io.savemat(file, {"mpc": tables}, do_compression=True)
    return file.getvalue()


PAST_A_LIMIT = {
    "raw buses": (lambda: raw_text(33, bus=["1,'A'"] * MANY).encode(), "1,000 buses"),
    "raw lines": (lambda: raw_text(35, branch=["1,2,'1',0,1"] * MANY).encode(), "20,000 branches"),
    "raw loads": (lambda: raw_text(30, load=["1,'1'"] * MANY).encode(), "20,000 rows in one"),
    "epc buses": (lambda: padded("four.epc", "branch data", "9 : 1\n"), "1,000 buses"),
    "epc lines": (lambda: padded("four.epc", "transformer data", "9 /\n: 1\n"), "20,000 branches"),
    "epc record": (lambda: padded("four.epc", "transformer data", "9 /\n"), "1,000 lines"),
    "aux buses": (lambda: padded("four.aux", '2 "West"', "1 a 1 NO 1 0 1 1 "), "1,000 buses"),
    "aux loads": (lambda: padded("four.aux", '4 "2" "Open"', "1 1 1 1 1\n"), "20,000 rows in one"),
    "m buses": (lambda: padded("five.m", "];", "1 1 0 0 0 0 1 1 0;"), "1,000 buses"),
    "m repeated": (lambda: (SAMPLES["five.m"] + "mpc.bus(2000, 1) = 1;").encode(), "1,000 buses"),
    "mat cells": (lambda: mat_file(bus=np.zeros((500, 10_000))), "2,000,000 cells"),
    "mat rows": (lambda: mat_file(bus=np.zeros((MANY, 13), "i1")), "20,000 rows in one"),
    "ucte nodes": (lambda: padded("four.uct", "##L", "FNORDE11\n"), "1,000 buses"),
    "cdf lines": (lambda: padded("four.cdf", "   2    4", "   1    2\n"), "20,000 branches"),
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_in_little_memory(kind):
    make, limit = PAST_A_LIMIT[kind]
    source = bytes_source("a", make())
    with pytest.raises(GridError, match=limit):  # this also imports the reader
        read_limited(source, SMALL)
    tracemalloc.start()
    try:
        with pytest.raises(GridError):
            read_limited(source, SMALL)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text", [*SAMPLES.values(), raw_text(30), raw_text(35)], ids=[*SAMPLES, "30", "35"]
)
def test_a_file_at_the_limits_is_read_and_one_bus_more_is_not(text):
    source = bytes_source("a", text.encode())
    grid = read_limited(source, Limits())
    buses, branches = len(grid.buses), len(grid.branches)
    assert len(read_limited(source, Limits(buses=buses, branches=branches)).buses) == buses
    with pytest.raises(LimitError):
        read_limited(source, Limits(buses=int((~grid.buses.is_star).sum()) - 1))
