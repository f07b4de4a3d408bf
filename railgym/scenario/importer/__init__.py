"""Scenario folders from GTFS feeds and ridership tables."""
