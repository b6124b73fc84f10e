"""CGMES, through pypowsybl. Buses are the topological nodes, and retained switches are branches."""

import io
import logging
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from gridload.errors import InputError
from gridload.extras import import_extra
from gridload.formats.builder import Place, coordinates
from gridload.formats.notes import Notes, shortened
from gridload.formats.powsybl.network import grid_of_network
from gridload.formats.records import Record
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_DECLARATION = re.compile(r"\A\s*+<\?xml[^>]*+>")
_DECLARED_ENCODING = re.compile(rb"""\A<\?xml[^>]{0,80}?encoding=["']([\w-]{1,30})["']""")


def read_cgmes(profiles: Sequence[Source], file: str, reading: Reading) -> Grid:
    """Read the profiles of one model: EQ, and SSH, TP, SV and the boundary set where given."""
    for profile in profiles:
        reading.count(profile, "xml")
    texts = [_checked_text(profile, reading) for profile in profiles]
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
    places: dict[str, dict[str, float]] = {}
    for profile, text in zip(profiles, texts, strict=True):
        if ":PositionPoint" in text:
            places |= _places(text, profile.name)
    return grid_of_network(network, places, file, reading.notes)


def _load(package: bytes, has_topology: bool, file: str, notes: Notes) -> Any:
    # Its import warns of an extra of its own, which is nothing to a user of this one.
    logging.getLogger("powsybl").addHandler(logging.NullHandler())
    powsybl = import_extra("pypowsybl", "cgmes", "Reading CGMES")
    if has_topology:
        # Only this keeps the file's own ids for the buses of a node-breaker model. It may fail.
        parameters = {"iidm.import.cgmes.import-node-breaker-as-bus-breaker": "true"}
        with suppress(powsybl.PyPowsyblError):
            return powsybl.network.load_from_binary_buffer(io.BytesIO(package), parameters)
    notes.add("The buses were found from the switches, and are named after their voltage levels.")
    try:
        return powsybl.network.load_from_binary_buffer(io.BytesIO(package))
    except powsybl.PyPowsyblError as error:
        raise InputError(
            f"the CGMES model cannot be read ({shortened(str(error), 300)}). "
            "Give its EQ, SSH, TP and SV files, and its boundary set, in one zip or folder",
            file,
        ) from None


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


def _checked_text(profile: Source, reading: Reading) -> str:
    declared = _DECLARED_ENCODING.match(profile.head)
    text = reading.text(profile, declared[1].decode() if declared else None, "xml")
    if "<!DOCTYPE" in text:  # its entities could name files on this machine
        raise InputError("CGMES has no DOCTYPE, so XML with one is not read", profile.name)
    if not text.rstrip().endswith(("RDF>", "-->")):
        raise InputError("the XML is cut off", profile.name, text.count("\n") + 1)
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text)
