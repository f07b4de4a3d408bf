"""The headings that ridership is published under. Case, spaces and punctuation do not count."""


def _places(*words: str) -> list[str]:
    kinds = ("", "station", "stop", "stn", "station complex")
    keys = ("", "id", "code", "name", "no")
    before = [f"{word} {kind} {key}" for word in words for kind in kinds for key in keys]
    return [x for x in (*before, *(f"station {word}" for word in words)) if x.strip() not in keys]


_PASSENGERS = (
    *("passenger", "passenger count", "pax", "trips", "trip count", "total trips", "journeys"),
    *("riders", "ridership", "estimated average ridership", "num", "number", "n", "count", "flow"),
    *("volume", "demand", "total", "value", "number of trips", "number of passengers", "counts"),
    *("viajes", "pasajeros", "voyageurs", "fahrgäste", "anzahl", "客流", "客流量", "人数"),
)
_TIMES = {
    "hour": (
        *("hr", "hours", "hour of day", "entry hour", "time", "time of day", "time period"),
        *(
            "period",
            "interval",
            "time slot",
            "time band",
            "hora",
            "heure",
            "stunde",
            "时段",
            "小时",
        ),
    ),
    "start": (
        *("start time", "from time", "time from", "interval start", "period start", "start hour"),
        *("begin", "entry time", "departure time", "tap in time", "timestamp", "datetime"),
        *("transit timestamp", "进站时间", "开始时间"),
    ),
    "end": ("end time", "to time", "time to", "interval end", "period end", "end hour", "结束时间"),
    "exit_time": ("exit hour", "hour of exit", "tap out time", "出站时间"),
    "date": (
        *("day", "service date", "travel date", "business date", "trip date"),
        *("fecha", "datum", "日期"),
    ),
}
_STATION = (*_places(""), "estación", "gare", "haltestelle", "车站", "站点")

TRIPS = {
    "origin": (
        *_places("origin", "orig", "o", "from", "entry", "source", "boarding", "tap in"),
        *("start station", "start stop", "origen", "origine", "von", "起点", "进站", "进站站点"),
    ),
    "destination": (
        *_places("destination", "dest", "d", "to", "exit", "alighting", "tap out"),
        *("end station", "end stop", "destino", "nach", "ziel", "终点", "出站", "出站站点"),
    ),
    "station": _STATION,
    "passengers": _PASSENGERS,
    **_TIMES,
}
COUNTS = {
    "station": (*_STATION, "name", "code"),
    "entries": ("entry", "in", "ins", "boardings", "boarding", "tap in", "tap ins", "进站量"),
    "exits": ("exit", "out", "outs", "alightings", "alighting", "tap out", "tap outs", "出站量"),
    "passengers": _PASSENGERS,
    **_TIMES,
}
COLUMNS = tuple({**TRIPS, **COUNTS})
