"""The values of flags, read from what a user typed."""

import datetime
import re

from railgym.errors import InputError

MOST_SEEDS = 100_000


def parse_seeds(text: str) -> range:
    """`A-B`, both included, or a single seed."""
    match = re.fullmatch(r"\s*(\d{1,20})\s*(?:-\s*(\d{1,20})\s*)?", text)
    if not match:
        raise InputError(f"--seeds is {text!r}. Write the first and the last, as in 0-19.")
    first, last = int(match[1]), int(match[2] or match[1])
    if last < first:
        raise InputError(f"--seeds {text} runs backwards. Write {last}-{first}.")
    if last - first >= MOST_SEEDS:
        raise InputError(f"--seeds {text} is too many days. Ask for at most {MOST_SEEDS:,}.")
    return range(first, last + 1)


def parse_date(flag: str, text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a date. Write it as 2016-03-31.") from None


def parse_time(flag: str, text: str) -> int:
    """Seconds after midnight."""
    from railgym.scenario.clock import parse_clock  # the scenario package is slow to import

    try:
        return parse_clock(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
