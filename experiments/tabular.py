"""Tables as CSV and Markdown, in which a user's names stay text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

Cell = str | float | None

_FORMULA = re.compile(r"\s*[=+\-@'].*|[\t\r].*", re.DOTALL)
_DATE_OR_NUMBER = re.compile(r"0\d+|\d{12,}|\d+([-/:.,]\d+)+|\d+[eE][-+]?\d+")
_MARKUP = re.compile(r"[\\`*_\[\]|~#!$]")


def write_csv(file: Path, headers: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write a new file. Put it in a `railgym.files.new_folder` to make it appear whole."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(headers)
    writer.writerows([as_text(x) if isinstance(x, str) else x for x in row] for row in rows)
    # Excel needs the byte-order mark to read anything but ASCII. Other readers are better without.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    with file.open("x", encoding=encoding, newline="") as output:
        output.write(text.getvalue())


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running `=A1`, or from making a date of `1-2`."""
    return f"'{name}" if _FORMULA.fullmatch(name) or _DATE_OR_NUMBER.fullmatch(name) else name


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> str:
    """The first `names` columns hold words, and the rest numbers."""
    head, *body = (f"| {' | '.join(map(markdown_text, row))} |" for row in (headers, *rows))
    return "\n".join([head, "|" + "---|" * names + "--:|" * (len(headers) - names), *body])


def markdown_text(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
