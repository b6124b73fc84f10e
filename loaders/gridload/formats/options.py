"""The options that settle what a file leaves open. Importing them loads no numerical library."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal, get_args

from gridload.errors import OptionError

ImpedanceUnit = Literal["pu", "ohm", "percent"]
DecimalMark = Literal["point", "comma"]

MAX_UNPACKED_BYTES = 2_000_000_000

# Python knows these as encodings, but no editor saves in them, and punycode takes quadratic time.
_NOT_FOR_FILES = ("idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "utf-7")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. `gridload.read` describes the fields."""

    encoding: str | None = None
    columns: Mapping[str, str] | None = None
    impedance_unit: ImpedanceUnit | None = None
    base_mva: float | None = None
    decimal: DecimalMark | None = None

    def __post_init__(self) -> None:
        for name, choices in (("impedance_unit", ImpedanceUnit), ("decimal", DecimalMark)):
            if (value := getattr(self, name)) not in (None, *get_args(choices)):
                known = " or ".join(get_args(choices))
                raise OptionError(f"{name} is {value!r}, but must be {known}")
        if self.base_mva is not None and not 0 < self.base_mva < inf:
            raise OptionError(f"base_mva is {self.base_mva}, but must be a positive number")
        if self.encoding is not None and not is_file_encoding(self.encoding):
            raise OptionError(f"unknown encoding {self.encoding!r}. Try utf-8, cp1252 or gbk")

    @property
    def given_for_tables(self) -> list[str]:
        """The flags that were given and that only plain tables can use."""
        flags = {
            "--column": self.columns,
            "--impedance-unit": self.impedance_unit,
            "--base-mva": self.base_mva,
            "--decimal": self.decimal,
        }
        return [flag for flag, value in flags.items() if value]


def is_file_encoding(name: str) -> bool:
    """True for the name of an encoding in which text files are saved."""
    try:
        "a".encode(name)
        return codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        return False


def parse_columns(pairs: Iterable[str]) -> dict[str, str]:
    """Make the `columns` option from pairs such as "from_bus=Start"."""
    columns = {}
    for pair in pairs:
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not (ours and theirs):
            raise OptionError(f"write the column {pair!r} as OURS=THEIRS, such as from_bus=Start")
        columns[ours] = theirs
    return columns
