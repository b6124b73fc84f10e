"""Plain aligned tables. A cell is never cut or wrapped, and never read as markup."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from gridrank.cli.terminal import printable


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Lay out rows under a header, with numbers to the right and empty text columns left out."""
    body = list(rows)
    columns = [
        _aligned(name, [row[place] for row in body])
        for place, name in enumerate(header)
        if not body or any(row[place] != "" for row in body)
    ]
    return "".join("  ".join(cells).rstrip() + "\n" for cells in zip(*columns, strict=True))


def _aligned(name: str, values: list[object]) -> list[str]:
    cells = [printable(name), *map(_cell, values)]
    width = max(map(cell_len, cells))
    cells.insert(1, "-" * width)
    pads = [" " * (width - cell_len(cell)) for cell in cells]
    if any(isinstance(value, str | list | tuple) for value in values):
        return [cell + pad for cell, pad in zip(cells, pads, strict=True)]
    return [pad + cell for cell, pad in zip(cells, pads, strict=True)]


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.3e}" if 0 < abs(value) < 1e-3 else f"{value:.4f}"
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value))
    return printable(str(value))
