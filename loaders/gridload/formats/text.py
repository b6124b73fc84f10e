"""From bytes to text: the one place that deals with encodings and line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from gridload.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 1024
_FIRST_WESTERN_LETTER = 0xC0  # below it are signs such as ° and ¿, which may come in pairs
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BEYOND_TWO_BYTES = re.compile("[^\x00-\u07ff]")
_TWO_BYTE_RUN = re.compile("[\x80-\u07ff]+")
_NOT_ASCII = re.compile(r"([A-Za-z]{0,2})([^\x00-\x7f]+)(?=([A-Za-z]{0,2}))")
# Windows maps the five bytes that its code page leaves undefined to themselves.
_WINDOWS_1252 = "".join(
    bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)
)


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, str | None]:
    """Give the text with plain line ends, and the code page's name if it had to be inferred."""
    encoding = _marked_encoding(data) or encoding
    inferred = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            cause = (
                f"the bytes {data[error.start : error.end].hex(' ')} are not {encoding} text. "
                "The file is cut off, or needs another --encoding"
            )
            raise InputError(cause, file, line) from None
        text, inferred = _decode_code_page(data)
    else:
        if not encoding and _is_garbled(text) and (chinese := _common_chinese(data)):
            text, inferred = chinese, "GBK"
    return _with_plain_line_ends(text), inferred


def peek(data: bytes, size: int) -> str:
    """The start of a file, well enough decoded to tell its format."""
    return _with_plain_line_ends(data[:size].decode(_marked_encoding(data) or "utf-8", "replace"))


def decode_start(head: bytes, encoding: str | None = None) -> str:
    """Decode the start of a file, which may end within a character."""
    if encoding := _marked_encoding(head) or encoding:
        return _with_plain_line_ends(head.decode(encoding, "replace"))
    whole_lines = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
    return decode(whole_lines if len(whole_lines) > _SAMPLE_BYTES else head, "")[0]


def with_ascii_bytes(chunks: Iterator[bytes], head: bytes, encoding: str | None) -> Iterator[bytes]:
    """Text in which digits, separators and line ends are ASCII, whatever its encoding was."""
    encoding = _marked_encoding(head) or encoding
    if encoding is None or encoding == "utf-8":
        return chunks
    # Without a mark, the incremental decoder of UTF-16 refuses what `bytes.decode` accepts.
    if codecs.lookup(encoding).name in ("utf-16", "utf-32") and not _marked_encoding(head):
        encoding = f"{codecs.lookup(encoding).name}-le"
    return (
        text.encode("utf-8", "replace") for text in codecs.iterdecode(chunks, encoding, "replace")
    )


def _with_plain_line_ends(text: str) -> str:
    if "\r" in text:
        # Text that was converted twice ends its lines with two carriage returns.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Fixed-width exports pad with NUL, and DOS editors end a file with Ctrl-Z.
    return text.replace("\x00", " ").lstrip("\ufeff").rstrip("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero byte beside every digit and separator.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(data: bytes) -> tuple[str, str]:
    # Bytes that are no UTF-8 come back as lone surrogates, from U+DC80 up.
    mixed = data.decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(mixed))
    whole = len(mixed) - len(mixed.encode("ascii", "ignore")) - stray
    if chinese := _common_chinese(data):
        return chinese, "GBK"
    if whole <= stray:
        with suppress(UnicodeDecodeError):
            if _reads_as_chinese(text := data.decode("gb18030")):  # a superset of GBK
                return text, "GBK"
    if whole >= stray:
        text = _STRAY_BYTE.sub(lambda byte: _WINDOWS_1252[ord(byte[0]) & 0xFF], mixed)
        return text, "UTF-8 with some Windows-1252"
    return data.decode("latin-1").translate(_WINDOWS_1252), "Windows-1252"


def _common_chinese(data: bytes) -> str | None:
    """The text, if it keeps to GB 2312, as UTF-8 hardly can: half its bytes would not fit."""
    with suppress(UnicodeDecodeError):
        if _reads_as_chinese(data.decode("gb2312")):
            return data.decode("gb18030")
    return None


def _is_garbled(text: str) -> bool:
    """A few names in GBK can be valid UTF-8 by chance. They then mix scripts within each word."""
    if text.isascii() or _BEYOND_TWO_BYTES.search(text):
        return False
    runs = {found[0] for found in islice(_TWO_BYTE_RUN.finditer(text), _SAMPLE_BYTES)}
    scripts = ({unicodedata.name(sign, "?").partition(" ")[0] for sign in run[:20]} for run in runs)
    mixed = sum(len(each) > 1 for each in scripts)
    return mixed > max(1, len(runs) / 2)


def _reads_as_chinese(text: str) -> bool:
    """Western accents, misread as GBK, give rare characters, or lone ones inside Latin words."""
    balance = 0
    for before, run, after in _NOT_ASCII.findall(text):
        common = len(run.encode("gb2312", "ignore")) // 2
        if len(run) == 1 and (len(before + after) > 1 or (before + after).islower()):
            balance -= 1
        elif len(run) > 1 or max(run.encode("gb18030")) >= _FIRST_WESTERN_LETTER:
            balance += 2 * common - len(run)
    return balance > 0
