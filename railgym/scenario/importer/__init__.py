"""Turns a GTFS feed and published ridership into a scenario folder."""

from ..tables import Dialect
from .folder import import_scenario
from .report import ImportReport
from .ridership import Ridership

__all__ = ["Dialect", "ImportReport", "Ridership", "import_scenario"]
