"""Where a scenario's trains can turn short."""

from railgym.plant.disrupted_tables import turning_stops
from railgym.scenario import Scenario
from railgym.scenario.importer.report import counted, listed

_MOST_LISTED = 40


def turning_lines(scenario: Scenario) -> dict[str, list[str]]:
    """By the station of each crossover: the lines whose trains can turn there."""
    spec, network = scenario.spec, scenario.network
    lines: dict[str, dict[str, None]] = {station: {} for station in spec.crossovers}
    for stop in turning_stops(scenario)[0]:
        lines[network.stations[network.station[stop]]][spec.lines[network.line[stop]].name] = None
    return {station: list(own) for station, own in lines.items()}


def describe_crossovers(stations: list[str]) -> str:
    if not stations:
        return "No crossovers, so no train can turn short."
    return f"{counted(len(stations), 'crossover')}: {listed(stations, _MOST_LISTED)}."
