"""A GIF of the map."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from railgym.render.network_map import draw_frame

from ..episode import Episode
from .frames import moments

SPAN_S, FRAME_S, FRAME_MS = 1800.0, 20.0, 100


def save_gif(file: Path, episode: Episode, options: dict[str, Any]) -> None:
    """Of the half hour about the moment at which the most people are in the system."""
    horizon_s = options["scenario"].horizon_s
    coarse_s = np.linspace(0, horizon_s, 61)
    people = [plant.ledger()["in_system"] for plant in moments(episode, options, coarse_s)]
    first_s = max(0.0, min(coarse_s[np.argmax(people)] - SPAN_S / 2, horizon_s - SPAN_S))
    times_s = np.arange(first_s // 60 * 60, min(first_s + SPAN_S, horizon_s), FRAME_S)
    frames = [Image.fromarray(draw_frame(plant)) for plant in moments(episode, options, times_s)]
    # With one palette and no dithering the backdrop stays still, and is stored only once.
    palette = frames[len(frames) // 2].quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(file, save_all=True, append_images=rest, duration=FRAME_MS, loop=0)
