"""Files as the readers see them: a name and bytes, from a disk, an upload or an archive."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

from gridload.errors import InputError
from gridload.formats.notes import Notes
from gridload.formats.options import MAX_UNPACKED_BYTES, ReadOptions, is_file_encoding
from gridload.formats.text import decode


@dataclass(frozen=True)
class Source:
    """A file, loaded when first needed. Its name is for messages, and is never opened."""

    name: str
    load: Callable[[], bytes]

    @cached_property
    def data(self) -> bytes:
        """The file's content."""
        return self.load()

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
    """What one call of `read` carries from reader to reader."""

    options: ReadOptions
    max_unpacked_bytes: int = MAX_UNPACKED_BYTES
    unpacked_bytes: int = 0
    notes: Notes = field(default_factory=Notes)

    def text(self, source: Source, declared: str | None = None) -> str:
        """Decode a file, which may declare its encoding, and note one that had to be inferred."""
        usable = declared if declared and is_file_encoding(declared) else None
        text, inferred = decode(source.data, source.name, self.options.encoding or usable)
        if inferred:
            self.notes.add(
                f"The text is not plain UTF-8, and was read as {inferred}. "
                "If names look wrong, give --encoding."
            )
        return text


def file_source(path: Path) -> Source:
    """A file on disk."""
    return Source(str(path), partial(_load, path))


def folder_sources(folder: Path) -> list[Source]:
    """The files directly inside a folder."""
    try:
        sources = [file_source(path) for path in sorted(folder.iterdir()) if path.is_file()]
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}", str(folder)) from None
    return [source for source in sources if not source.is_clutter]


def _load(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
