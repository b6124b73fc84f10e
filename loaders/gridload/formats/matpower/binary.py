"""MATPOWER cases in MATLAB's binary .mat files, of versions 5 to 7.

scipy reads these too, but a damaged file can crash its compiled reader, and with it a service.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from gridload.arrays import Array
from gridload.errors import InputError
from gridload.formats.archives import spend
from gridload.formats.builder import Place
from gridload.formats.matpower.case import EXTENSIONS, TABLES, Case, grid_of_case, note_extension
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_HEADER_BYTES = 128
_CHUNK_BYTES = 1 << 20
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC_CLASSES = range(6, 16)
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DTYPES |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}
_DEEPEST = 2  # a cell's strings, in a field of the case

_Element = tuple[int, memoryview]


def read_mat(source: Source, reading: Reading) -> Grid:
    """Read the struct that has `bus` and `branch`, or the plain variables of version 1."""
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(source.head[124:_HEADER_BYTES])
    if order is None:
        cause = "this is no .mat file of version 5 to 7. Save it in MATLAB with the option -v7"
        raise InputError(cause, source.name)
    parser = _Parser(order, source, reading)
    for chunk in source.chunks():
        parser.count_bytes(len(chunk))
    try:
        variables = dict(parser.variables(memoryview(source.data)[_HEADER_BYTES:]))
    except (ValueError, TypeError, LookupError, struct.error, zlib.error) as error:
        raise InputError(f"the .mat file is cut off or damaged ({error})", source.name) from None
    cases = {name: v for name, v in variables.items() if isinstance(v, dict) and "bus" in v}
    if len(cases) > 1:
        reading.notes.tally("Of several cases the first, or mpc, was read", *cases)
    case = cases.get("mpc") or next(iter(cases.values()), variables)
    numeric = {name: value for name, value in case.items() if isinstance(value, np.ndarray)}
    for name in EXTENSIONS:
        if name in numeric and numeric[name].size:
            note_extension(name, reading.notes)
    names = case.get("bus_name")
    return grid_of_case(
        Case(
            source.name,
            {name: numeric[name] for name in (*TABLES, "baseMVA") if name in numeric},
            [name.strip() if isinstance(name, str) else "" for name in names]
            if isinstance(names, list)
            else [],
            lambda table, row: Place(source.name, row=f"mpc.{table}, row {row + 1}"),
        ),
        "mat",
        reading,
    )


class _Parser:
    def __init__(self, order: str, source: Source, reading: Reading) -> None:
        self._order = order
        self._source = source
        self._reading = reading
        self._byte_count = 0

    def count_bytes(self, count: int) -> None:
        """Before they are kept, eight bytes count as a cell."""
        self._byte_count += count
        self._reading.limits.check("cells", self._byte_count // 8, self._source.name)

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            elements = (
                self._elements(self._inflated(body)) if kind == _COMPRESSED else [(kind, body)]
            )
            yield from (self._matrix(inner, 0) for kind, inner in elements if kind == _MATRIX)

    def _inflated(self, body: memoryview) -> memoryview:
        inflater, size = zlib.decompressobj(), 0
        for start in range(0, len(body), _CHUNK_BYTES // 1024):  # deflate gains at most 1032-fold
            count = len(inflater.decompress(body[start : start + _CHUNK_BYTES // 1024]))
            spend(count, self._source, self._reading)
            self.count_bytes(count)
            size += count
        if not inflater.eof:
            raise ValueError("a compressed variable ends early")
        return memoryview(zlib.decompress(body, bufsize=size + 1))

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        place = 0
        while place < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, place)
            if kind >> 16:  # a small element keeps its size beside its type
                yield kind & 0xFFFF, data[place + 4 : place + 4 + min(kind >> 16, 4)]
                place += 8
                continue
            if place + 8 + size > len(data):
                raise ValueError("a variable runs past the end")
            yield kind, data[place + 8 : place + 8 + size]
            place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: _Element) -> Array:
        return np.frombuffer(element[1], self._order + _DTYPES[element[0]])

    def _matrix(self, body: memoryview, depth: int) -> tuple[str, Any]:
        """The name and the value, which is None for a kind that no case needs."""
        parts = []
        for part in self._elements(body):
            parts.append(part)
            self._reading.limits.check_table(len(parts), self._source.name)
        self._reading.usage.add("rows", 1, self._source.name)
        if len(parts) < 3 or depth > _DEEPEST:
            return "", None
        flags, shape, (_, name), *content = parts
        array_class = int(self._numbers(flags)[0]) & 0xFF
        value: Any = None
        if array_class in _NUMERIC_CLASSES and len(sizes := self._numbers(shape).tolist()) == 2:
            values = self._numbers(content[0])
            if min(sizes) < 0 or len(values) != prod(sizes):
                raise ValueError("a matrix is not of its stated size")
            self._reading.limits.check_table(sizes[0], self._source.name)
            self._reading.usage.add("cells", len(values), self._source.name)
            value = values.reshape(sizes if len(values) else (0, 0), order="F").astype(np.float64)
        elif array_class == _CHAR:
            value = self._text(content[0]) if content else ""
        elif array_class == _CELL:
            value = [self._matrix(cell, depth + 1)[1] for _, cell in content]
        elif array_class == _STRUCT:
            value = self._struct(content, depth)
        return bytes(name).decode("latin-1"), value

    def _text(self, element: _Element) -> str:
        if element[0] == _UTF8:
            return bytes(element[1]).decode("utf-8", "replace")
        return self._numbers(element).astype("<u2").tobytes().decode("utf-16-le", "replace")

    def _struct(self, content: list[_Element], depth: int) -> dict[str, Any]:
        name_size, (_, names), *fields = content
        step = int(self._numbers(name_size)[0])
        keys = (bytes(names[start : start + step]) for start in range(0, len(names), step))
        return {
            key.partition(b"\0")[0].decode("latin-1"): self._matrix(field, depth + 1)[1]
            for key, (_, field) in zip(keys, fields, strict=False)
        }
