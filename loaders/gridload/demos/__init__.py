"""The grids that come with gridrank."""

from pathlib import Path

from gridload.errors import InputError
from gridload.grid import Grid


def _ieee118() -> Grid:
    from gridload.formats import read

    return read(Path(__file__).parent / "ieee118")


def _sichuan_sized() -> Grid:
    from gridload.demos.synthetic import synthetic_grid

    return synthetic_grid(2749, 3280)


_MAKERS = {"ieee118": _ieee118, "sichuan-sized": _sichuan_sized}

DEMO_NAMES = tuple(_MAKERS)


def demo_grid(name: str) -> Grid:
    """The demo grid of this name."""
    if name not in _MAKERS:
        raise InputError(f"there is no demo grid {name!r}. Choose from: {', '.join(DEMO_NAMES)}")
    return _MAKERS[name]().with_facts(name=name)
