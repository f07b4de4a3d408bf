"""A set of real days, from a feed and ridership of many dates."""

from .folder import import_set

__all__ = ["import_set"]
