"""Samples, outside solvers and comparisons that the readers' tests share."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

from gridload.errors import InputError
from gridload.formats import read_bytes
from gridload.islands import island_of_buses
from gridrank.powerflow.dc.flow import dc_flows_mw
from gridrank.powerflow.islands import choose_slacks

SAMPLES = Path(__file__).parent / "samples"
TABLES = ("buses", "branches", "generators", "hvdc_links")


def sample(name):
    return (SAMPLES / name).read_text()


def edited(text, *pairs):
    """Replace each old piece, which must be there, by its new one."""
    for old, new in pairs:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def read_text(text, filename="", **options):
    return read_bytes(text.encode(), filename, **options)


def refusal(content, filename="", **options):
    """The message with which a file is refused."""
    with pytest.raises(InputError) as caught:
        read_bytes(content.encode() if isinstance(content, str) else content, filename, **options)
    return str(caught.value)


def row_of(table, row):
    return {name: column[row] for name, column in table.columns().items()}


def zipped(files):
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return package.getvalue()


def assert_same_grid(one, other, ignoring=()):
    assert one.base_mva == other.base_mva
    for table in TABLES:
        expected = getattr(other, table).columns()
        for name, values in getattr(one, table).columns().items():
            if name not in ignoring:
                np.testing.assert_array_equal(values, expected[name], f"{table}.{name}")


def pypower_flows_mw(case):
    from pypower.api import ppoption, rundcpf

    solved, success = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert success
    return solved["branch"][:, 13]


def powerio_flows_mw(text, form):
    """PYPOWER's flows on what powerio reads."""
    import powerio

    return pypower_flows_mw(powerio.parse(text.encode(), format=form).value.to_ppc())


def assert_powsybl_agrees(grid, network):
    """Compare with PowSyBl's DC flows, branch by branch, through its own ids."""
    from pypowsybl import loadflow

    if not grid.buses.is_slack.any() or grid.source_format == "cgmes":
        give_our_slacks(grid, network)
    settings = loadflow.Parameters(
        distributed_slack=False,
        read_slack_bus=True,
        component_mode=loadflow.ComponentMode.ALL_CONNECTED,
    )
    loadflow.run_dc(network, settings)
    theirs = {name: [mw] for name, mw in network.get_branches().p1.items()}
    if grid.source_format == "ucte":  # PowSyBl turns these transformers round
        theirs |= {name: [mw] for name, mw in network.get_2_windings_transformers().p2.items()}
    theirs |= {name: [mw] for name, mw in network.get_boundary_lines().p.items()}
    units = network.get_3_windings_transformers()[["p1", "p2", "p3"]]
    theirs |= dict(zip(units.index, units.to_numpy().tolist(), strict=True))
    rows = np.flatnonzero(grid.branches.kind != "switch")
    expected = np.array([theirs[name].pop(0) for name in grid.branches.source_id[rows]])
    # PowSyBl leaves out open branches, and islands that have no generator.
    solved = np.isfinite(expected)
    assert solved.mean() > 0.7
    assert np.abs(expected[solved]).max() > 1
    np.testing.assert_allclose(dc_flows_mw(grid)[rows][solved], expected[solved], atol=1e-6, rtol=0)


def give_our_slacks(grid, network):
    """Where the file names no slack, each solver has its own rule."""
    slacks = choose_slacks(grid, island_of_buses(grid), grid.injection_mw)
    units = grid.generators.source_id[np.isin(grid.generator_bus_index, slacks)]
    levels = network.get_generators().voltage_level_id[list(units)].drop_duplicates()
    network.remove_extensions("slackTerminal", list(network.get_extensions("slackTerminal").index))
    for unit, level in levels.items():
        network.create_extensions("slackTerminal", voltage_level_id=level, element_id=unit)


def powsybl_network(path):
    import pypowsybl

    return pypowsybl.network.load(str(path))
