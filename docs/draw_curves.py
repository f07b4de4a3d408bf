"""Draws learning.png from runs of `railgym train`: python docs/draw_curves.py FOLDER..."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from railgym.agents.weights import WEIGHTS_NAME, load_weights
from railgym.ids import NEWEST_IDS
from railgym.render.style import house_style

COLOURS = "#0072b2", "#d55e00", "#009e73"

origins = [load_weights(Path(folder, WEIGHTS_NAME)).origin for folder in sys.argv[1:]]
with house_style():
    figure = Figure((11, 6), dpi=100, layout="constrained")
    for axes, env_id in zip(figure.subplots(2, 3).flat, NEWEST_IDS, strict=True):
        runs = [origin for origin in origins if origin.env == env_id]
        for run, colour in zip(runs, COLOURS, strict=False):
            points = {point.round: (point.days, point.saving_pct) for point in run.curve}
            axes.plot(*zip(*points.values(), strict=True), color=colour, label=f"Seed {run.seed}")
            axes.plot(*points[run.selected_round], "o", color=colour, clip_on=False)
        start = f"imitating {runs[0].imitated}" if runs[0].imitated else "from scratch"
        axes.set(title=f"{env_id}, {start}", xlabel="Days simulated", xlim=(0, None))
        axes.set_ylim(min(0, axes.get_ylim()[0]), 1.08 * axes.dataLim.y1)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", frameon=False)
    figure.supylabel("Saving on the validation days, %. A dot marks what was kept", size="medium")
    figure.savefig(Path(__file__).with_name("learning.png"))
