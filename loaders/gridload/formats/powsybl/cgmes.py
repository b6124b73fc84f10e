"""CGMES, through pypowsybl. Buses are the topological nodes, and retained switches are branches."""

import io
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from html import unescape
from typing import Any
from urllib.parse import unquote_plus
from xml.etree import ElementTree

from gridload.errors import InputError
from gridload.formats.builder import Place, coordinates
from gridload.formats.notes import Notes, shortened
from gridload.formats.powsybl.network import grid_of_network, import_powsybl
from gridload.formats.powsybl.xml_files import checked_text, count_elements
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_BUSES = rb"TopologicalNode\s++rdf:ID"
_BRANCHES = rb"(?:ACLineSegment|EquivalentBranch|PowerTransformer|SeriesCompensator)\s++rdf:ID"
_EQUIPMENT = re.compile(
    r"<\w{1,20}+:(ACLineSegment|EquivalentBranch|SeriesCompensator|PowerTransformer"
    r"|(?:Asy|Sy)nchronousMachine|ExternalNetworkInjection|EnergySource|PowerElectronicsConnection"
    r"|EnergyConsumer|(?:Non)?ConformLoad|StationSupply|(?:Nonl|L)inearShuntCompensator"
    r'|EquivalentShunt|StaticVarCompensator|[CV]sConverter)\s++rdf:ID="_?([^"]*+)"'
)


def read_cgmes(profiles: Sequence[Source], file: str, reading: Reading) -> Grid:
    """Read the profiles of one model: EQ, and SSH, TP, SV and the boundary set where given."""
    for profile in profiles:
        count_elements(profile, _BUSES, _BRANCHES, reading)
    texts = [checked_text(profile, "RDF", reading) for profile in profiles]
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        for number, (profile, text) in enumerate(zip(profiles, texts, strict=True)):
            # PowSyBl knows the boundary set by its files' names.
            stem = re.sub(r"[^A-Za-z0-9]", "_", profile.path.stem)[-100:]
            archive.writestr(f"{number}_{stem}.xml", text.encode("utf-8", "replace"))
    has_topology = any(":TopologicalNode" in text for text in texts)
    network = _load(package.getvalue(), has_topology, file, reading.notes)
    if not any("SteadyStateHypothesis" in text[:20_000] for text in texts):
        reading.notes.add("There is no SSH profile, so loads, outputs and switches are defaults.")
    _note_left_out(network, texts, reading.notes)
    places: dict[str, dict[str, float]] = {}
    for profile, text in zip(profiles, texts, strict=True):
        if ":PositionPoint" in text:
            places |= _places(text, profile.name)
    return grid_of_network(network, places, file, reading.notes)


def _load(package: bytes, has_topology: bool, file: str, notes: Notes) -> Any:
    powsybl = import_powsybl("cgmes", "Reading CGMES")
    # As subnetworks, all but one region of a merged model lose the voltages and nodes of the whole.
    as_one = {"iidm.import.cgmes.cgm-with-subnetworks": "false"}
    if has_topology:
        # Only this keeps the file's own ids for the buses of a node-breaker model. It may fail.
        parameters = as_one | {"iidm.import.cgmes.import-node-breaker-as-bus-breaker": "true"}
        with suppress(powsybl.PyPowsyblError):
            return powsybl.network.load_from_binary_buffer(io.BytesIO(package), parameters)
    notes.add("The buses were found from the switches, and are named after their voltage levels.")
    try:
        return powsybl.network.load_from_binary_buffer(io.BytesIO(package), as_one)
    except powsybl.PyPowsyblError as error:
        raise InputError(
            f"the CGMES model cannot be read ({shortened(str(error), 300)}). "
            "Give its EQ, SSH, TP and SV files, and its boundary set, in one zip or folder",
            file,
        ) from None


def _note_left_out(network: Any, texts: list[str], notes: Notes) -> None:
    """PowSyBl drops what it cannot connect or convert, and raises no error."""
    far_nodes = network.get_boundary_lines().pairing_key
    notes.tally(
        "These lead to a node that is in no file, or to a boundary point without a name",
        *far_nodes.index[far_nodes == "XnodeCode-unknown"],
    )
    known = {*network.get_identifiables().index, *network.get_aliases().alias}
    notes.tally(
        "PowSyBl could not connect or convert these (as when the boundary set is missing), so "
        "they are left out",
        *(
            f"{kind} {element}"
            for text in texts
            for kind, element in _EQUIPMENT.findall(text)
            if known.isdisjoint((element, f"_{element}", unquote_plus(unescape(element))))
        ),
    )


def _places(text: str, file: str) -> dict[str, dict[str, float]]:
    """Coordinates by element, from a GL profile. PowSyBl's own import of it alters the network."""
    owners, points = {}, {}
    try:
        elements = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"this is not valid XML ({error})", file) from None
    for element in elements:
        fields = {each.tag.rpartition("}")[2]: _reference(each) or each.text for each in element}
        record = Record(fields, Place(file, row=_reference(element)))
        if record.has("Location.PowerSystemResources"):
            owners[_reference(element)] = record.text("Location.PowerSystemResources")
        elif record.has("PositionPoint.Location"):
            x, y = (record.limit(f"PositionPoint.{axis}Position") for axis in "xy")
            points[record.text("PositionPoint.Location")] = coordinates(x, y)
    return {owner: points[location] for location, owner in owners.items() if location in points}


def _reference(element: ElementTree.Element) -> str:
    """The id that an element has or points to, as PowSyBl spells it."""
    return next(iter(element.attrib.values()), "").removeprefix("urn:uuid:").lstrip("#_")
