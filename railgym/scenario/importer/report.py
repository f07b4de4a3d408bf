"""What an import found, assumed and left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ImportReport:
    """Plain sentences, which each step of the import adds to."""

    summary: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    def drop_repeats(self) -> None:
        """Two tables are often read in the same way."""
        self.assumed[:] = dict.fromkeys(self.assumed)


def counted(count: float, noun: str) -> str:
    number = f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{number} {noun if number == '1' else plural}"


def listed(items: Sequence[str], most: int = 12) -> str:
    more = f"; and {len(items) - most} more" if len(items) > most else ""
    return "; ".join(items[:most]) + more
