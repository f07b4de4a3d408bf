"""Tables whose headings give the time: a column for each hour, or for each band of the day."""

from dataclasses import replace
from itertools import pairwise

from ...clock import format_clock
from ...tables import Table
from ...tables.bands import HOUR_S, LONG_BAND_S, Band, bands_of, totals_among
from ...tables.day_parts import usual_hour
from ...tables.headers import TIMES
from ...tables.totals import COUNTED
from .counting import column_flag
from .headings import COUNTS
from .unpivoting import unpivoted


def from_bands(table: Table, wide: dict[str, str]) -> Table:
    """`wide` holds the headings that no column claims."""
    if any(column in table for column in TIMES):
        return table
    named = {column: table.headings[column] for column in COUNTED if column in table}
    written = named or wide
    in_header = dict(zip(table.header, bands_of(table.header), strict=True))
    bands = {key: own for key, text in written.items() if (own := in_header.get(text))}
    if not bands or not all(key in bands and bands[key].end_s for key in named):
        return table
    spans_s = dict(zip(bands, map(_span_s, bands.values()), strict=True))
    has_named_parts = any(usual_hour(text) for key, text in wide.items() if key not in bands)
    if has_named_parts and all(end - start >= LONG_BAND_S for start, end in spans_s.values()):
        return table  # only the total says its hours
    kinds = {key: key if named else _kind(own.words) for key, own in bands.items()}
    if "origin" in table and "destination" in table:
        kinds = dict.fromkeys(kinds, "passengers")
    kept: list[str] = []
    for kind in dict.fromkeys(kinds.values()):
        kept += _without_sums(table, {k: x for k, x in bands.items() if kinds[k] == kind}, written)
    if all(bands[key].end_s is None for key in kept):
        cells = {key: {"hour": format_clock(bands[key].start_s)} for key in kept}
    else:
        clocks = {key: map(format_clock, spans_s[key]) for key in kept}
        cells = {key: dict(zip(("start", "end"), clocks[key], strict=True)) for key in kept}
    if sums := [key for key in bands if key not in kept]:
        note = f"Columns that sum up others are left out: {', '.join(repr(wide[x]) for x in sums)}."
        table = replace(
            table,
            frame=table.frame.drop(sums),
            others={key: text for key, text in table.others.items() if key not in sums},
            notes=(*table.notes, note),
        )
    table = unpivoted(table, cells, {key: kinds[key] for key in kept})
    return replace(table, has_timed_headings=True)


def _kind(words: str) -> str:
    if usual_hour(words) == 13:  # off peak
        words = words.replace("off", "")
    said = set(words.split())
    if said & {"entries", "on", *COUNTS["entries"]}:
        return "entries"
    return "exits" if said & {"exits", "off", *COUNTS["exits"]} else "passengers"


def _span_s(band: Band) -> tuple[int, int]:
    """A time among ranges stands for an hour."""
    return band.start_s, band.end_s or band.start_s + HOUR_S


def _without_sums(table: Table, bands: dict[str, Band], written: dict[str, str]) -> list[str]:
    """The columns to count, of which no two may count the same people."""
    for key, band in bands.items():
        if band.is_unclear:
            raise table.error(
                None,
                f"the heading {written[key]!r} could end by day or by night. "
                "Write its times as in 10:00-16:00.",
            )
    spans_s = {key: _span_s(band) for key, band in bands.items()}
    if all(band.end_s is None for band in bands.values()):
        spans_s = {key: (band.start_s, band.start_s + 1) for key, band in bands.items()}
    totals = totals_among(set(spans_s.values()))
    kept = [key for key in bands if spans_s[key] not in totals]
    for one, other in pairwise(sorted(kept, key=lambda key: spans_s[key])):
        if spans_s[other][0] < spans_s[one][1]:
            raise table.error(
                None,
                f"{written[one]!r} and {written[other]!r} overlap in time, so people could be "
                f"counted twice. Remove the columns that you do not need, or count one alone, as "
                f"with {column_flag('passengers', written[one])}.",
            )
    return kept
