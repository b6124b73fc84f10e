"""Streams the files of archives, within a limit. No member's name is ever used as a path."""

import bz2
import gzip
import io
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from gridload.errors import GridError, InputError, LimitError
from gridload.formats.notes import shortened
from gridload.formats.sources import Reading, Source, write_temporary
from gridload.formats.text import decode

_MAX_MEMBERS = 10_000
_MAX_TAR_HEADER_BYTES = 100_000
_IN_MEMORY_BYTES = 16 << 20
_ZIP_UTF8_NAMES = 0x800
_ZIP_ENTRY = b"PK\x01\x02"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, ValueError, OverflowError, RuntimeError),
)


def is_archive(head: bytes) -> bool:
    """True for the start of zip, tar, gzip, bzip2 and xz."""
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06", *_STREAMS)) or _is_tar(head)


def unpack(source: Source, reading: Reading) -> list[Source]:
    """The files inside, not yet read. What they unpack to counts against the reading's limit."""
    if not (source.head.startswith(b"PK") or _is_tar(source.head)):
        return [_decompressed(source, reading)]
    with _naming_damage(source):
        list_members = _zip_members if source.head.startswith(b"PK") else _tar_members
        return [member for member in list_members(source, reading) if not member.is_clutter]


def spend(byte_count: int, source: Source, reading: Reading) -> None:
    """Count unpacked bytes, and refuse the file once they pass the limit."""
    reading.usage.add("unpacked_bytes", byte_count, source.name)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


@contextmanager
def _naming_damage(source: Source) -> Iterator[None]:
    try:
        yield
    except GridError:
        raise
    except _DAMAGE as error:
        cause = f"the archive is cut off, damaged or locked by a password ({shortened(str(error))})"
        raise InputError(cause, source.name) from None


def _check_count(count: int, source: Source) -> None:
    if count > _MAX_MEMBERS:
        raise LimitError(f"{source.name} holds more than the limit of {_MAX_MEMBERS:,} files")


def _seekable(source: Source, reading: Reading) -> IO[bytes]:
    """A large archive inside another waits in a temporary file that has no name."""
    if not source.is_packed:
        return reading.open_files.enter_context(source.open())
    file = reading.open_files.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115
    for chunk in source.chunks():
        write_temporary(file, chunk, source.name)
    file.seek(0)
    return file


def _zip_members(source: Source, reading: Reading) -> list[Source]:
    # zipfile makes an object of every entry before they can be counted. Folders are entries too.
    _check_count(sum(chunk.count(_ZIP_ENTRY) for chunk in source.chunks()) // 4, source)
    archive = zipfile.ZipFile(_seekable(source, reading))
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    _check_count(len(entries), source)
    # zipfile stops at the stated size, so an archive gains nothing by understating it.
    spend(sum(entry.file_size for entry in entries), source, reading)

    @contextmanager
    def opened(entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        with _naming_damage(source):
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # With other methods zipfile unpacks a whole block first, however large it is.
                raise ValueError("only stored and deflated members are read. Zip it again")
            with archive.open(entry) as member:
                yield member

    return [
        Source(f"{source.name}/{_zip_name(entry)}", partial(opened, entry), is_packed=True)
        for entry in entries
    ]


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Windows writes names in its own code page, which zipfile takes for that of DOS."""
    if entry.flag_bits & _ZIP_UTF8_NAMES:
        return entry.filename
    return decode(entry.filename.encode("cp437"), "")[0]


class _TarEntry(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, *arguments: Any) -> Any:
        """tarfile reads a long name or an extended header whole, whatever size it claims."""
        entry = super().frombuf(*arguments)
        if entry.type in b"LKxgX" and entry.size > _MAX_TAR_HEADER_BYTES:
            raise ValueError("a header is endless")
        return entry


def _tar_members(source: Source, reading: Reading) -> list[Source]:
    archive = tarfile.TarFile(fileobj=_seekable(source, reading), tarinfo=_TarEntry)

    @contextmanager
    def opened(entry: tarfile.TarInfo) -> Iterator[IO[bytes]]:
        with _naming_damage(source), archive.extractfile(entry) or io.BytesIO() as member:
            yield member

    members = []
    for count, entry in enumerate(archive):
        _check_count(count, source)
        if entry.isreg():
            if entry.issparse():
                spend(entry.size, source, reading)
            name = f"{source.name}/{entry.name}"
            members.append(Source(name, partial(opened, entry), is_packed=True))
    return members


class _CountedStream(io.RawIOBase):
    """Tells `reach` how far it has been read."""

    def __init__(self, stream: Any, reach: Callable[[int], None]) -> None:
        self._stream = stream
        self._reach = reach

    def read(self, size: int = -1) -> bytes:
        data: bytes = self._stream.read(size)
        self._reach(self._stream.tell())
        return data


def _decompressed(source: Source, reading: Reading) -> Source:
    """A stream states no size, so its bytes count as they first come."""
    opener = next(opener for mark, opener in _STREAMS.items() if source.head.startswith(mark))
    counted_bytes = 0

    def reach(position: int) -> None:
        nonlocal counted_bytes
        spend(max(position - counted_bytes, 0), source, reading)
        counted_bytes = max(position, counted_bytes)

    @contextmanager
    def opened() -> Iterator[Any]:
        with source.open() as packed, _naming_damage(source), opener(packed) as stream:
            yield _CountedStream(stream, reach)

    cut = len(source.ending) if source.ending in (".gz", ".bz2", ".xz", ".tgz") else 0
    return Source(source.name[: len(source.name) - cut], opened, is_packed=True)
