"""Tables as people save them: CSV, Excel or Parquet, read into trimmed text with row numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from io import BytesIO
from pathlib import Path
from typing import Any, Self

import polars as pl

from ..errors import InputError
from .text import decode

ROW = "_row"
_SEPARATORS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_CELL_WITHIN_LINES = 50
_EXCEL_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Headings = Mapping[str, Sequence[str]]  # by column: the other headings that it may go under


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were asked for and found, as text. An empty cell is ""."""

    source: str
    unit: str  # what ROW counts: "line" or "row"
    header_row: int
    frame: pl.DataFrame
    headings: dict[str, str]  # by column: its heading in the file
    ignored: tuple[str, ...]
    separator: str | None

    def __contains__(self, column: str) -> bool:
        return column in self.headings

    def __getitem__(self, column: str) -> pl.Series:
        if column not in self:
            return pl.repeat("", self.frame.height, dtype=pl.String, eager=True).alias(column)
        return self.frame[column]

    def where(self, keep: pl.Series) -> Self:
        return replace(self, frame=self.frame.filter(keep))

    def first(self, faulty: pl.Series) -> dict[str, Any] | None:
        """The first row that is marked, if any."""
        return self.frame.row(faulty.arg_true()[0], named=True) if faulty.any() else None

    def error(self, row: Mapping[str, Any], message: str) -> InputError:
        return InputError(f"{self.source}: {self.unit} {row[ROW]}: {message}")

    def refuse(self, faulty: pl.Series, column: str, complaint: str) -> None:
        """Raise at the first marked row, quoting its cell in `column`."""
        if row := self.first(faulty):
            cell = repr(row[column][:60]) if row.get(column) else "empty"
            raise self.error(row, f"{self.headings.get(column, column)} is {cell}, {complaint}")

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                near = get_close_matches(column, [name.lower() for name in self.ignored], n=1)
                found = ", ".join([*self.headings.values(), *self.ignored])[:200]
                mend = (
                    f"Rename {near[0]!r} to {column!r}."
                    if near
                    else f"The header has: {found}. Add it, or rename the one that holds it."
                )
                raise self.error({ROW: self.header_row}, f"there is no column {column!r}. {mend}")


def read_table(file: Path, headings: Headings) -> Table:
    """Read a file by what it holds, whatever its suffix."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from None
    if data.startswith(b"PAR1"):
        return _parquet_table(data, str(file), headings)
    if data.startswith(_EXCEL_MARKS):
        return _excel_table(data, str(file), headings)
    return text_table(data, str(file), headings)


def text_table(data: bytes, source: str, headings: Headings, *, short_rows: bool = False) -> Table:
    """Read delimited text. With `short_rows`, a row may leave out its last cells."""
    lines = decode(data, source).split("\n")
    if "\0" in lines[0]:
        raise InputError(f"{source}: line 1 is not UTF-8 text. Save it as CSV in UTF-8.")
    top = pl.Series(lines[:_HEADER_WITHIN_ROWS], dtype=pl.String)
    tops = {
        mark: _split(top, mark).list.eval(_unquoted(pl.element())).to_list() for mark in _SEPARATORS
    }
    separator = max(tops, key=lambda mark: max(_likeness(row, headings) for row in tops[mark]))
    at = _header_index(tops[separator], headings, source)
    header = tops[separator][at]
    while not header[-1]:
        header.pop()

    body = _whole_rows(lines[at + 1 :], at + 2, separator, source)
    body = body.filter(pl.col("text").str.contains(rf'[^\s"{separator}]'))
    cells = _split(body["text"], separator)
    found = _match(header, headings, f"{source}: line {at + 1}")
    frame = cells.to_frame("cells").select(
        body[ROW],
        **{
            column: _unquoted(pl.col("cells").list.get(index, null_on_oob=True)).fill_null("")
            for column, index in found.items()
        },
    )
    table = _table(source, "line", at + 1, frame, header, found, separator)
    counts = cells.list.len()
    ragged = (counts < len(header)) & (not short_rows)
    if (counts > len(header)).any():
        ragged |= cells.list.slice(len(header)).list.join("").str.contains(r'[^\s"]')
    # A header that is not understood explains more than a row that does not fit it.
    if len(found) > 1 and (row := table.first(ragged)):
        raise table.error(
            row,
            f"the row has {counts.filter(ragged)[0]} cells, but the header has {len(header)}. "
            f"Give one for each column, with quotes round any that holds {separator!r}.",
        )
    return table


def _cell_pattern(separator: str) -> str:
    return rf'(?: *"(?:[^"]|"")*" *| *(?:[^" {separator}][^{separator}]*)?)[{separator}]'


def _split(lines: pl.Series, separator: str) -> pl.Series:
    """Cells still in their quotes. Polars' own reader loses line numbers and pads short rows."""
    if not lines.str.contains('"', literal=True).any():
        return lines.str.split(separator)
    cells = (lines + separator).str.extract_all(_cell_pattern(separator))
    return cells.list.eval(pl.element().str.strip_suffix(separator))


def _unquoted(cell: pl.Expr) -> pl.Expr:
    cell = cell.str.strip_chars()
    inner = (
        cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    )
    return pl.when(cell.str.starts_with('"')).then(inner.str.strip_chars()).otherwise(cell)


def _whole_rows(lines: list[str], first_line: int, separator: str, source: str) -> pl.DataFrame:
    """Number the lines, and join those that a quoted cell runs across."""
    whole = f"^(?:{_cell_pattern(separator)})*$"
    text = pl.Series(lines, dtype=pl.String)
    broken = (~(text + separator).str.contains(whole)).arg_true()
    for index in broken:
        if not lines[index]:
            continue
        for stop in range(index + 2, index + _CELL_WITHIN_LINES):
            joined = " ".join(lines[index:stop])
            if re.match(whole, joined + separator):
                lines[index:stop] = [joined] + [""] * (len(lines[index:stop]) - 1)
                break
        else:
            raise InputError(
                f'{source}: line {first_line + index}: a quote (") does not close at the end of '
                "its cell. Close it there, or remove it."
            )
    if len(broken):
        text = pl.Series(lines, dtype=pl.String)
    return text.to_frame("text").with_row_index(ROW, first_line)


def _excel_table(data: bytes, source: str, headings: Headings) -> Table:
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        sheets = {
            name: pl.DataFrame(book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string"))
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError:
        raise InputError(
            f"{source}: not a workbook that can be read. Unpack it, or save it as .xlsx or CSV."
        ) from None
    sheets = {
        name: sheet.select(pl.all().str.strip_chars().fill_null(""))
        for name, sheet in sheets.items()
    }
    tops = {name: sheet.head(_HEADER_WITHIN_ROWS).rows() for name, sheet in sheets.items()}
    known = {
        name: max((_likeness(row, headings)[0] for row in top), default=-1)
        for name, top in tops.items()
    }
    best, *rivals = sorted(known, key=lambda name: -known[name])
    if rivals and known[rivals[0]] == known[best] > 1:
        raise InputError(
            f"{source}: sheets {best!r} and {rivals[0]!r} both hold such a table. "
            "Save the one to use as a file of its own."
        )
    at = _header_index(tops[best], headings, source)
    return _grid_table(source, tops[best][at], sheets[best].slice(at + 1), at + 1, headings)


def _parquet_table(data: bytes, source: str, headings: Headings) -> Table:
    try:
        stored = pl.read_parquet(BytesIO(data))
        return _grid_table(source, stored.columns, stored, 0, headings)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(
            f"{source}: not Parquet of plain text, numbers and times. Save it again, or as CSV."
        ) from None


def _grid_table(
    source: str, header: Sequence[str], body: pl.DataFrame, header_row: int, headings: Headings
) -> Table:
    found = _match(header, headings, f"{source}: row {header_row}")
    frame = body.select(
        **{
            column: pl.nth(index).cast(pl.String).str.strip_chars().fill_null("")
            for column, index in found.items()
        }
    ).with_row_index(ROW, header_row + 1)
    if found:
        frame = frame.filter(pl.any_horizontal(pl.exclude(ROW) != ""))
    return _table(source, "row", header_row, frame, header, found, None)


def _table(
    source: str,
    unit: str,
    header_row: int,
    frame: pl.DataFrame,
    header: Sequence[str],
    found: dict[str, int],
    separator: str | None,
) -> Table:
    ignored = tuple(name for at, name in enumerate(header) if name and at not in found.values())
    named = {column: header[index] for column, index in found.items()}
    return Table(source, unit, header_row, frame, named, ignored, separator)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _columns_by_heading(headings: Headings) -> dict[str, str]:
    return {_plain(name): column for column, names in headings.items() for name in (column, *names)}


def _likeness(row: Collection[str], headings: Headings) -> tuple[int, int]:
    """How much a row looks like the header: by known headings, then by filled cells."""
    known = _columns_by_heading(headings)
    return sum(_plain(cell) in known for cell in row), sum(map(bool, row))


def _header_index(rows: Sequence[Sequence[str]], headings: Headings, source: str) -> int:
    """Titles and empty rows may stand above the header."""
    if not any(map(any, rows)):
        raise InputError(f"{source}: line 1: the table is empty. Start it with a header row.")
    return max(range(len(rows)), key=lambda index: _likeness(rows[index], headings))


def _match(header: Sequence[str], headings: Headings, place: str) -> dict[str, int]:
    known = _columns_by_heading(headings)
    found: dict[str, int] = {}
    for index, heading in enumerate(header):
        if column := known.get(_plain(heading)):
            if column in found:
                raise InputError(
                    f"{place}: both {header[found[column]]!r} and {heading!r} could be the "
                    f"{column} column. Remove or rename one."
                )
            found[column] = index
    return found
