"""XIIDM files, and what PowSyBl's fields mean in AC. `own_tools` compares whole results."""

import gzip
import sys

import pytest

from gridload.errors import LimitError, MissingExtraError
from gridload.formats import read_bytes
from gridload.formats.limits import Limits
from gridload.formats.reading import read_limited
from gridload.formats.sources import bytes_source
from tests.formats.support import edited, read_text, refusal, row_of, sample

pytestmark = pytest.mark.xdist_group("powsybl")

TWO = sample("two.xiidm")
END = "</iidm:network>"
TOWN = '<iidm:load id="town"'


def read(*pairs):
    return read_text(edited(TWO, *pairs))


def loaded():
    import pypowsybl

    return pypowsybl.network.load_from_string("a.xiidm", TWO)


def extended(name, **fields):
    network = loaded()
    network.create_extensions(name, **fields)
    return read_text(network.save_to_string())


def test_xiidm_opens_however_it_comes():
    grid = read_bytes(gzip.compress(TWO.replace("UTF-8", "ISO-8859-1").encode("latin-1")))
    assert (grid.source_format, grid.notes) == ("xiidm", ())
    assert grid.buses.name.tolist() == ["Érable", "Birch"]
    assert grid.branches.source_id.tolist() == ["line"]


def test_line_conductance_and_a_far_regulated_bus_survive_cgmes_too():
    for grid in (read(), read_bytes(loaded().save_to_binary_buffer("CGMES").getvalue())):
        line, unit = row_of(grid.branches, 0), row_of(grid.generators, 0)
        assert (line["from_g_pu"] + line["to_g_pu"]) * grid.base_mva == pytest.approx(4.84)
        assert (unit["regulated_bus"], unit["voltage_pu"]) == ("birch", pytest.approx(1.04))
        assert (unit["min_mvar"], unit["max_mvar"]) == (-35, 70)
        shares = [
            grid.buses.columns()[f"load_mw_{kind}_share"].max() for kind in ("current", "impedance")
        ]
        assert shares == pytest.approx([0.5, 0.2])


def test_a_side_without_a_temporary_limit_keeps_its_permanent_one():
    line = row_of(read().branches, 0)
    amperes = [line[f"rating{level}_mva"] * 1000 / (220 * 3**0.5) for level in ("", "_b", "_c")]
    assert amperes == pytest.approx([500, 600, 650])
    assert line["rated_in_amperes"]


@pytest.mark.parametrize(("exponent", "shares"), [(0, [0, 0]), (1, [1, 0]), (2, [0, 1])])
def test_exponential_loads(exponent, shares):
    model = TWO[TWO.index("<iidm:zipModel") :].partition("\n")[0]
    bus = row_of(read((model, f'<iidm:exponentialModel np="{exponent}" nq="0"/>')).buses, 1)
    assert [bus["load_mw_current_share"], bus["load_mw_impedance_share"]] == shares


def test_a_slack_terminal_counts_only_at_a_unit():
    def slacks(level, element):
        grid = extended("slackTerminal", voltage_level_id=level, element_id=element)
        return grid.buses.is_slack.tolist()

    assert (slacks("A", "unit"), slacks("B", "town")) == ([True, False], [False, False])


def test_a_shunt_stands_at_its_solved_step():
    shunt = """<iidm:shuntCompensator id="bank" sectionCount="1" solvedSectionCount="3"
        voltageRegulatorOn="true" targetV="220" targetDeadband="2" bus="birch"
        connectableBus="birch"><iidm:shuntLinearModel bPerSection="1e-4" maximumSectionCount="4"/>
        </iidm:shuntCompensator>"""
    grid = read((TOWN, shunt + TOWN))
    assert grid.buses.shunt_mvar[1] == pytest.approx(3 * 4.84)
    assert grid.notes == (
        "Taps and shunts are at their solved steps, not their set ones: bank.",
        "Automatic controls stay where the file has them: 1 switched shunt.",
    )


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ('targetV="228.8"', 'targetV="22.88"', "not within 0.8 and 1.2"),
        ('targetP="50"', 'targetP="0"', "at 0 MW with a minimum"),
    ],
)
def test_units_that_powsybl_lets_hold_no_voltage(old, new, note):
    grid = read((old, new))
    assert not grid.generators.holds_voltage[0]
    assert note in grid.notes[0]


def test_units_that_disagree_take_the_first_set_point():
    other = """<iidm:generator id="other" energySource="OTHER" minP="0" maxP="9" targetP="1"
        voltageRegulatorOn="true" targetV="220" bus="birch" connectableBus="birch">
        <iidm:minMaxReactiveLimits minQ="-9" maxQ="9"/></iidm:generator>"""
    grid = read((TOWN, other + TOWN))
    assert grid.generators.voltage_pu == pytest.approx([1.04, 1.04])
    assert grid.notes == ("Of different set points for a bus the first holds, not: other.",)


def test_what_is_not_modelled_is_noted():
    grid = extended("activePowerControl", id="unit", participate=False, droop=4)
    assert "taking no part: unit." in grid.notes[0]


def test_bad_files_are_refused(monkeypatch):
    assert "cut off" in refusal(TWO[:900])
    assert "DOCTYPE" in refusal(edited(TWO, ("?>", "?><!DOCTYPE a []>")))
    assert "a.xml: the XIIDM network cannot be read" in refusal(
        edited(TWO, ('bus2="birch"', 'bus2="elm"')), "a.xml"
    )
    assert "Save it as XIIDM" in refusal('{"version": "1.14", "caseDate": "2026"}')
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(MissingExtraError, match="'xiidm' extra"):
        read()


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (TWO.replace("<iidm:bus ", '<iidm:bus id="x"/>' * 99 + "<iidm:bus "), "100 buses"),
        (TWO.replace(END, '<iidm:line id="x"/>' * 200 + END), "200 branches"),
        ("<rdf:RDF>" + '<cim:TopologicalNode rdf:ID="x"/>' * 101 + "</rdf:RDF>", "100 buses"),
        ("<rdf:RDF>" + '<cim:ACLineSegment rdf:ID="x"/>' * 201 + "</rdf:RDF>", "200 branches"),
    ],
    ids=["xiidm buses", "xiidm lines", "cgmes buses", "cgmes lines"],
)
def test_elements_are_counted_before_powsybl_is_loaded(monkeypatch, text, limit):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(LimitError, match=limit):
        read_limited(bytes_source("a", text.encode()), Limits(buses=100, branches=200))
