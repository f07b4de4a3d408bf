"""CSV, with any usual separator."""

import re

import polars as pl

from ...errors import InputError
from ..limits import require_columns, require_rows
from .headers import HEADER_WITHIN_ROWS, Layout
from .table import ROW, Grid

_SEPARATORS = ",;\t|"
_CELL_WITHIN_LINES = 50
_MOST_JOINS_TRIED = 100  # in vain. Each takes long, and a file may hold millions
_TOP_BYTES = 2_000_000
_UNCLOSED = 'a quote (") does not close at the end of its cell. Close it there, or remove it.'


def text_grid(data: bytes, source: str, layout: Layout) -> Grid:
    """`data` is UTF-8."""
    at, header, separator, below = _head(data, source, layout)
    if (body := regular_body(below, separator, len(header))) is not None:
        rows = pl.int_range(at + 2, at + 2 + body.height, dtype=pl.UInt32, eager=True)
        return Grid("line", at + 1, header, rows, body, separator)
    while not header[-1]:
        header.pop()
    numbered, unclosed = _whole_rows(below.decode().split("\n"), at + 2, separator)
    if unclosed:
        raise InputError(f"{source}: line {unclosed[0]}: {_UNCLOSED}")
    body, widths = any_body(numbered["text"], separator, len(header))
    return Grid("line", at + 1, header, numbered[ROW], body, separator, widths)


def broken_lines(data: bytes, source: str, layout: Layout) -> tuple[list[str], str, dict[int, str]]:
    """The header, the separator, and by number what is wrong with each line that fits neither."""
    at, header, separator, below = _head(data, source, layout)
    while not header[-1]:
        header.pop()
    numbered, unclosed = _whole_rows(below.decode().split("\n"), at + 2, separator)
    widths = any_body(numbered["text"], separator, len(header))[1]
    wide = numbered.select(ROW, widths).filter(widths > len(header))
    faults = {
        line: f"the row has {width} cells, but the header has {len(header)}. "
        f"Put quotes round any that holds {separator!r}."
        for line, width in wide.rows()
    }
    return header, separator, faults | dict.fromkeys(unclosed, _UNCLOSED)


def _head(data: bytes, source: str, layout: Layout) -> tuple[int, list[str], str, bytes]:
    """The header's index and cells, the separator, and the text below."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    require_rows(source, data.count(b"\n"))
    lines = data[:_TOP_BYTES].split(b"\n", HEADER_WITHIN_ROWS)[:HEADER_WITHIN_ROWS]
    if b"\0" in lines[0]:
        raise InputError(f"{source}: line 1 is not text. Save it as CSV, Excel or Parquet.")
    top = pl.Series([line.decode(errors="ignore") for line in lines], dtype=pl.String)
    marks = [x for x in _SEPARATORS if any(x.encode() in line for line in lines)] or [","]
    tops = {x: _split(top, x).list.eval(_unquoted(pl.element())).to_list() for x in marks}
    separator = max(tops, key=lambda mark: max(map(layout.likeness, tops[mark])))
    at = layout.header_index(tops[separator], source)
    header = tops[separator][at]
    require_columns(source, len(header))
    below = data[sum(len(line) + 1 for line in lines[: at + 1]) :].rstrip(b"\n")
    return at, header, separator, below


def regular_body(data: bytes, separator: str, width: int) -> pl.DataFrame | None:
    """By polars' reader, which is fast, if every line is a row with a cell for each heading."""
    schema = {f"_{at}": pl.String for at in range(width)}
    try:
        if b'"' in data:
            lines = pl.read_csv(
                data, has_header=False, separator="\0", quote_char=None, schema={"_": pl.String}
            ).to_series()
            cell = rf'(?:"(?:[^"]|"")*"|[^"{separator}]*)'
            whole = f"^{cell}(?:[{separator}]{cell})*$"
            if lines.null_count() or not lines.str.contains(whole).all():
                return None
        body = pl.read_csv(data, has_header=False, separator=separator, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    # It pads short rows and passes over some faults, so count the separators and lines.
    separators = body.height * (width - 1)
    if b'"' in data:
        quoted = pl.all().str.count_matches(separator, literal=True).sum()
        separators += body.select(quoted).sum_horizontal().item()
    counts = data.count(separator.encode()), data.count(b"\n") + 1
    return body if counts == (separators, body.height) else None


def any_body(lines: pl.Series, separator: str, width: int) -> tuple[pl.DataFrame, pl.Series]:
    """The cells, and how many each row has, leaving out empty ones beyond the header's."""
    cells = _split(lines, separator)
    body = cells.to_frame("cells").select(
        _unquoted(pl.col("cells").list.get(at, null_on_oob=True)).alias(f"_{at}")
        for at in range(width)
    )
    widths = cells.list.len()
    is_long = cells.list.slice(width).list.join("").str.contains(r'[^\s"]')
    return body, widths.zip_with(is_long, widths.clip(upper_bound=width))


def _cell_pattern(separator: str) -> str:
    return rf'(?: *"(?:[^"]|"")*" *| *(?:[^" {separator}][^{separator}]*)?)[{separator}]'


def _split(lines: pl.Series, separator: str) -> pl.Series:
    """Cells still in their quotes."""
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


def _whole_rows(
    lines: list[str], first_line: int, separator: str
) -> tuple[pl.DataFrame, list[int]]:
    """Number the lines, and join those that a quoted cell runs across. Also those left open."""
    whole = f"^(?:{_cell_pattern(separator)})*$"
    text = pl.Series(lines, dtype=pl.String)
    broken = (~(text + separator).str.contains(whole)).arg_true()
    unclosed: list[int] = []
    for index in broken:
        if not lines[index]:
            continue
        if len(unclosed) > _MOST_JOINS_TRIED:
            unclosed.append(first_line + index)
            continue
        for stop in range(index + 2, index + _CELL_WITHIN_LINES):
            joined = " ".join(lines[index:stop])
            if re.match(whole, joined + separator):
                lines[index:stop] = [joined] + [""] * (len(lines[index:stop]) - 1)
                break
        else:
            unclosed.append(first_line + index)
    if len(broken):
        text = pl.Series(lines, dtype=pl.String)
    return text.to_frame("text").with_row_index(ROW, first_line), unclosed
