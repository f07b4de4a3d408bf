"""Yuan, Li, Liu, Yang and Gao (2023) on both their networks: Tables 4 to 8 and Figures 5 to 7."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from railgym.scenario import Scenario, load_scenario

from ...evaluation.scores import ProgressCallback
from ...reports.units import duration
from ..comparing import percent
from ..findings import Findings, Table
from ..trials import Outcome, Trial
from . import charts, searches
from .steps import Steps
from .study import ENV_ID, TIMETABLE, Case, Options, varied

# With these loads the timetable's objective is about that of Tables 4 and 7.
_SMALL_LOAD, _LARGE_LOAD = 1.68, 2.95
_ALL_ROUNDS: dict[str, Options] = {"dadp": {"patience": 100}}
# The paper's settings of sa and ga there. From its default first values, dadp finds no gain.
_ON_TEN_LINES: dict[str, Options] = {
    "dadp": {"first_values": 0.0, "keeps_table": True},
    "sa": {"trials": 30},
    "ga": {"population": 30},
}
_EPISODES_ON_TEN_LINES = 3


@dataclass(frozen=True)
class Cases:
    """`small` and `large` are the paper's. `lighter` is `small` at the task's level of demand,
    and `whole` and `whole_large` are entire episodes."""

    small: Case
    large: Case
    lighter: Case
    whole: Case
    whole_large: Case


def reproduce(seeds: Sequence[int], on_progress: ProgressCallback) -> Findings:
    def case(name: str, scenario: Scenario, trains: int | None, count: int) -> Case:
        return Case(name, scenario, trains, range(count), on_progress=on_progress)

    small = case("Three lines", varied("three-lines", "08:00", _SMALL_LOAD), 5, 5)
    large = case("Ten lines", varied("beijing-ten", "07:30", _LARGE_LOAD), 10, 2)
    lighter = case("Three lines, lighter", varied("three-lines", "08:00", 1.2), 5, 1)
    cases = Cases(
        small=replace(small, options=_ALL_ROUNDS),
        large=replace(large, options=_ON_TEN_LINES),
        lighter=replace(lighter, options=_ALL_ROUNDS),
        whole=case("Whole episode", load_scenario("three-lines"), None, 5),
        whole_large=case("beijing-ten", load_scenario("beijing-ten"), None, 1),
    )
    _load_kernels(cases.small.scenario)
    return write_up(cases, seeds, on_progress)


def _load_kernels(scenario: Scenario) -> None:
    """So that no method's time includes compiling or loading."""
    counts = {"dadp": "rounds", "train-descent": "rounds", "sa": "levels", "ga": "generations"}
    for name, count in counts.items():
        Case(name, scenario, 1, [0], {name: {count: 1}}).search(name)


def write_up(cases: Cases, seeds: Sequence[int], on_progress: ProgressCallback | None) -> Findings:
    small, large, whole, ten = cases.small, cases.large, cases.whole, cases.whole_large
    steps = Steps(whole.scenario, seeds, whole.options, on_progress)
    tables = [
        searches.timetables_table(small, large),
        steps.table({"The paper's assumptions": small, "Our level of demand": cases.lighter}),
        steps.parts_table(),
        searches.learning_table([whole, small]),
        searches.rivalry_table(ten),
        searches.methods_table(small, large, whole),
        searches.strategies_table(small),
        searches.strategies_table(whole),
        searches.lines_table(large),
        searches.orderings_table(small, large, whole),
        steps.luck_table(whole.seeds),
        searches.errors_table(whole),
    ]
    on_ten = Trial(ENV_ID, ten.scenario, on_progress=on_progress).run(
        "dadp", seeds[:_EPISODES_ON_TEN_LINES], **ten.options.get("dadp", {})
    )
    plus = steps.on_task("dadp-plus", episodes=1).episodes[0]
    plans = {"1: timetable": TIMETABLE} | {
        name: small.search("dadp", **options)[0].plan
        for name, options in searches.STRATEGIES.items()
    }
    episodes = {name: small.run(plan) for name, plan in plans.items()}
    figures = {
        "skipstop-convergence": charts.convergence([small, whole]),
        "skipstop-cases": charts.crowds(small.scenario, episodes),
        "skipstop-trains": charts.skipping_trains(whole.scenario, plus),
    }
    heading = "Yuan, Li, Liu, Yang and Gao (2023): dwells and skips. Demand is synthetic."
    return Findings(heading, [*tables, _episodes_table(ten.name, on_ten)], figures)


def _episodes_table(network: str, outcome: Outcome) -> Table:
    savings = map(percent, (outcome.paper_saving(), outcome.saving))
    row = [outcome.policy, *savings, duration(outcome.cpu_s), str(outcome.fallbacks)]
    title = f"The task on {network}, over the first {len(outcome.episodes)} episodes"
    headers = ["Policy", "On the paper's objective", "On our cost", "CPU in all", "Fallbacks"]
    return Table(title, headers, [row])
