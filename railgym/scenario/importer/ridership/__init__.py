"""Published ridership, as the rows of a scenario's demand.csv."""

from .demand import read_ridership
from .source import Ridership

__all__ = ["Ridership", "read_ridership"]
