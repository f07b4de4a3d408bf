"""What is simulated: network, routes, demand and timetable, and the files that describe them."""

from .scenario import Scenario, ScenarioSource, build_scenario, bundled_names, load_scenario
from .sets import ScenarioSet
from .sources import AnySource, load_scenarios

__all__ = [
    "AnySource",
    "Scenario",
    "ScenarioSet",
    "ScenarioSource",
    "build_scenario",
    "bundled_names",
    "load_scenario",
    "load_scenarios",
]
