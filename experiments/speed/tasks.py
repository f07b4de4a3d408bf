"""What a task's episode and step cost."""

from railgym.scenario import AnySource

from .timing import CARTPOLE_STEPS, Figure, batch, cartpole, in_turns, single

BATCH = 64
TITLE = f"Tasks, in {CARTPOLE_STEPS}. Resets are included."


def measure(env_id: str, scenario: AnySource | None, rounds: int) -> list[Figure]:
    alone = single(env_id, scenario)
    jobs = {"pole": cartpole(), "alone": alone.step_s, "batch": batch(alone, BATCH).step_s}
    pole_s, alone_s, batch_s = in_turns(jobs, rounds).values()
    work = f"{alone.env.spec.id} on {alone.env.unwrapped.simulation.source.name}"
    return [
        Figure.of(work, "episode", len(alone.actions) * alone_s / pole_s),
        Figure.of(work, "step", alone_s / pole_s),
        Figure.of(work, f"step in a batch of {BATCH}", batch_s / pole_s),
        Figure.of(work, "CartPole step, us", 1e6 * pole_s),
    ]
