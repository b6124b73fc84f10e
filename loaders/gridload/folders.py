"""Replaces several files of a folder as one, even if the process is killed halfway.

The new files are written to one hidden folder, and the old ones move to another. Renaming the first
is the moment of change, and only then do the new files move in. So old and new never lie side by
side, and `files_of` finds whichever are missing in the hidden folder that counts.
"""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from operator import attrgetter
from pathlib import Path

from gridload.errors import GridError

_DRAFT, _OLD, _NEW = ".gridrank-draft", ".gridrank-old", ".gridrank-new"


def files_of(folder: Path) -> list[Path]:
    """The files directly inside a folder, by name, with those that a replacement left hidden."""
    paths = [*_waiting(folder), *folder.iterdir()]
    return sorted(
        {path.name: path for path in paths if path.is_file()}.values(), key=attrgetter("name")
    )


def replace_files(
    folder: Path, contents: Mapping[str, bytes], set_aside: Sequence[str], key: str
) -> None:
    """Write all the files or none.

    Args:
        set_aside: Files that must not stay, but are kept with the ending .bak.
        key: The file without which the others are of no use. It is there only beside all of them,
            which protects programs that know nothing of the hidden folders.
    """
    with _naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _settle(folder, key)
            try:
                _write_draft(folder, contents)
                for name in set_aside:
                    _keep_copy(folder / name)
                _move_all(_moves(folder, list(contents), set_aside, key))
            except BaseException:
                with suppress(OSError):  # what stays hidden is still read
                    _settle(folder, key)
                raise
            _settle(folder, key)


def _write_draft(folder: Path, contents: Mapping[str, bytes]) -> None:
    (folder / _DRAFT).mkdir()
    (folder / _OLD).mkdir()
    for name, content in contents.items():
        if (folder / name).is_dir():
            raise GridError(f"cannot write {folder / name}: it is a folder")
        with _naming(folder / name), (folder / _DRAFT / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def _keep_copy(path: Path) -> None:
    copies = (path.with_name(f"{path.name}{f'.{n}' * (n > 1)}.bak") for n in count(1))
    with _naming(path):
        shutil.copy2(path, next(copy for copy in copies if not os.path.lexists(copy)))


def _moves(
    folder: Path, names: list[str], set_aside: Sequence[str], key: str
) -> list[tuple[Path, Path]]:
    leaving = sorted({*names, *set_aside}, key=lambda name: (name != key, name))
    return [
        *(
            (folder / name, folder / _OLD / name)
            for name in leaving
            if os.path.lexists(folder / name)
        ),
        (folder / _DRAFT, folder / _NEW),
        *((folder / _NEW / name, folder / name) for name in sorted(names, key=key.__eq__)),
    ]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Take every move back if one fails. Each state on the way back was one on the way there."""
    for done, (source, target) in enumerate(moves):
        try:
            with _naming(min(source, target, key=lambda path: len(path.parts))):
                source.replace(target)
        except GridError:
            with suppress(OSError):
                for earlier_source, earlier_target in reversed(moves[:done]):
                    earlier_target.replace(earlier_source)
            raise


def _settle(folder: Path, key: str) -> None:
    """Finish or undo a replacement, whichever is due, and remove the hidden folders."""
    for path in sorted(_waiting(folder), key=lambda path: path.name == key):
        if not os.path.lexists(folder / path.name):
            path.replace(folder / path.name)
    for hidden in (_DRAFT, _OLD, _NEW):  # the last, while it lasts, says that the old ones are void
        for path in _inside(folder / hidden):
            path.unlink()
        with suppress(FileNotFoundError):
            (folder / hidden).rmdir()


def _waiting(folder: Path) -> list[Path]:
    return _inside(folder / (_NEW if (folder / _NEW).is_dir() else _OLD))


def _inside(hidden: Path) -> list[Path]:
    return list(hidden.iterdir()) if hidden.is_dir() and not hidden.is_symlink() else []


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = ". If another program has it open, close it" * isinstance(error, PermissionError)
        raise GridError(f"cannot write to {path}: {error.strerror}{advice}") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make a second writer wait. Windows and some network drives cannot lock a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
