"""Stable-Baselines3 on `gym.make`, with no wrapper: python examples/plain_sb3.py [STEPS]"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

env = gym.make("railgym:Metro-Regulation-v0")
model = PPO("MlpPolicy", env, gamma=0.8, seed=0).learn(STEPS)

observation, _ = env.reset(seed=1000)
cost, is_over = 0.0, False
while not is_over:
    action, _ = model.predict(observation, deterministic=True)
    observation, _, is_over, _, info = env.step(action)
    cost += info["cost"]
print(f"Cost of the day: {cost:,.0f}")
