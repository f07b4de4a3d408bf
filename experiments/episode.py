"""One policy on one day."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from railgym.arrays import Array
from railgym.envs.single import MetroEnv
from railgym.errors import InputError
from railgym.policies import Policy, make_policy, policies_for
from railgym.scenario import ScenarioSource

StepCallback = Callable[[MetroEnv], None]


@dataclass(frozen=True)
class DecisionTimes:
    """Wall-clock seconds that a policy took for one decision."""

    mean: float
    max: float

    @classmethod
    def of(cls, times_s: Sequence[float]) -> Self:
        return cls(sum(times_s) / len(times_s), max(times_s))


@dataclass(frozen=True, eq=False)
class Episode:
    env: str
    policy: str
    scenario: str
    seed: int
    cost: float
    cost_parts: dict[str, float]
    ledger: dict[str, float]
    actions: Array  # by step
    decisions_s: list[float]
    fallbacks: int
    paper: dict[str, float]  # computed from the stop log, so empty without one
    stops: Array | None

    @property
    def decision_s(self) -> DecisionTimes:
        return DecisionTimes.of(self.decisions_s)

    def as_json(self) -> dict[str, Any]:
        return {
            "env": self.env,
            "policy": self.policy,
            "scenario": self.scenario,
            "seed": self.seed,
            "cost": self.cost,
            "cost_parts": self.cost_parts,
            "ledger": self.ledger,
            "decision_s": vars(self.decision_s),
            "fallbacks": self.fallbacks,
            "paper": self.paper,
        }


class Runner:
    """A policy with an env of its own, built once and run on any number of days."""

    def __init__(
        self,
        env_id: str,
        policy: str,
        *,
        scenario: ScenarioSource | None = None,
        noise: bool = True,
        record_stops: bool = False,
    ) -> None:
        self.env = MetroEnv(env_id, scenario=scenario, noise=noise, record_stops=record_stops)
        self.name = policy
        self.policy: Policy = make_policy(policy, self.env)
        self._record_stops = record_stops

    @property
    def clairvoyant(self) -> bool:
        spec = policies_for(self.env.simulation.task.id).get(self.name)
        return spec.clairvoyant if spec else bool(getattr(self.policy, "clairvoyant", False))

    def run(self, seed: int, on_step: StepCallback | None = None) -> Episode:
        """Play the day that `seed` stands for. `on_step` is called after every step."""
        self.policy.reset(seed=seed)
        observation, _ = self.env.reset(seed=seed)
        decisions_s: list[float] = []
        actions: list[Array] = []
        is_over = False
        while not is_over:
            started_s = time.perf_counter()
            action = self.policy(observation)
            decisions_s.append(time.perf_counter() - started_s)
            try:
                observation, _, is_over, *_ = self.env.step(action)
            except (TypeError, ValueError) as error:
                raise self._bad_action(action, error, seed, len(decisions_s)) from None
            actions.append(np.array(action))  # a copy: a policy may reuse its array
            if on_step:
                on_step(self.env)
        return self._finished(seed, np.array(actions), decisions_s)

    def _bad_action(self, action: object, error: Exception, seed: int, step: int) -> InputError:
        fault = "It returned None." if action is None else str(error).rstrip(".") + "."
        return InputError(
            f"Policy {self.name!r}, seed {seed}, step {step}: {fault} "
            f"Its __call__ must return an action in {self.env.action_space}."
        )

    def _finished(self, seed: int, actions: Array, decisions_s: list[float]) -> Episode:
        simulation, ledger = self.env.simulation, self.env.ledger()
        return Episode(
            env=simulation.task.id,
            policy=self.name,
            scenario=simulation.scenario.name,
            seed=seed,
            cost=simulation.cost(),
            cost_parts={part: price * ledger[part] for part, price in simulation.weights.items()},
            ledger=ledger,
            actions=actions,
            decisions_s=decisions_s,
            fallbacks=int(getattr(self.policy, "fallbacks", 0)),
            paper=simulation.task.paper_figures(simulation) if self._record_stops else {},
            stops=self.env.stop_log() if self._record_stops else None,
        )


def share_done(env: MetroEnv) -> float:
    return env.simulation.now_s() / env.scenario.horizon_s
