"""An id means one thing for ever. A change of dynamics, observation or reward takes a new id."""

import json

import pytest
from pinning import FOLDER, trajectory

from railgym.ids import TASK_MODULES

IDS = sorted({*TASK_MODULES, *(file.stem for file in FOLDER.glob("*.json"))})


@pytest.mark.parametrize("env_id", IDS)
def test_a_day_comes_out_as_it_was_pinned(env_id):
    pinned = json.loads((FOLDER / f"{env_id}.json").read_text(encoding="utf-8"))
    played = trajectory(env_id)
    # In order, since stored weights know a feature by its place. The ledger may gain entries.
    assert [name for name in played if name in pinned or "/" in name] == list(pinned)
    for name, expected in pinned.items():
        # Room for another processor's rounding, and for observations in single precision.
        assert played[name] == pytest.approx(expected, rel=1e-6, abs=1e-6), name
