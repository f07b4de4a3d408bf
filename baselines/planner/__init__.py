"""One search over forecasts for every task, as departures from the tuned rule."""
