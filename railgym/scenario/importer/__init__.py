"""Turns a GTFS feed and an origin-destination table into a scenario folder."""

from .folder import import_scenario
from .report import ImportReport

__all__ = ["ImportReport", "import_scenario"]
