"""The fit of `[disruptions]` to Toronto and Boston, and simulated figures beside theirs."""

from pathlib import Path

import numpy as np

from railgym.arrays import Floats
from railgym.scenario import Scenario

from ..reproduce.findings import Findings, Table
from . import boston, toronto

BLOCKAGE_EPISODES, HEADWAY_EPISODES = 20_000, 200


def compare(delay_log: Path, dwell_times: Path) -> Findings:
    """What is simulated uses the shipped defaults, which are the fitted figures, rounded."""
    delays, platforms = toronto.read_delays(delay_log), boston.read_calls(dwell_times)
    line = boston.line_like_it()
    fitted = toronto.fit_blockages(delays) | boston.fit_irregularity(platforms)
    shipped = line.spec.disruptions.model_dump()
    keys = [[key, f"{value:,.5g}", f"{shipped[key]:,g}"] for key, value in fitted.items()]
    observed = np.array([boston.variation(x.headways_s) for x in platforms.values()])
    return Findings(
        "Disruptions beside the Toronto subway and Boston's Blue Line",
        [
            Table("Keys of [disruptions]", ["Key", "Fitted", "Default"], keys),
            _lengths(delays, line),
            _headways(observed, line),
        ],
    )


def _lengths(observed: toronto.Delays, line: Scenario) -> Table:
    ordinary, major_s = toronto.simulate_blockages(line, BLOCKAGE_EPISODES)
    is_major = observed.lengths_s >= line.spec.disruptions.major_s
    lengths_s = {
        "Toronto, all": observed.lengths_s,
        "Simulated, ordinary": ordinary.lengths_s,
        "Toronto, from ten minutes": observed.lengths_s[is_major],
        "Simulated, major": major_s,
        "Simulated, both kinds": np.append(ordinary.lengths_s, major_s),
    }
    rates = [f"{x.per_platform_hour:.4f}" for x in (observed, ordinary)] + ["-"] * 3
    rows = [
        [name, *(f"{x / 60:.1f}" for x in np.quantile(own, toronto.QUANTILES)), rate]
        for (name, own), rate in zip(lengths_s.items(), rates, strict=True)
    ]
    headers = ["Delays", "Median", "90th percentile", "99th percentile", "Per platform and hour"]
    return Table("Lengths, in minutes", headers, rows)


def _headways(observed: Floats, line: Scenario) -> Table:
    variations = {
        "Boston": observed,
        "Simulated": boston.simulate_variation(line, HEADWAY_EPISODES),
        "Simulated, as in Control": boston.simulate_variation(line, HEADWAY_EPISODES, False),
    }
    rows = [
        [name, *(f"{x:.2f}" for x in np.quantile(own, [0, 0.5, 1]))]
        for name, own in variations.items()
    ]
    title = "The headway's coefficient of variation, over the platforms"
    return Table(title, ["Line", "Least", "Median", "Most"], rows)
