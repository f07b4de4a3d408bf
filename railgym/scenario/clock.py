"""Times of day, as seconds after midnight."""

import datetime
import re

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")
LATEST_S = 48 * 3600


def parse_clock(value: object) -> int:
    """Read `7:00`, `07:00:30` or a TOML time. Hours past 24 belong to the next morning."""
    text = value.strftime("%H:%M:%S") if isinstance(value, datetime.time) else str(value)
    match = _CLOCK.fullmatch(text.strip())
    if match:
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        if (total := hours * 3600 + minutes * 60 + seconds) <= LATEST_S:
            return total
    raise ValueError(f'{text!r} is not a time of day. Write it as "07:30", at most "48:00".')


def format_clock(seconds: float) -> str:
    """`07:30`, with seconds only where there are some."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
