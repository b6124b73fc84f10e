"""Base voltages and N-1 loadings equal those of MATPOWER's runpf, under Octave."""

import shutil

import pytest

import gridload
from tests.formats.own_tools import matpower_cases as cases
from tests.formats.own_tools.comparison import IS_FULL, SEEDS, assert_agrees, outage_rows
from tests.support.cases import matpower_case, skip_unless_ci

MORE = """case9 case14 case24_ieee_rts case30 case39 case57 case89pegase case118 case145 case300
    case_ACTIVSg200 case_ACTIVSg500 case1354pegase case1888rte case_ACTIVSg2000 case2383wp
    case2869pegase case3120sp case33bw"""


def compare(path):
    if not shutil.which("octave-cli"):
        skip_unless_ci("GNU Octave is not installed")
    grid = gridload.read(path)
    rows = outage_rows(grid)
    base, *outages = cases.solutions(path, grid, rows)
    assert_agrees(grid, base)
    for row, theirs in zip(rows, outages, strict=True):
        if theirs:
            assert_agrees(grid, theirs, row)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_cases(seed, tmp_path):
    (tmp_path / "random_case.m").write_text(cases.random_case(seed))
    compare(tmp_path / "random_case.m")


@pytest.mark.parametrize("name", ["case_RTS_GMLC", *MORE.split() * IS_FULL])
def test_bundled_cases(name):
    compare(matpower_case(name))
