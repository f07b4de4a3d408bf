"""The two files of an imported scenario, laid out for people to read and edit."""

import textwrap
from collections.abc import Mapping
from typing import Any

import polars as pl
import tomli_w

from ..clock import format_clock
from .report import ImportReport

_WIDTH = 100


def scenario_text(document: Mapping[str, Any], report: ImportReport) -> str:
    blocks = [
        _comment("Imported", report.summary),
        _comment("Assumed", report.assumed),
        _comment("Dropped", report.dropped),
        _pairs({key: document[key] for key in document if key not in ("line", "coordinates")}),
        *(f"[[line]]\n{_pairs(line)}" for line in document["line"]),
        f"[coordinates]\n{_pairs(document['coordinates'])}",
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def demand_text(rows: pl.DataFrame) -> str:
    clocks = {time_s: format_clock(time_s) for time_s in {*rows["start_s"], *rows["end_s"]}}
    return rows.select(
        "origin",
        "destination",
        start=pl.col("start_s").replace_strict(clocks),
        end=pl.col("end_s").replace_strict(clocks),
        passengers=pl.col("passengers").cast(pl.String).str.strip_suffix(".0"),
    ).write_csv()


def _comment(title: str, sentences: list[str]) -> str:
    lines = [f"# {title}:"] if sentences else []
    for sentence in sentences:
        # A line break in a name would end the comment, and TOML forbids other control characters.
        safe = "".join(letter if letter.isprintable() else " " for letter in sentence)
        lines += textwrap.wrap(safe, _WIDTH, initial_indent="# - ", subsequent_indent="#   ")
    return "\n".join(lines)


def _pairs(table: Mapping[str, Any]) -> str:
    """Unlike tomli_w, which gives each item of a list a line, fill the lines."""
    lines = []
    for key, value in table.items():
        lead = tomli_w.dumps({key: 0}).removesuffix("0\n")
        if not isinstance(value, list):
            lines.append(lead + _scalar(value))
        elif len(short := f"{lead}[{', '.join(map(_scalar, value))}]") <= _WIDTH:
            lines.append(short)
        else:
            lines += [f"{lead}[", "   "]
            for item in map(_scalar, value):
                if len(lines[-1]) + len(item) + 2 > _WIDTH and lines[-1].strip():
                    lines.append("   ")
                lines[-1] += f" {item},"
            lines.append("]")
    return "\n".join(lines)


def _scalar(value: str | float) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
