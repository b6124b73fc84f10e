"""The rows of a power flow: what is energised, in the file's order."""

from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Floats
from gridrank.powerflow.ac.solution import Solution
from gridrank.studies.flow.names import Names
from gridrank.studies.flow.options import FlowRows
from gridrank.studies.results import Rows


class BusFlow(NamedTuple):
    """A bus's voltage. The angle of its island's slack is the file's."""

    bus: int | str
    name: str
    kv: float | None
    voltage_pu: float
    angle_deg: float


class BranchFlow(NamedTuple):
    """The power into a branch at each end. `loading` is the worse end's share of the rating."""

    branch: str
    row: int
    name: str
    kv: float | None
    from_mw: float
    from_mvar: float
    to_mw: float
    to_mvar: float
    rating_mva: float | None
    loading: float | None


class GeneratorFlow(NamedTuple):
    """A generator's output. It is `at_limit` if a reactive limit keeps it from holding voltage."""

    generator: str
    row: int
    bus: int | str
    name: str
    output_mw: float
    output_mvar: float
    at_limit: bool


def flow_rows(solution: Solution, of: FlowRows, rating_mva: Floats, loading: Floats) -> Rows[Any]:
    """One of the three tables."""
    grid, names = solution.grid, Names(solution.grid)
    numbering = names.numbering
    columns: dict[str, Array]
    if of == "buses":
        row_type: Any = BusFlow
        first, is_live = numbering.first_bus, grid.buses.in_service
        columns = {
            "bus": grid.buses.id,
            "voltage_pu": solution.voltage_pu,
            "angle_deg": solution.angle_deg,
        }
    elif of == "branches":
        row_type, first, is_live = BranchFlow, 0, grid.live_branches
        at_from, at_to = (end * grid.base_mva for end in solution.branch_power_pu)
        columns = {
            "branch": numbering.branch_labels,
            "from_mw": at_from.real,
            "from_mvar": at_from.imag,
            "to_mw": at_to.real,
            "to_mvar": at_to.imag,
            "rating_mva": np.where(rating_mva > 0, rating_mva, np.nan),
            "loading": loading,
        }
    else:
        row_type, first, is_live = GeneratorFlow, numbering.first_generator, grid.live_generators
        output_mva = solution.unit_power_pu * grid.base_mva
        columns = {
            "generator": numbering.generator_labels,
            "bus": grid.generators.bus,
            "output_mw": output_mva.real,
            "output_mvar": output_mva.imag,
            "at_limit": solution.is_at_limit,
        }
    rows = np.flatnonzero(is_live)
    common = {"row": rows + 1, "name": names.name[first + rows], "kv": names.kv[first + rows]}
    return Rows.from_columns(row_type, {name: own[rows] for name, own in columns.items()} | common)


class Totals(NamedTuple):
    """A state in figures.

    Attributes:
        load_mw: What loads and shunts draw at their voltages.
        imbalance_mw: What the units give beyond their schedule, which after an outage is the base
            case's solution.
    """

    generation_mw: float
    load_mw: float
    losses_mw: float
    imbalance_mw: float
    buses_at_a_reactive_limit: int


def totals_of(solution: Solution) -> Totals:
    """HVDC converters count as neither generation nor load, and what they lose as losses."""
    grid, units = solution.grid, solution.equations.units
    output_pu = solution.unit_power_pu.real.copy()
    output_pu[len(grid.generators) :][: 2 * len(grid.hvdc_links)] = 0
    generation_mw = float(output_pu.sum() * grid.base_mva)
    load_mw = float(solution.load_pu.real.sum() * grid.base_mva)
    is_free = units.is_live & units.holds_voltage & ~solution.is_at_limit
    return Totals(
        generation_mw,
        load_mw,
        generation_mw - load_mw,
        float(solution.state.imbalance_pu.sum() * grid.base_mva),
        len(np.setdiff1d(units.bus[solution.is_at_limit], units.bus[is_free])),
    )
