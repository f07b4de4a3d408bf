"""The files of a GTFS feed, in a zip or a folder."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import polars as pl

from ...errors import InputError
from ..tables import Table, text_table

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


class Feed:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._members = self._find_members()

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
        table = self.optional_table(name, required, optional)
        if table is None:
            raise InputError(f"{self.path}: {name} is missing or empty. Give a whole GTFS feed.")
        return table

    def optional_table(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Table | None:
        if name not in self._members:
            return None
        data = self._read(self._members[name])
        if not data.strip(b"\xef\xbb\xbf \r\n"):
            return None
        headings = dict.fromkeys([*required, *optional], ())
        table = text_table(data, str(self.path / self._members[name]), headings, short_rows=True)
        table.require(*required)
        return table

    def _find_members(self) -> dict[str, str]:
        """The files beside stop_times.txt, which may lie in an inner folder."""
        try:
            if self.path.is_dir():
                files = list(self.path.glob("*.txt"))
                if not any(file.name == "stop_times.txt" for file in files):
                    files = list(self.path.glob("*/*.txt"))
                names = [file.relative_to(self.path).as_posix() for file in files]
            else:
                with zipfile.ZipFile(self.path) as archive:
                    names = archive.namelist()
        except (OSError, *_ZIP_FAULTS) as error:
            raise self._unreadable(error) from None
        members = [PurePosixPath(name) for name in sorted(names)]
        folders = [member.parent for member in members if member.name == "stop_times.txt"]
        if not folders:
            raise InputError(f"{self.path}: there is no stop_times.txt. Give a GTFS zip or folder.")
        if len(folders) > 1:
            raise InputError(
                f"{self.path}: holds several feeds ({', '.join(map(str, folders))}). "
                "Give the folder of one."
            )
        return {member.name: str(member) for member in members if member.parent == folders[0]}

    def _read(self, member: str) -> bytes:
        try:
            if self.path.is_dir():
                return (self.path / member).read_bytes()
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(member)
        except (OSError, KeyError, *_ZIP_FAULTS) as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: Exception) -> InputError:
        if isinstance(error, OSError) and error.strerror:
            return InputError(f"{self.path}: cannot be read ({error.strerror}). Check the path.")
        return InputError(
            f"{self.path}: not a zip that can be read. Download it again, or give it unpacked."
        )


def numbers(table: Table, column: str, *, required: bool = False) -> pl.Series:
    """Null where the cell is empty."""
    values = table[column].cast(pl.Float64, strict=False)
    faulty = ~values.is_finite().fill_null(False) & ((table[column] != "") | required)
    table.refuse(faulty, column, "which is not a number. Write one, with a point for decimals.")
    return values


def require_unique(table: Table, column: str) -> None:
    table.refuse(~table[column].is_first_distinct(), column, "as in an earlier row. Remove one.")


def require_known(table: Table, column: str, known: pl.Series, file: str) -> None:
    table.refuse(
        ~table[column].is_in(known.to_list()),
        column,
        f"which is not in {file}. Add it there, or mend it here.",
    )
