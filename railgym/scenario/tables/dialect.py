"""What a user can say of a table, where the table does not show it."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...errors import InputError


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How to read a table, where the table itself does not show it. None means to detect it.

    Attributes:
        encoding: The encoding of text that is not Unicode, as in "gbk".
        decimal: The decimal mark: "." or ",".
        date_order: How to read 01/02/2024: "dmy" or "mdy".
        sheet: The name of a workbook's sheet.
        columns: The file's heading for each column that is not recognised, as in `{"origin":
            "Von"}`.
        where: Keep only the rows that have these values under these headings.
        has_flags: Whether error messages may advise command-line flags. It is False for a
            scenario's own table, which is read without any.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    has_flags: bool = True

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

    def advice(self, flag: str, edit: str) -> str:
        """The advice that ends an error message.

        Args:
            flag: The command-line flag that solves the problem, advised if `has_flags`.
            edit: The change to the file that is advised otherwise.
        """
        return f"Add {flag}." if self.has_flags else edit
