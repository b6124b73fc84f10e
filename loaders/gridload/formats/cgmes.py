"""CGMES, through pypowsybl. Buses are the topological nodes, and retained switches are branches."""

import io
import logging
import re
import zipfile
from collections.abc import Sequence

from gridload.errors import InputError
from gridload.extras import import_extra
from gridload.formats.notes import shortened
from gridload.formats.powsybl import grid_of_network
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_DECLARATION = re.compile(r"\A\s*+<\?xml[^>]*+>")
_DECLARED_ENCODING = re.compile(rb"""\A<\?xml[^>]{0,80}?encoding=["']([\w-]{1,30})["']""")


def read_cgmes(profiles: Sequence[Source], file: str, reading: Reading) -> Grid:
    """Read the profiles of one model: EQ, and SSH, TP, SV and the boundary set where given."""
    texts = [_checked_text(profile, reading) for profile in profiles]
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        for number, (profile, text) in enumerate(zip(profiles, texts, strict=True)):
            # PowSyBl knows the boundary set by its files' names.
            stem = re.sub(r"[^A-Za-z0-9]", "_", profile.path.stem)[-100:]
            archive.writestr(f"{number}_{stem}.xml", text.encode("utf-8", "replace"))
    # Its import warns of an extra of its own, which is nothing to a user of this one.
    logging.getLogger("powsybl").addHandler(logging.NullHandler())
    powsybl = import_extra("pypowsybl", "cgmes", "Reading CGMES")
    has_topology = any(":TopologicalNode" in text for text in texts)
    parameters = {"iidm.import.cgmes.import-node-breaker-as-bus-breaker": str(has_topology).lower()}
    try:
        network = powsybl.network.load_from_binary_buffer(package, parameters)
    except powsybl.PyPowsyblError as error:
        raise InputError(
            f"the CGMES model cannot be read ({shortened(str(error), 300)}). "
            "Give its EQ, SSH, TP and SV files, and its boundary set, in one zip or folder",
            file,
        ) from None
    if not any("SteadyStateHypothesis" in text[:20_000] for text in texts):
        reading.notes.add(
            "There is no SSH profile, so loads, outputs and switch states are defaults."
        )
    return grid_of_network(network, file, reading.notes)


def _checked_text(profile: Source, reading: Reading) -> str:
    declared = _DECLARED_ENCODING.match(profile.data)
    text = reading.text(profile, declared[1].decode() if declared else None)
    if "<!DOCTYPE" in text:  # its entities could name files on this machine
        raise InputError("CGMES has no DOCTYPE, so XML with one is not read", profile.name)
    if not text.rstrip().endswith(("RDF>", "-->")):
        raise InputError("the XML is cut off", profile.name, text.count("\n") + 1)
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text)
