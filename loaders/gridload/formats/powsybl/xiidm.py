"""XIIDM, PowSyBl's own XML, through pypowsybl."""

from gridload.errors import InputError
from gridload.formats.notes import shortened
from gridload.formats.powsybl.network import grid_of_network, import_powsybl
from gridload.formats.powsybl.xml_files import checked_text, count_elements
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_BUSES = rb"(?:bus|busbarSection)\s++id="
_BRANCHES = rb"(?:line|(?:dangling|boundary)Line|switch|(?:two|three)WindingsTransformer)\s"


def read_xiidm(source: Source, reading: Reading) -> Grid:
    """Read any version that the installed pypowsybl does."""
    count_elements(source, _BUSES, _BRANCHES, reading)
    text = checked_text(source, "network", reading)
    powsybl = import_powsybl("xiidm", "Reading XIIDM")
    try:
        network = powsybl.network.load_from_string("grid.xiidm", text)
    except powsybl.PyPowsyblError as error:
        cause = f"the XIIDM network cannot be read ({shortened(str(error), 300)})"
        raise InputError(cause, source.name) from None
    return grid_of_network(network, {}, source.name, reading.notes, text)
