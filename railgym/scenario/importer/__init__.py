"""Turns a GTFS feed and published ridership into a scenario folder."""

from ..tables import Dialect
from .folder import import_scenario
from .report import ImportReport
from .ridership import Ridership
from .sets import import_set

__all__ = ["Dialect", "ImportReport", "Ridership", "import_scenario", "import_set"]
