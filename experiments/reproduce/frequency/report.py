"""Liu, Dabiri, Wang and De Schutter (2024): Tables II to IV, and Figures 6 and 9 to 12."""

from collections.abc import Sequence

from railgym.render.train_diagram import draw_train_diagram
from railgym.scenario import Scenario, ScenarioSource, load_scenario
from railgym.tasks import get_task

from ...evaluation import ProgressCallback
from ..comparing import Claim, claims_table, labelled, percent, steps_table
from ..findings import Findings, Table
from ..trials import Trial
from . import tables
from .charts import draw_trains_per_phase
from .conditions import ENV_ID, papers_conditions, with_door_flow, with_noise
from .growth import growth_table
from .model import model_table
from .tables import Outcomes, beats, orderings

SLOW_EPISODES = {"krh": 4, "mpc": 2}  # an episode of mpc takes minutes
FEWER_EPISODES = 10
NARROW_DOORS = 0.55  # of a trainload in a dwell
DRAWN = ("basic", "dkrh", "dkrh-plus")


def reproduce(
    seeds: Sequence[int],
    on_progress: ProgressCallback,
    scenario: ScenarioSource | None = None,
    larger: ScenarioSource = "beijing-ten",
) -> Findings:
    """Run the paper's study.

    Args:
        seeds: The episodes. Slow policies and side studies take the first few.
        on_progress: Takes a label and the share done.
        scenario: By default the task's own.
        larger: The second network on which decisions are timed.
    """

    def trial(part: str, conditions: Scenario, noise: bool = True) -> Trial:
        return Trial(ENV_ID, conditions, noise, labelled(on_progress, part))

    task = load_scenario(get_task(ENV_ID).scenario if scenario is None else scenario)
    papers, noise = papers_conditions(task), task.spec.noise
    own, certain = trial("Uncertain demand", papers), trial("Expected demand", papers, False)
    uncertain = {name: own.run(name, seeds) for name in tables.TABLE_IV}
    first = {name: own.run(name, seeds[:1]) for name in tables.TABLE_III}
    steps = {
        "The paper's assumptions": own,
        "Disturbed runs and dwells": trial("Disturbances", with_door_flow(task, None)),
        "The door limit: our task": trial("Our task", task),
    }
    stepped = {x: [steps[x].run(name, seeds) for name in ("dkrh", "dkrh-plus")] for x in steps}
    wide = with_noise(papers, day_sd=2 * noise.day_sd, line_sd=2 * noise.line_sd)
    tried = _closer_looks(own, trial("Twice the spread", wide), seeds)
    narrow = with_door_flow(task, NARROW_DOORS)
    doors = _doors_table(trial("Narrow doors", narrow), seeds[:FEWER_EPISODES])

    expected = {name: certain.run(name, seeds[:1]) for name in (*tables.TABLE_II, *DRAWN)}
    told = {x: own.run(x, seeds[:n], clairvoyant=True) for x, n in SLOW_EPISODES.items()}
    told["dkrh"] = uncertain["p-dkrh"]
    episodes = {name: outcome.episodes[0] for name, outcome in expected.items()}
    logs = {name: log for name in DRAWN if (log := episodes[name].stops) is not None}
    demand = " Demand is synthetic." if task.is_synthetic else ""
    return Findings(
        f"Train frequencies (Liu et al., 2024) on {task.name}.{demand} "
        "Savings are against basic, with 95% intervals.",
        [
            tables.certain_table(expected, told),
            tables.one_episode_table(first, uncertain),
            tables.uncertain_table(uncertain),
            steps_table("From the paper to our task", stepped),
            claims_table("The paper's orderings", _claims(expected, told, uncertain)),
            claims_table("Other settings and conditions, on the paper's objective", tried),
            doors,
            model_table({"The task's": task, "Narrow": narrow}),
            growth_table([task, larger], on_progress),
        ],
        {
            "frequency-trains": draw_trains_per_phase(task, episodes),
            "frequency-diagram": draw_train_diagram(task, logs),
        },
    )


def _claims(expected: Outcomes, told: Outcomes, uncertain: Outcomes) -> list[Claim]:
    return [
        *orderings("Expected demand", expected, ["mpc", "dkrh", "krh"]),
        *orderings("Known demand", told, ["mpc", "dkrh", "krh"]),
        *orderings("Uncertain demand", uncertain, ["p-dkrh", "s-dkrh", "dkrh"]),
        beats("Uncertain demand: p-dkrh beats dkrh", uncertain["p-dkrh"], uncertain["dkrh"]),
    ]


def _closer_looks(own: Trial, wide: Trial, seeds: Sequence[int]) -> list[Claim]:
    """What a longer horizon, the paper's cost-to-go and knowledge of the demand are worth."""
    longer = own.run("p-dkrh", seeds, phases=6, cost_to_go=False)
    literal = own.run("dkrh", seeds, transfer_waits=False)
    unconstrained = own.run("s-dkrh", seeds, confidence=0.0)
    spread = {name: wide.run(name, seeds) for name in tables.TABLE_IV}
    return [
        beats("Known demand: dkrh with mpc's horizon beats dkrh", longer, own.run("p-dkrh", seeds)),
        beats("dkrh with the cost-to-go of (32) beats dkrh", literal, own.run("dkrh", seeds)),
        beats("s-dkrh without (47) beats dkrh", unconstrained, own.run("dkrh", seeds)),
        *orderings("Twice the spread", spread, ["p-dkrh", "s-dkrh", "dkrh"]),
        beats("Twice the spread: p-dkrh beats dkrh", spread["p-dkrh"], spread["dkrh"]),
    ]


def _doors_table(narrow: Trial, seeds: Sequence[int]) -> Table:
    rows = [
        [name, *(percent(narrow.run(name, seeds, doors=x).saving) for x in (False, True))]
        for name in ("dkrh", "dkrh-plus")
    ]
    title = f"Saving on our cost with doors that pass {NARROW_DOORS:.0%} of a trainload in a dwell"
    return Table(title, ["Policy", "doors=False", "doors=True"], rows)
