"""Names, joined into groups."""

from collections.abc import Iterable


class Groups(dict[str, tuple[str, ...]]):
    """By name: the sorted members of its group."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__((name, (name,)) for name in names)

    def join(self, one: str, other: str) -> None:
        if self[one] is not self[other]:
            both = tuple(sorted(self[one] + self[other]))
            self.update(dict.fromkeys(both, both))

    def distinct(self) -> list[tuple[str, ...]]:
        return sorted(group for name, group in self.items() if name == group[0])
