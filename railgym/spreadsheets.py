"""CSV files in which a user's names stay text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

Cell = str | float | None

_FORMULA = re.compile(r"\s*[=+\-@'].*|[\t\r].*", re.DOTALL)
_DATE_OR_NUMBER = re.compile(r"0\d+|\d{12,}|\d+([-/:.,]\d+)+|\d+[eE][-+]?\d+")


def write_csv(file: Path, headers: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write a new file. Put it in a `railgym.files.new_folder` to make it appear whole."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(headers)
    writer.writerows([as_text(x) if isinstance(x, str) else x for x in row] for row in rows)
    write_csv_text(file, text.getvalue())


def write_csv_text(file: Path, text: str) -> None:
    # Excel needs the byte-order mark to read anything but ASCII. Other readers are better without.
    with file.open("x", encoding="ascii" if text.isascii() else "utf-8-sig", newline="") as output:
        output.write(text)


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running `=A1`, or from making a date of `1-2`."""
    return f"'{name}" if _FORMULA.fullmatch(name) or _DATE_OR_NUMBER.fullmatch(name) else name
