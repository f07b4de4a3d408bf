"""The most that is read. The largest metros have about 550 stations. docs/limits.md lists these."""

from ..errors import InputError

MOST_STATIONS = 1_000
MOST_LINES = 200
MOST_STOPS = 8_000
MOST_TRIPS = 100_000  # of a feed's trains, within the hours to import
MOST_ROWS = 30_000_000
MOST_COLUMNS = 5_000
MOST_BYTES = 1_000_000_000  # of one file, unpacked


def require_size(source: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{source}: holds {size / 1e6:,.0f} MB unpacked, and the limit is "
            f"{MOST_BYTES / 1e6:,.0f} MB. Cut it down to the routes or dates that you need."
        )


def require_rows(source: str, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{source}: has {count:,} rows, and the limit is {MOST_ROWS:,}. "
            "Cut it down to the routes or dates that you need."
        )


def require_columns(source: str, count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"{source}: has {count:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Keep those that you need."
        )
