"""What is pinned of an env id. `python tests/released/pinning.py` pins those that are new."""

import json
import re
from pathlib import Path

import gymnasium as gym
import numpy as np

import railgym
from railgym.ids import TASK_MODULES

FOLDER = Path(__file__).with_name("trajectories")
SEED, STEPS = 7, 10


def trajectory(env_id):
    """A day under random actions: its first steps and its totals."""
    env, team = gym.make(env_id), railgym.parallel_env(env_id, reward="local")
    own, space = env.unwrapped, env.action_space
    random = np.random.RandomState(SEED)  # numpy never changes this stream
    features = np.array([re.sub(r"_\d+/", "/", name) for name in own.feature_names])
    observation, _ = env.reset(seed=SEED)
    team.reset(seed=SEED)
    steps, rewards, terminated = [], [], False
    while not terminated:
        shares = random.random_sample(space.shape)
        action = (shares * space.nvec).astype(int) if hasattr(space, "nvec") else 2 * shares - 1
        seen = {name: blend(observation[features == name]) for name in dict.fromkeys(features)}
        allowed = blend(own.action_masks())
        observation, reward, terminated, *_ = env.step(action)
        local = blend(list(team.step(team.split(action))[1].values()))
        steps.append({"reward": reward, "local rewards": local, "masks": allowed, **seen})
        rewards.append(reward)
    return {
        "observation size": env.observation_space.shape[0],
        "action size": space.shape[0],
        "choices": int(getattr(space, "nvec", [0])[0]),
        "agents": len(team.possible_agents),
        "steps": len(rewards),
        "return": sum(rewards),
        "reward scale": own.reward_scale,
        **{f"weight of {entry}": weight for entry, weight in own.cost_weights.items()},
        **{f"total {entry}": total for entry, total in own.ledger().items()},
        **{name: [step[name] for step in steps[:STEPS]] for name in steps[0]},
    }


def blend(values):
    """A mean in which each place weighs differently, so that a change of order shows."""
    return float(np.average(values, weights=1.5 + np.sin(np.arange(len(values)))))


def rounded(value):
    return [rounded(x) for x in value] if isinstance(value, list) else float(f"{value:.9g}")


if __name__ == "__main__":
    for env_id in TASK_MODULES:
        if not (file := FOLDER / f"{env_id}.json").exists():
            rows = (f' "{key}": {json.dumps(rounded(x))}' for key, x in trajectory(env_id).items())
            file.write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")
            print(f"Pinned {env_id}")
