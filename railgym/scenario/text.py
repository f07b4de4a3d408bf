"""Text files as editors and spreadsheets save them."""

import codecs
import unicodedata
from pathlib import Path

from ..errors import InputError


def label(name: str) -> str:
    """A name as it is compared: letter case, spacing and how accents are stored do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_text(file: Path) -> str:
    try:
        return decode(file.read_bytes(), str(file))
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from None


def decode(data: bytes, source: str) -> str:
    """UTF-8, or what a byte-order mark declares. A code page cannot be told, so it is refused."""
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}: line {line} is not UTF-8 text. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
