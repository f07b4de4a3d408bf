"""What a user can say of a table, where the table does not show it."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...errors import InputError


@dataclass(frozen=True, kw_only=True)
class Dialect:
    encoding: str | None = None  # of text that is not Unicode
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy"
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # by column: its heading in the file
    where: Mapping[str, str] = field(default_factory=dict)  # by heading: the value of rows to keep
    has_flags: bool = True  # a scenario's own table is read without any

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give . or , alone.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order is {self.date_order!r}. Give dmy or mdy.")
        try:
            codecs.encode("a", self.encoding or "ascii").decode(self.encoding or "ascii")
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"--encoding is {self.encoding!r}. Give one such as gbk, cp1252 or cp1251."
            ) from None

    def mend(self, flag: str, edit: str) -> str:
        """The end of a message: the flag that settles it, or else what to do to the file."""
        return f"Add {flag}." if self.has_flags else edit
