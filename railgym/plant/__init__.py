"""How a scenario moves: an event-driven simulator, compiled with numba."""

from .plant import Plant

__all__ = ["Plant"]
