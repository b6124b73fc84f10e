"""Unpacks archives in memory, within a limit. No member's name is ever used as a path."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from gridload.errors import InputError, LimitError
from gridload.formats.notes import shortened
from gridload.formats.sources import Reading, Source
from gridload.formats.text import decode

_MAX_MEMBERS = 10_000
_CHUNK_BYTES = 1 << 20
_ZIP_UTF8_NAMES = 0x800
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, ValueError, OverflowError, RuntimeError),
)


def is_archive(data: bytes) -> bool:
    """True for zip, tar, gzip, bzip2 and xz."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06", *_STREAMS)) or _is_tar(data)


def unpack(source: Source, reading: Reading) -> list[Source]:
    """The files inside. What they unpack to counts against the reading's limit."""
    if source.data.startswith(b"PK"):
        members = _guarded(source, partial(_zip_members, source, reading))
    elif _is_tar(source.data):
        members = _guarded(source, partial(_tar_members, source, reading))
    else:
        data = _guarded(source, partial(_decompress, source, reading))
        packed_endings = (".gz", ".bz2", ".xz", ".tgz")
        cut = len(source.ending) if source.ending in packed_endings else 0
        return [Source(source.name[: len(source.name) - cut], lambda: data)]
    return [member for member in members if not member.is_clutter]


def spend(byte_count: int, source: Source, reading: Reading) -> None:
    """Count unpacked bytes, and refuse the file once they pass the limit."""
    reading.unpacked_bytes += byte_count
    if reading.unpacked_bytes > reading.max_unpacked_bytes:
        raise LimitError(
            f"{source.name} unpacks to more than the limit of {reading.max_unpacked_bytes:,} bytes"
        )


def _is_tar(data: bytes) -> bool:
    return data[257:262] == b"ustar"


def _guarded(source: Source, work: Callable[[], Any]) -> Any:
    try:
        return work()
    except _DAMAGE as error:
        cause = f"the archive is cut off, damaged or locked by a password ({shortened(str(error))})"
        raise InputError(cause, source.name) from None


def _check_count(count: int, source: Source) -> None:
    if count > _MAX_MEMBERS:
        raise LimitError(f"{source.name} holds more than the limit of {_MAX_MEMBERS:,} files")


def _zip_members(source: Source, reading: Reading) -> list[Source]:
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    _check_count(len(entries), source)
    # zipfile stops at the stated size, so an archive gains nothing by understating it.
    spend(sum(entry.file_size for entry in entries), source, reading)

    def load(entry: zipfile.ZipInfo) -> bytes:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # With other methods zipfile unpacks a whole block first, however large it is.
            raise ValueError("only stored and deflated members are read. Zip it again")
        with archive.open(entry) as member:
            return b"".join(iter(partial(member.read, _CHUNK_BYTES), b""))

    return [
        Source(f"{source.name}/{_zip_name(entry)}", partial(_guarded, source, partial(load, entry)))
        for entry in entries
    ]


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Windows writes names in its own code page, which zipfile takes for that of DOS."""
    if entry.flag_bits & _ZIP_UTF8_NAMES:
        return entry.filename
    return decode(entry.filename.encode("cp437"), "")[0]


def _tar_members(source: Source, reading: Reading) -> list[Source]:
    archive = tarfile.TarFile(fileobj=io.BytesIO(source.data))
    members = []
    for count, entry in enumerate(archive):
        _check_count(count, source)
        if entry.isreg() and (file := archive.extractfile(entry)):
            if entry.issparse():
                spend(entry.size, source, reading)
            members.append(
                Source(f"{source.name}/{entry.name}", partial(_guarded, source, file.read))
            )
    return members


def _decompress(source: Source, reading: Reading) -> bytes:
    opener = next(opener for mark, opener in _STREAMS.items() if source.data.startswith(mark))
    # A first pass only counts, so that a file past the limit takes no memory.
    with opener(io.BytesIO(source.data)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            spend(len(chunk), source, reading)
        stream.seek(0)
        return bytes(stream.read())
