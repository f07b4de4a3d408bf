"""The import from end to end: feed, lines, demand, and a folder that is known to load."""

import datetime
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ...files import new_folder, require_unused
from ..clock import LATEST_S, format_clock
from ..network import build_network
from ..routing import find_routes
from ..scenario import FILE_NAME, load_scenario
from ..spec import FORMAT, ScenarioSpec
from ..tables import Table
from ..text import printable
from .boarding import BoardingLimits
from .feed import Feed
from .fidelity import report_fidelity
from .joining import Wishes
from .lines import Line, describe_lines
from .report import ImportReport, counted
from .ridership import Ridership, read_ridership
from .ridership.names import Names, Stop
from .ridership.reading import Reader
from .service import plan_services
from .stations import Stations, gather_stations
from .stops import Stops
from .synthetic import demand_recipe
from .tracks import Document, fit_on_track
from .trains import read_trains
from .trips import Window
from .writing import DEMAND_NAME, scenario_text, write_demand, write_names

LONGEST_DWELL_S = 600
MOST_EARLY_S = 60


def import_scenario(
    feed: str | Path,
    *,
    date: datetime.date,
    start: int,
    end: int,
    out: str | Path,
    demand: str | Path | Ridership | None = None,
    routes: Sequence[str] = (),
    capacity: float | None = None,
    dwell_s: float | None = None,
    encoding: str | None = None,
    join: Sequence[tuple[str, str]] = (),
    part: Sequence[tuple[str, str]] = (),
) -> ImportReport:
    """Write the scenario folder `out`, or nothing. `start` and `end` are seconds after midnight.

    Without `demand` it is synthetic. `encoding` is that of a feed that is not in Unicode.
    `join` and `part` hold pairs of stops, by id or name, that are or are not one station.
    """
    feed, out = Path(feed), Path(out)
    source = (
        demand
        if isinstance(demand, Ridership)
        else Ridership(trips=Path(demand) if demand else None)
    )
    _require_options(start, end, capacity, dwell_s)
    require_unused(out)
    report, window = ImportReport(), (start, end)
    gtfs = Feed(feed, report, encoding)
    stops = Stops(gtfs)
    trains, transfers = read_trains(gtfs, stops, routes, date, window, report)
    stations = gather_stations(gtfs, stops, trains, transfers, Wishes(join, part), report)
    trips = list(map(stations.rename_calls, trains.trips))
    try:
        if not (services := plan_services(trips, window, dwell_s, report)):
            raise InputError("no train in these hours has two stations. Check stop_times.txt.")
        lines = describe_lines(services, stations.places, window, capacity, dwell_s, report)
        document = _document(out, _description(feed, date, source), window, lines, stations)
        spec = fit_on_track(document, services, report)
    except InputError as error:
        raise InputError(f"{feed}: {error}") from None
    report.assumed.append(f"No train leaves a stop more than {MOST_EARLY_S} s early.")
    size = f"{counted(len(spec.stations), 'station')} on {counted(len(lines), 'line')}"
    report.summary.insert(0, f"{size}, as run on {date}.")
    report_fidelity(spec, services, report)
    limits = BoardingLimits(trips, spec.stations, report)

    with new_folder(out) as scratch:
        if source.files:
            names = _names(stops.table, stations, spec, source)
            reader = Reader(source, source.date or date, window, names, report)
            journeys = limits.restrict(find_routes(build_network(spec)))
            write_demand(scratch, read_ridership(reader, spec, journeys))
            write_names(scratch, names.matched)
        else:
            document["demand"] = demand_recipe(window) | limits.recipe_weights()
            report.summary.append(
                "Demand is synthetic, as none was given: a gravity model whose peak is 1.2 times "
                "what the busiest section can carry."
            )
        report.drop_repeats()
        (scratch / FILE_NAME).write_bytes(scenario_text(document, report).encode(errors="replace"))
        try:
            load_scenario(scratch)
        except InputError as error:
            fault = str(error).replace(str(scratch), str(out))
            raise InputError(f"{feed}: gives a scenario that cannot run: {fault}") from None
    return report


def _description(feed: Path, date: datetime.date, source: Ridership) -> str:
    tables = " and ".join(file.name for file in source.files)
    demand = f"{tables} for {source.date or date}" if tables else "synthetic demand"
    return printable(f"Imported from {feed.resolve().name} for {date}, with {demand}.")


def _document(
    out: Path, description: str, window: Window, lines: list[Line], stations: Stations
) -> Document:
    served = Counter(name for line in lines for name in line["stations"])
    usual_s, other_walks_s = stations.walks_s(name for name in served if served[name] > 1)
    return {
        "format": FORMAT,
        "name": printable(out.resolve().name) or "imported",
        "description": description,
        "start": format_clock(window[0]),
        "end": format_clock(window[1]),
        "demand": DEMAND_NAME,
        "transfer_walk_s": usual_s,
        "doors": "wait",
        "max_early_s": MOST_EARLY_S,
        "line": lines,
        "walk_s": other_walks_s,
        "coordinates": {
            name: [round(degrees, 6) for degrees in stations.places[name]]
            for name in served
            if name in stations.places
        },
    }


def _names(stops: Table, stations: Stations, spec: ScenarioSpec, source: Ridership) -> Names:
    served = set(spec.stations)
    by_id = {key: name for key, name in stations.by_id.items() if name in served}
    rows = zip(stops["stop_id"], stops["stop_code"], stops["stop_name"], strict=True)
    names = Names([Stop(key, code, name, by_id.get(key)) for key, code, name in rows])
    names.add_aliases(filter(None, [source.alias_table]), source.aliases, source.dialect)
    return names


def _require_options(start: int, end: int, capacity: float | None, dwell_s: float | None) -> None:
    if not 0 <= start < end <= LATEST_S:
        raise InputError(
            f"--end ({format_clock(end)}) must be after --start ({format_clock(start)}), and both "
            "within 00:00-48:00. Past midnight, count on: 25:00."
        )
    if capacity is not None and not 1 <= capacity <= 1e6:
        raise InputError(f"--capacity is {capacity:g}. Give a train's passengers, such as 1200.")
    if dwell_s is not None and not 0 <= dwell_s <= LONGEST_DWELL_S:
        raise InputError(f"--dwell is {dwell_s:g}. Give seconds, from 0 to {LONGEST_DWELL_S}.")
