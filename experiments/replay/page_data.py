"""What report.html draws, as plain lists. Map places are in pixels, with y upwards."""

import base64
import io
import math
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from railgym.arrays import Array, Floats
from railgym.envs.single import MetroEnv
from railgym.plant import Plant
from railgym.render import style, symbols
from railgym.render.geometry import WIDTH
from railgym.render.network_map import DPI, empty_map
from railgym.render.paths import Direction, boxes_of, choose_line, directions_of, paths_of
from railgym.render.placing import Placing
from railgym.render.snapshot import UNMARKED, take_snapshot
from railgym.scenario import Scenario
from railgym.tasks.calibration import cost_of
from railgym.tasks.hooks import HOOK_PART

from ..evaluation.episode import Episode
from .frames import moments

_FRAME_S, _MOST_FRAMES = 30, 600
_SHARPNESS = 2


class PageData:
    """`episodes` are the policy's, and then `basic`'s with the same seed."""

    def __init__(self, episodes: list[Episode], options: dict[str, Any]) -> None:
        env = MetroEnv(episodes[0].env, **options)
        env.reset(seed=episodes[0].seed)
        self._episodes, self._options, self._weights = episodes, options, env.cost_weights
        self._plant: Plant = env.simulation.plant
        self._scenario: Scenario = env.scenario
        self._placing = Placing(self._plant)
        horizon_s = self._scenario.horizon_s
        frame_s = _FRAME_S * math.ceil(horizon_s / _FRAME_S / _MOST_FRAMES)
        self._times_s = np.append(np.arange(0, horizon_s, frame_s), horizon_s)
        lines = range(len(self._scenario.spec.lines))
        self._directions = [directions_of(self._scenario, line) for line in lines]
        self.incidents = episodes[0].incidents

    def backdrop(self) -> str:
        picture = io.BytesIO()
        with style.house_style():
            empty_map(self._scenario, self._placing.geometry, self._placing).savefig(
                picture, dpi=_SHARPNESS * DPI
            )
        return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"

    def as_json(self) -> dict[str, Any]:
        scenario = self._scenario
        return {
            "start_s": scenario.spec.start,
            "times_s": self._times_s.tolist(),
            "load_colours": [to_hex(tuple(x)) for x in style.LOAD_COLOURS(np.linspace(0, 1, 101))],
            "map": self._map(),
            "incidents": [
                {
                    "text": incident.describe(scenario.network.stations),
                    "marker": symbols.MARKERS.get(incident.kind),
                    "track": _tenths(self._placing.blocked_track(incident)),
                    "place": _tenths(self._placing.incident(incident)),
                    "times_s": times_s,
                }
                for incident, *times_s in self.incidents
            ],
            "first_line": choose_line(scenario, _log(self._episodes[0]), None, self.incidents),
            "lines": [[self._direction(x) for x in line] for line in self._directions],
            "episodes": [self._episode(episode) for episode in self._episodes],
        }

    def _map(self) -> dict[str, Any]:
        placing, geometry = self._placing, self._placing.geometry
        return {
            "size": [WIDTH, geometry.height],
            "unit": geometry.unit,
            "train_outline": (geometry.unit * symbols.TRAIN_OUTLINE).tolist(),
            "radius_of_one": symbols.crowd_radius(geometry.unit) / math.sqrt(placing.crowd),
            "blocked_width": symbols.blocked_width(geometry.unit),
            "gave_up_colour": symbols.GAVE_UP["edgecolors"],
            "badges": {mark: badge._asdict() for mark, badge in symbols.BADGES.items()},
            "badge_radius": symbols.badge_radius(geometry.unit),
            "badge_stroke": symbols.BADGE_STROKE,
            "station_names": placing.network.stations,
            "stations": _tenths(geometry.stations),
            "platform_station": placing.network.platform_station.tolist(),
            "platforms": _poses(placing.platforms, placing.platform_headings),
        }

    def _direction(self, direction: Direction) -> dict[str, Any]:
        network, stops, heights = self._scenario.network, direction.stops, direction.heights
        return {
            "stations": network.station[stops].tolist(),
            "platforms": network.platform[stops].tolist(),
            "heights": heights.tolist(),
            "incidents": [x._asdict() for x in boxes_of(self._scenario, direction, self.incidents)],
        }

    def _episode(self, episode: Episode) -> dict[str, Any]:
        frames = [self._frame(x) for x in moments(episode, self._options, self._times_s)]
        if HOOK_PART in episode.cost_parts:
            for frame, cost in zip(frames, self._hooks_costs(episode), strict=True):
                frame["cost"] = cost
        paths = [[self._paths(x, _log(episode)) for x in line] for line in self._directions]
        return {"policy": episode.policy, "frames": frames, "paths": paths}

    def _hooks_costs(self, episode: Episode) -> list[float]:
        """The cost so far, by frame. A hook gives whole steps, so frames between are
        interpolated."""
        env = MetroEnv(episode.env, **self._options)
        env.reset(seed=episode.seed)
        times_s, costs = [0.0], [0.0]
        for action in episode.actions:
            env.step(action)
            times_s.append(env.simulation.now_s())
            costs.append(env.simulation.cost())
        return [*map(float, np.interp(self._times_s, times_s, costs))]

    def _frame(self, plant: Plant) -> dict[str, Any]:
        now, stations = take_snapshot(plant), self._scenario.network.stations
        badges = np.column_stack([self._placing.badges(now.trains), now.trains.mark])
        return {
            "cost": cost_of(plant.ledger(), self._weights),
            "totals": now.totals,
            "waiting": _whole(now.waiting),
            "hall": _whole(now.hall),
            "trains": now.trains.train.tolist(),
            "poses": _poses(*self._placing.trains(now.trains)),
            "loads": _whole(100 * now.trains.load_share),
            "badges": _whole(badges[now.trains.mark != UNMARKED]),
            "blockages": [x.describe(stations) for x in now.incidents if x.is_blockage],
            "gave_up": None if now.gave_up is None else _whole(now.gave_up),
        }

    def _paths(self, direction: Direction, log: Array) -> dict[str, Any]:
        paths = paths_of(self._scenario, direction, log, self.incidents)
        return {
            "strokes": _whole(paths.strokes.reshape(-1, 4)),
            "loads": _whole(100 * paths.load_shares.clip(0, 1)),
            "skips": _whole(paths.skips),
            "turns": _whole(paths.turns),
            "restarts": _whole(paths.restarts),
        }


def _log(episode: Episode) -> Array:
    if episode.stops is None:
        raise ValueError("A page needs the stop log. Run the episode with record_stops=True.")
    return episode.stops


def _poses(centres: Floats, headings: Floats) -> Any:
    """x, y and the heading in degrees."""
    return _whole(np.column_stack([centres, np.degrees(np.arctan2(*headings.T[::-1]))]))


def _whole(values: Floats) -> Any:
    return np.rint(values).astype(int).tolist()


def _tenths(values: Floats) -> Any:
    return values.round(1).tolist()
