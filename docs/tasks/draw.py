"""Draws the picture of each task's page: python docs/tasks/draw.py"""

from pathlib import Path

import gymnasium as gym
from PIL import Image

import railgym
from railgym.ids import NEWEST_IDS
from railgym.tasks import get_task

SHOWN_S = 3600  # near the peak

for env_id in NEWEST_IDS:
    if get_task(env_id).disruptions:  # ../draw_recovery.py draws its picture
        continue
    env = gym.make(env_id, render_mode="rgb_array")
    policy = railgym.make_policy("basic", env)
    observation, _ = env.reset(seed=0)
    while env.unwrapped.simulation.now_s() < SHOWN_S:
        observation, *_ = env.step(policy(observation))
    name = env_id.split("-")[1].lower()
    Image.fromarray(env.render()).quantize(128).save(Path(__file__).with_name(f"{name}.png"))
