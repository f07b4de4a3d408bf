"""Which scenarios get a controller's lighter defaults."""

from railgym.scenario import Scenario

LARGE_STOP_HOURS = 400


def is_large(scenario: Scenario) -> bool:
    """A controller's work in an episode grows with the stops and with the hours."""
    return scenario.network.stop_count * scenario.horizon_s > LARGE_STOP_HOURS * 3600
