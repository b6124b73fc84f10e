"""From the cells of a column to numbers, flags and text, as people spell them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from gridload.arrays import Flags, Floats
from gridload.formats.builder import Place
from gridload.formats.notes import shortened
from gridload.formats.options import DecimalMark
from gridload.spreadsheet import unguard_text
from gridload.table import id_text

_TRUE = "1 true t yes y on in closed inservice connected wahr vrai verdadero ja oui 是 投运 运行"
_FALSE = "0 false f no n off out open outofservice disconnected falsch faux falso nein non 否 停运"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_NOT_GIVEN = ("na", "n/a", "#n/a", "-", "--", "–", "—", "null", "none")
_WHOLE_WITH_ZEROS = re.compile(r"(-?[0-9]+)[.,]0+")
_UNSEEN = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff")
_WHOLE_ID = re.compile(r"(-?[0-9]++([.,]00?)?)?")
_SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))")
# 1,234 and 1.234 may each be a fraction or a thousand.
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MARKS: dict[DecimalMark, str] = {"point": ".,", "comma": ",."}  # and what parts thousands
_NUMBER = {
    name: re.compile(
        rf"[-+]?(?:[1-9][0-9]{{0,2}}(?:[{marks[1]}][0-9]{{3}})++|[0-9]*+)(?:[{marks[0]}][0-9]*+)?"
        r"(?:[eE][-+]?[0-9]++)?"
    )
    for name, marks in _MARKS.items()
}


@dataclass(frozen=True)
class Cells:
    """One column: strings from a CSV file, or any values from elsewhere."""

    header: str
    values: Sequence[Any]
    place: Callable[[int], Place]
    delimiter: str | None = None

    def error(self, row: int, expectation: str) -> Exception:
        """Refuse one cell."""
        value = shortened(str(self.values[row]))
        return self.place(row).error(f"{self.header} is {value!r}, but must be {expectation}")

    def texts(self, trim: bool = True) -> list[str]:
        """Text. A number is spelled as it shows, so that 7.0 and 7 are one id."""
        texts = ["" if value is None else id_text(value) for value in self.values]
        texts = [text.strip() for text in texts] if trim else texts
        return [unguard_text(text) for text in texts] if self.delimiter else texts

    def ids(self) -> list[str]:
        """Like `texts`, but a whole column of 1.0, 2.0 is what a program made of 1, 2."""
        texts = self.texts()
        column = "\n".join(texts)
        if not column.isascii():  # what the eye cannot tell apart must not make two buses
            texts = [unicodedata.normalize("NFC", text.translate(_UNSEEN)) for text in texts]
        if ("." in column or "," in column) and all(map(_WHOLE_ID.fullmatch, texts)):
            return [_WHOLE_WITH_ZEROS.sub(r"\1", text) for text in texts]
        return texts

    def flags(self, default: bool) -> Flags:
        """True or false. An empty cell takes the default."""
        texts = self.texts()
        meaning = {text: _flag(text, default) for text in set(texts)}
        flags = [meaning[text] for text in texts]
        if None in flags:
            raise self.error(flags.index(None), "true, false, 1 or 0")
        return np.array(flags, dtype=np.bool_)

    def numbers(self, mark: DecimalMark, is_optional: bool = False) -> Floats:
        """Numbers, with NaN for empty cells. An optional column may also say "n/a" or "inf"."""
        if mark == "point" and self.delimiter:
            try:
                numbers = np.array(self.values, dtype=np.float64)
                if np.isfinite(numbers).all() and "_" not in "".join(self.values):
                    return numbers
            except ValueError:
                pass
        numbers = np.empty(len(self.values))
        for row, value in enumerate(self.values):
            if (number := _number(value, mark, is_optional)) is None:
                raise self.error(row, "a finite number" + _hint(value, mark))
            numbers[row] = number
        return numbers


def _flag(text: str, default: bool) -> bool | None:
    word = _WHOLE_WITH_ZEROS.sub(r"\1", text[:40]).casefold()
    return _FLAGS.get(re.sub(r"(?<=\w)[ _-]", "", word)) if text else default


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return _SPACED_THOUSANDS.sub("", text.strip().removeprefix("'"))


def _number(value: object, mark: DecimalMark, is_optional: bool) -> float | None:
    if isinstance(value, str):
        value = _tidy(value).lower()
        if not value or (is_optional and value in _NOT_GIVEN):
            return nan
        if _NUMBER[mark].fullmatch(value):
            value = value.replace("," if mark == "point" else ".", "").replace(",", ".")
        elif value.lstrip("+-") not in ("inf", "infinity"):
            return None
    elif value is None:
        return nan
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    if is_optional and np.isinf(number):
        return nan
    return number if np.isfinite(number) and not isinstance(value, bool) else None


def _hint(value: object, mark: DecimalMark) -> str:
    fits_other = any(pattern.fullmatch(str(value).strip()) for pattern in _NUMBER.values())
    return f" with a decimal {mark} (see --decimal)" if fits_other and str(value) != "-" else ""


def decimal_mark(columns: Iterable[Cells]) -> DecimalMark:
    """Tell from the numbers whether they have a decimal point or comma, or refuse to guess."""
    doubtful: tuple[Cells, int] | None = None
    habit: DecimalMark = "point"
    for cells in columns:
        for row, value in enumerate(cells.values):
            if not isinstance(value, str) or not ("." in value or "," in value):
                continue
            text = _tidy(value)
            if not _EITHER.fullmatch(text):
                fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
                if fitting:
                    return fitting[0]
            elif ("," in text) != (cells.delimiter == ";"):
                doubtful = doubtful or (cells, row)
            elif "," in text:
                habit = "comma"
    if doubtful:
        cells, row = doubtful
        raise cells.place(row).error(
            f"{cells.header} is {cells.values[row]!r}, which may be a fraction or thousands. "
            "Give --decimal point or --decimal comma"
        )
    return habit
