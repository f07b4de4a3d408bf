"""A reward of your own, from any of the ledger's totals: python examples/own_reward.py"""

import gymnasium as gym

import railgym


class EnergyOnly(gym.Wrapper):
    """Minus the step's megawatt-hours. `info["cost"]` stays the benchmark's cost."""

    def step(self, action):
        before_kwh = self.unwrapped.ledger()["energy_kwh"]
        observation, _, *rest = self.env.step(action)
        return observation, (before_kwh - self.unwrapped.ledger()["energy_kwh"]) / 1000, *rest


env = EnergyOnly(gym.make("Metro-Timetable-v1"))
for name in "basic", "rule":
    policy = railgym.make_policy(name, env)
    policy.reset(seed=1000)
    observation, _ = env.reset(seed=1000)
    total, is_over = 0.0, False
    while not is_over:
        observation, reward, is_over, *_ = env.step(policy(observation))
        total += reward
    print(f"Return of {name}: {total:.3f}")
