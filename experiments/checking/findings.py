"""A check's findings, for the terminal, as JSON and as files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from railgym.render.load_map import save_load_map
from railgym.scenario import Scenario, bundled_names, load_scenario
from railgym.scenario.clock import format_clock
from railgym.scenario.importer import Ridership
from railgym.scenario.importer.report import counted
from railgym.scenario.importer.writing import NAMES_NAME
from railgym.scenario.loads import Loads

from ..terminal import Report, table
from .exits import Exits, compare_exits
from .loads import line_loads, loads_of
from .warnings import warnings_of


@dataclass(frozen=True)
class Findings:
    scenario: Scenario
    loads: Loads
    exits: Exits | None

    def as_json(self) -> dict[str, Any]:
        scenario, spec = self.scenario, self.scenario.spec
        peaks = line_loads(scenario, self.loads)
        lines = [
            {
                "stations": len(line.stations),
                "headway_s": line.headway_s,
                "fleet": line.fleet,
                "capacity": line.capacity,
            }
            for line in spec.lines
        ]
        return {
            "scenario": scenario.name,
            "start": format_clock(spec.start),
            "end": format_clock(spec.end),
            "stations": len(spec.stations),
            "trips": float(scenario.demand.trips(np.array([0.0, scenario.horizon_s])).sum()),
            "synthetic": scenario.is_synthetic,
            "lines": [vars(x) | own for x, own in zip(peaks, lines, strict=True)],
            "warnings": warnings_of(scenario, self.loads),
            "exits": self.exits and self.exits.as_json(),
        }

    def report(self) -> Report:
        found = self.as_json()
        lines = found["lines"]
        rows = [
            (
                line["line"],
                f"{' to '.join(line['section'])}, {line['start']}" if line["peak_load"] else "-",
                *(f"{line[key]:,g}" for key in ("stations", "headway_s", "fleet")),
                *(f"{line[key]:,.0f}" for key in ("passengers_per_hour", "capacity_per_hour")),
                f"{line['peak_load']:.0%}",
            )
            for line in lines
        ]
        headers = (
            "Line",
            "Peak",
            "Stations",
            "Headway, s",
            "Fleet",
            "Riders/h",
            "Capacity/h",
            "Load",
        )
        report: Report = [
            f"{found['scenario']}, {found['start']}-{found['end']}: "
            f"{counted(found['stations'], 'station')}, {counted(len(lines), 'line')}, "
            f"{counted(sum(line['fleet'] for line in lines), 'train')}, "
            f"{counted(found['trips'], 'synthetic trip' if found['synthetic'] else 'trip')}.",
            *filter(None, [self.scenario.spec.description]),
            table(headers, rows, names=2),
            "The peak is a line's fullest section and half hour, with the lines that share it.",
            "",
            "Warnings:",
            *(f"- {warning}" for warning in found["warnings"] or ["None."]),
        ]
        if self.exits:
            exits = found["exits"]
            report += [
                "",
                f"Exits at {counted(exits['stations'], 'station')} in "
                f"{counted(exits['hours'], 'hour')}: {exits['simulated']:,.0f} simulated and "
                f"{exits['published']:,.0f} published ({exits['bias_pct']:+.1f}%). By station and "
                f"hour, the absolute errors add up to {exits['error_pct']:.1f}% of the published.",
                *(f"- {note}" for note in self.exits.notes),
            ]
        return report

    def save(self, folder: Path) -> list[str]:
        save_load_map(folder / "map.png", self.scenario, self.loads.load.max(axis=0))
        return ["map.png", *(self.exits.save(folder) if self.exits else [])]


def check(source: str, published: Ridership) -> Findings:
    scenario, path = load_scenario(source), Path(source).expanduser()
    names_file = (path if path.is_dir() else path.parent) / NAMES_NAME
    has_names = source not in bundled_names() and names_file.is_file()
    exits = None
    if published.exits:
        exits = compare_exits(scenario, published, names_file if has_names else None)
    return Findings(scenario, loads_of(scenario), exits)
