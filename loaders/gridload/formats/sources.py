"""Files as the readers see them: a name and bytes, from a disk, an upload or an archive."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from gridload.errors import InputError, LimitError
from gridload.folders import files_of
from gridload.formats.limits import (
    CHUNK_BYTES,
    HEADER_ROWS,
    Limits,
    Usage,
    count_json,
    count_lines,
    count_xml,
    longest_tables,
)
from gridload.formats.notes import Notes
from gridload.formats.options import ReadOptions, is_file_encoding
from gridload.formats.text import decode, decode_start, with_ascii_bytes

Layout = Literal["lines", "json", "xml"]

_HEAD_BYTES = 400_000
_LARGE_TEXT_BYTES = 32_000_000


@dataclass(frozen=True, eq=False)
class Source:
    """A file, which can be streamed any number of times. Its name is only for messages.

    Attributes:
        is_packed: True if it is unpacked as it is read, which makes a seek as slow as a read.
    """

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    is_packed: bool = False

    def chunks(self) -> Iterator[bytes]:
        """The content in pieces, none of which is kept."""
        with self.open() as file:
            yield from iter(partial(file.read, CHUNK_BYTES), b"")

    @property
    def head(self) -> bytes:
        """Enough of the start to tell the format and to find a header."""
        with self.open() as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def data(self) -> bytes:
        """The whole of a binary file. For text there is `Reading.text`, which counts it first."""
        if self.is_packed:
            for _ in self.chunks():  # a file past the limit on unpacked bytes then takes no memory
                pass
        return self.load()

    def load(self) -> bytes:
        """The content, which is not kept."""
        if not self.is_packed:
            with self.open() as file:
                return file.read()
        whole = io.BytesIO()
        whole.writelines(self.chunks())
        return whole.getvalue()

    @property
    def path(self) -> PurePosixPath:
        """The name in parts, whichever system wrote it."""
        return PurePosixPath(self.name.replace("\\", "/"))

    @property
    def ending(self) -> str:
        """The extension, in lower case and with its dot."""
        return self.path.suffix.lower()

    @property
    def is_clutter(self) -> bool:
        """True for what Finder, Excel and editors leave beside a user's files."""
        name = self.path.name  # a workbook has a part named .rels
        return (name.startswith((".", "~$")) and name != ".rels") or "__MACOSX" in self.path.parts


@dataclass
class Reading:
    """What one call of `read` carries from reader to reader.

    Attributes:
        open_files: Archives, which stay open while their members are read.
    """

    options: ReadOptions
    limits: Limits = field(default_factory=Limits)
    notes: Notes = field(default_factory=Notes)
    open_files: ExitStack = field(default_factory=ExitStack)

    def __post_init__(self) -> None:
        self.usage = Usage(self.limits)
        self._filled_rows: dict[Source, int] = {}

    def count(self, source: Source, layout: Layout = "lines", declared: str | None = None) -> int:
        """Hold a text file to the limits without loading it. Give its lines that are not blank."""
        if source not in self._filled_rows:
            chunks = self._ascii_chunks(source, declared)
            rows = 0
            if layout == "lines":
                check_tables = partial(self._check_tables, source, declared)
                rows = count_lines(chunks, source.name, self.usage, check_tables)
            else:
                (count_json if layout == "json" else count_xml)(chunks, source.name, self.usage)
            self._filled_rows[source] = rows
        return self._filled_rows[source]

    def text(self, source: Source, declared: str | None = None, layout: Layout = "lines") -> str:
        """Count and decode a file, which may declare its encoding. An inferred one is noted."""
        self.count(source, layout, declared)
        text, inferred = decode(source.load(), source.name, self._encoding(declared))
        if inferred:
            self.notes.add(
                f"The text is not plain UTF-8, and was read as {inferred}. "
                "If names look wrong, give --encoding."
            )
        return text

    def first_text(self, source: Source) -> str:
        """The first lines of a file, of which the last may be cut."""
        return decode_start(source.head, self.options.encoding)

    def _check_tables(self, source: Source, declared: str | None) -> None:
        """A reader counts each table exactly, but needs the whole text for that."""
        sizes = accumulate(map(len, source.chunks()))
        if any(size_bytes > _LARGE_TEXT_BYTES for size_bytes in sizes):
            for rows in longest_tables(self._ascii_chunks(source, declared)):
                self.limits.check_table(rows - HEADER_ROWS, source.name)

    def _ascii_chunks(self, source: Source, declared: str | None) -> Iterator[bytes]:
        return with_ascii_bytes(source.chunks(), source.head, self._encoding(declared))

    def _encoding(self, declared: str | None) -> str | None:
        usable = declared if declared and is_file_encoding(declared) else None
        return self.options.encoding or usable


def bytes_source(name: str, data: bytes) -> Source:
    """A file in memory."""
    return Source(name, partial(io.BytesIO, data))


def shared_source(name: str, file: IO[bytes]) -> Source:
    """A file that is open already, for one thread."""
    return Source(name, lambda: io.BufferedReader(_Cursor(file)))


def write_temporary(file: IO[bytes], chunk: bytes, name: str) -> None:
    """Write to a temporary file, whose folder may be small."""
    try:
        file.write(chunk)
        file.flush()
    except OSError as error:
        raise LimitError(f"the temporary folder cannot hold {name}: {error.strerror}") from None


class _Cursor(io.RawIOBase):
    """Reads a shared file from a position of its own."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._file.seek(self._position)
        self._position = self._file.seek(offset, whence)
        return self._position

    def readall(self) -> bytes:
        return self._take(-1)

    def readinto(self, buffer: Any) -> int:
        data = self._take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _take(self, size: int) -> bytes:
        self._file.seek(self._position)
        data = self._file.read(size)
        self._position += len(data)
        return data


def file_source(path: Path) -> Source:
    """A file on disk."""
    with _opened(path) as file:
        if not file.seekable():  # a pipe can be read only once
            return bytes_source(str(path), file.read())
    return Source(str(path), partial(_opened, path))


def folder_sources(folder: Path) -> list[Source]:
    """The files directly inside a folder."""
    try:
        paths = files_of(folder)
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}", str(folder)) from None
    sources = [Source(str(folder / path.name), partial(_opened, path)) for path in paths]
    return [source for source in sources if not source.is_clutter]


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
