"""What an operator would ask of a policy, whatever the prices: time per trip, and running."""

from collections.abc import Callable

from ..benchmark.results import Result
from .ranking import Row

Figure = Callable[[Result], float | None]


def wait_s(result: Result) -> float | None:
    return _per_trip(result, "wait_s", "hall_s")


def journey_s(result: Result) -> float | None:
    other_way = "forgone_s", "detour_s"
    return _per_trip(result, "wait_s", "hall_s", "walk_s", "ride_s", "overcarry_s", *other_way)


def stuck_s(result: Result) -> float | None:
    return _per_trip(result, "stuck_s")


def gave_up_pct(result: Result) -> float | None:
    share = _per_trip(result, "gave_up")
    return None if share is None else 100 * share


def train_km(result: Result) -> float:
    """With what late trains still owe, or running late would look like running less."""
    return result.mean("train_km", "unfinished_km")


def energy_kwh(result: Result) -> float:
    return result.mean("energy_kwh", "unfinished_kwh")


def change(figure: Figure, row: Row) -> float | None:
    """Against the timetable, in the figure's own unit."""
    if row.timetable is None:
        return None
    own, usual = figure(row.result), figure(row.timetable)
    return None if own is None or usual is None else own - usual


def change_pct(figure: Figure, row: Row) -> float | None:
    usual = row.timetable and figure(row.timetable)
    by = change(figure, row)
    return 100 * by / usual if usual and by is not None else None


def is_free_gain(row: Row) -> bool:
    """Shorter journeys with no more kilometres and energy, to the digits that are shown."""
    saved_s, running = change(journey_s, row), [change_pct(x, row) for x in (train_km, energy_kwh)]
    costs_no_more = all(x is not None and round(x, 1) <= 0 for x in running)
    return saved_s is not None and round(saved_s, 1) < 0 and costs_no_more


def _per_trip(result: Result, *entries: str) -> float | None:
    arrived = result.mean("arrived")
    return result.mean(*entries) / arrived if arrived else None
