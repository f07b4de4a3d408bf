"""What is simulated: network, routes, demand and timetable, and the files that describe them."""

from .scenario import Scenario, ScenarioSource, build_scenario, bundled_names, load_scenario

__all__ = ["Scenario", "ScenarioSource", "build_scenario", "bundled_names", "load_scenario"]
