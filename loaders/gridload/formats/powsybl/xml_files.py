"""What an XML file must pass before PowSyBl sees it."""

import re

from gridload.errors import InputError
from gridload.formats.limits import Quantity
from gridload.formats.sources import Reading, Source
from gridload.formats.text import with_ascii_bytes

_DECLARATION = re.compile(r"\A\s*+<\?xml[^>]*+>")
_DECLARED_ENCODING = re.compile(rb"""\A<\?xml[^>]{0,80}?encoding=["']([\w-]{1,30})["']""")


def count_elements(source: Source, buses: bytes, branches: bytes, reading: Reading) -> None:
    """Hold a file to the limits as it streams by. The patterns match the starts of its tags."""
    reading.count(source, "xml")
    tags: dict[Quantity, bytes] = {"buses": buses, "branches": branches}
    for chunk in with_ascii_bytes(source.chunks(), source.head, reading.options.encoding):
        for quantity, tag in tags.items():
            count = len(re.findall(rb"<(?:\w{1,20}+:)?" + tag, chunk))
            reading.usage.add(quantity, count, source.name)


def checked_text(source: Source, root: str, reading: Reading) -> str:
    """The text, declared as UTF-8. `root` is the name of its outermost element."""
    declared = _DECLARED_ENCODING.match(source.head)
    text = reading.text(source, declared[1].decode() if declared else None, "xml")
    if "<!DOCTYPE" in text:  # its entities could name files on this machine
        raise InputError("a grid has no DOCTYPE, so XML with one is not read", source.name)
    if not text.rstrip().endswith((f"{root}>", "-->")):
        raise InputError("the XML is cut off", source.name, text.count("\n") + 1)
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text)
