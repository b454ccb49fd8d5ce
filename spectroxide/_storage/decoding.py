"""Turn a file of bounded size into lines of text, whatever its encoding and line ends."""

import codecs
import re

from ..errors import InputError
from . import files
from .files import PathLike

MAX_BYTES = 200_000_000

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    files.ZIP: "a spreadsheet or an archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "compressed",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"SIMPLE  =": "a FITS file",
    b"%PDF-": "a PDF file",
}


def fault(path: PathLike, line: int, cause: str) -> InputError:
    """The error for one line of a file."""
    return InputError(f"{path}, line {line}: {cause}")


def read_bytes(path: PathLike) -> bytes:
    """The whole of a file or pipe, unless it is too large."""
    return files.read_bytes(path, MAX_BYTES)


def _encoding(data: bytes) -> str | None:
    """The wide encoding that a byte-order mark, or else the zero bytes of ASCII, reveal."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(path: PathLike, data: bytes) -> str:
    """Text whose lines end in a line feed."""
    for magic, kind in _BINARY.items():
        if data.startswith(magic):
            raise InputError(f"{path} is {kind}, not a table in text: save it as CSV")
    wide = _encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{path} is damaged or cut short: it is not valid {wide}") from None
        # Numbers are ASCII in every code page, so a wrong one can only garble a title.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = re.sub("[\x85\u2028\u2029]", "\n", re.sub("[\ufeff\u200b-\u200f]", "", text))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise fault(path, line, "a zero byte: the file is binary or damaged, not a table in text")
    return text.rstrip("\x1a")  # DOS's end of file
