"""The batched plant as a Stable-Baselines3 `VecEnv`, for one policy or for one per role."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from railgym.arrays import Array, Bools, Floats, Observation
from railgym.envs.view import View, unit_box
from railgym.errors import InputError
from railgym.plant import Plant
from railgym.scenario import ScenarioSet
from railgym.tasks import Task
from railgym.tasks.roles.stepping import COST, IS_OVER
from railgym.tasks.shares import cost_shares
from railgym.tasks.simulation import Step, step_of

from .controls import Controls
from .days import timetable_actions, training_days


def _require_one_length(task: Task, whole: ScenarioSet) -> None:
    steps = {math.ceil(x.horizon_s / step_of(task, Plant(x)) - 1e-9) for x in whole.expected}
    if len(steps) > 1:
        raise InputError(
            f"The members of {whole.name} last from {min(steps)} to {max(steps)} steps, and this "
            "batch ends all its episodes together. Give them the same hours, or use gym.make_vec."
        )


class _Batch(View, VecEnv):
    """All days end together and start again in the same step, as Stable-Baselines3 expects."""

    def _prepare(self, env_id: str, days: int, twins: int, options: dict[str, Any]) -> None:
        if twins < 1 or days < 1 or days % twins:
            raise InputError(
                f"{days} days do not make groups of {twins}. Give a multiple of twins."
            )
        self._open(env_id, days, **options)
        if self.scenario_set:
            _require_one_length(self.simulation.task, self.scenario_set)
        self.days, self.twins = days, twins
        self.episode = 0  # which batch of the seed's days comes next
        self.simulator_cpu_s = 0.0
        self._stream = np.random.SeedSequence().entropy

    def reset(self) -> Observation:
        if self._seeds[0] is not None:
            self._stream = self._seeds[0]
        self._reset_seeds()
        self._reset_options()
        keys = training_days(self._stream, self.episode, self.days // self.twins)
        self._step = self._timed(self.simulation.reset, np.repeat(keys, self.twins))
        self.episode += 1
        self._returns, self._length = np.zeros(self.num_envs), 0
        return self._rows(self._step.observations)

    def seed(self, seed: int | None = None) -> Any:
        self.episode = 0
        return super().seed(seed)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        step = self._step = self._timed(self.simulation.step, self._flat(self._actions))
        costs = self._costs(step).reshape(self.days, -1)
        rewards = (costs / -np.reshape(self.simulation.reward_scales, (-1, 1))).ravel()
        self._returns += rewards
        self._length += 1
        observations, is_over = self._rows(step.observations), bool(step.outcomes[0, IS_OVER])
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if is_over:
            for info, last, total in zip(infos, observations, self._returns.tolist(), strict=True):
                info["terminal_observation"], info["TimeLimit.truncated"] = last, False
                info["episode"] = {"r": total, "l": self._length}
            observations = self.reset()
        return observations, rewards.astype(np.float32), np.full(self.num_envs, is_over), infos

    def action_masks(self) -> Bools:
        return self._step.masks.reshape(self.num_envs, -1).astype(bool)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise ValueError("The rows share one simulation. Leave indices out.")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        result = getattr(self, method_name)(*args, **kwargs)
        is_by_row = method_name == "action_masks"
        return [result[row] if is_by_row else result for row in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> list[Any]:
        return [self._frame(day) for day in range(self.days)]

    def close(self) -> None:
        """There is nothing to release."""

    def _timed(self, advance: Callable[[Array], Step], given: Array) -> Step:
        self.simulator_cpu_s -= time.process_time()
        step = advance(given)
        self.simulator_cpu_s += time.process_time()
        return step

    @abstractmethod
    def _rows(self, observations: Observation) -> Observation: ...

    @abstractmethod
    def _flat(self, actions: Array) -> Array: ...

    @abstractmethod
    def _costs(self, step: Step) -> Floats: ...


class CentralVecEnv(_Batch):
    """A row for each day, with the spaces of `gym.make(env_id)`. So are the other arguments."""

    def __init__(self, env_id: str, days: int = 16, **options: Any) -> None:
        self._prepare(env_id, days, 1, options)
        super().__init__(days, *self._flat_spaces())

    def _rows(self, observations: Observation) -> Observation:
        return observations

    def _flat(self, actions: Array) -> Array:
        return actions

    def _costs(self, step: Step) -> Floats:
        return step.outcomes[:, COST]


class RoleVecEnv(_Batch):
    """A row for each agent of one role on each day, so that they share a policy.

    An agent's reward is its local share, plus `team_share` times everybody else's. `others` gives
    the flat actions of the other roles, which by default keep to the timetable. Groups of `twins`
    meet the same day.
    """

    def __init__(
        self,
        env_id: str,
        role: str,
        days: int = 16,
        *,
        team_share: float = 1.0,
        others: Callable[[Observation, Array], Array] | None = None,
        relative: bool = False,
        twins: int = 1,
        **options: Any,
    ) -> None:
        self._prepare(env_id, days, twins, options)
        self.controls = controls = Controls(self.simulation, role, relative=relative)
        self.others, self._team_share = others, team_share
        self._shares = None if team_share == 1 else cost_shares(self.simulation)
        first = self.simulation.team.agents.index(controls.role.agents[0])
        self._own = slice(first, first + controls.role.count)
        actions: spaces.Space[Any] = unit_box(controls.width)
        if controls.choices:
            actions = spaces.Discrete(controls.choices)
        super().__init__(days * controls.role.count, unit_box(len(controls.role.features)), actions)

    def reset(self) -> Observation:
        observations = super().reset()
        if self._shares:
            self._shares.restart()
        return observations

    def action_masks(self) -> Bools:
        if not self.controls.choices:
            raise ValueError("Only discrete actions have masks. Use PPO, not MaskablePPO.")
        return super().action_masks()

    def _rows(self, observations: Observation) -> Observation:
        return self.controls.role.observations(observations).reshape(self.num_envs, -1).copy()

    def _flat(self, actions: Array) -> Array:
        if self.others:
            flat = self.others(self._step.observations, self._step.masks).astype(float)
        else:
            flat = timetable_actions(self.simulation).astype(float)
        self.controls.put(flat, np.reshape(actions, (self.days, self.controls.role.count, -1)))
        return flat

    def _costs(self, step: Step) -> Floats:
        team = np.repeat(step.outcomes[:, COST], self.controls.role.count)
        if not self._shares:
            return team
        own = self._shares.take()[:, self._own].ravel()
        return np.asarray(own + self._team_share * (team - own))
