"""Excel workbooks and Parquet files."""

import datetime
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from io import BytesIO

import polars as pl

from ...errors import InputError, suggest
from ..limits import require_columns, require_rows, require_size
from ..text import label
from .dialect import Dialect
from .headers import HEADER_WITHIN_ROWS, Layout
from .table import ROW, Grid

EXCEL_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_MARK = b"PAR1"
ZIP_FAULTS = (zipfile.BadZipFile, EOFError, RuntimeError, ValueError, OSError)


def excel_grid(data: bytes, source: str, layout: Layout, dialect: Dialect) -> Grid:
    sheets = _sheets(data, source, dialect.sheet)
    tops = {name: sheet.head(HEADER_WITHIN_ROWS).rows() for name, sheet in sheets.items()}
    scores = {name: max(map(layout.likeness, top), default=(0,) * 4) for name, top in tops.items()}
    best, *rivals = sorted(scores, key=lambda name: scores[name], reverse=True)
    if rivals and any(scores[best][:2]) and scores[rivals[0]][:2] == scores[best][:2]:
        advice = dialect.advice(f'--sheet "{best}"', "Save the one to use as a file of its own.")
        raise InputError(
            f"{source}: sheets {best!r} and {rivals[0]!r} both hold such a table. {advice}"
        )
    at = layout.header_index(tops[best], source)
    body = sheets[best].slice(at + 1)
    rows = pl.int_range(at + 2, at + 2 + body.height, dtype=pl.UInt32, eager=True)
    return Grid("row", at + 1, list(tops[best][at]), rows, body)


def _sheets(data: bytes, source: str, wanted: str | None) -> dict[str, pl.DataFrame]:
    import fastexcel

    size = 0
    with suppress(*ZIP_FAULTS), zipfile.ZipFile(BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    require_size(source, size)
    try:
        book = fastexcel.read_excel(data)
        names = [x for x in book.sheet_names if wanted is None or label(x) == label(wanted)]
        sheets = {
            name: pl.DataFrame(book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string"))
            for name in names
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # the library panics on some damage, and a panic is no Exception
        raise InputError(
            f"{source}: not a workbook that can be read. Unpack it, or save it as .xlsx or CSV."
        ) from None
    if not sheets:
        advice = suggest(wanted or "", book.sheet_names)
        raise InputError(f"{source}: there is no sheet {wanted!r}. {advice}")
    require_columns(source, max(sheet.width for sheet in sheets.values()))
    trimmed = pl.all().cast(pl.String).str.strip_chars().fill_null("")
    return {name: sheet.select(trimmed) for name, sheet in sheets.items()}


def parquet_grid(data: bytes, source: str, layout: Layout, dialect: Dialect) -> Grid:
    try:
        stored = pl.scan_parquet(BytesIO(data))
        schema = stored.collect_schema()
        require_columns(source, len(schema))
        require_rows(source, stored.select(pl.len()).collect().item())
        stored = stored.with_row_index(ROW, 1)
        dates = [name for name in schema if layout.column_of(name) == "date"]
        if layout.days and len(dates) == 1 and "date" not in dialect.columns:
            stored = _without_other_days(stored, dates[0], layout.days)
        body = stored.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(
            f"{source}: not Parquet that can be read. Save it again, or as CSV."
        ) from None
    return Grid("row", 0, [name.strip() for name in schema], body[ROW], body.drop(ROW))


def _without_other_days(
    stored: pl.LazyFrame, column: str, days: Sequence[datetime.date]
) -> pl.LazyFrame:
    """Parquet often holds months of rows. Those that are plainly of other days are never loaded."""
    held = stored.select(pl.col(column).unique()).collect().to_series()
    if held.dtype.is_nested() or held.dtype == pl.Binary:
        return stored
    day = held.cast(pl.String).str.extract(r"^(\d{4}-\d\d-\d\d)")
    if day.null_count() or str(days[0]) not in day:
        return stored
    wanted = held.filter(day.is_in(list(map(str, days))))
    return stored.filter(pl.col(column).is_in(wanted.implode()))
