"""Hooks that read every field of their views, for the tests of leaks."""

from collections.abc import Mapping

import numpy as np


def every_array(view):
    """By path: whatever a hook can reach through public names, so a new field is covered too."""

    def walk(path, value):
        if isinstance(value, Mapping):
            for name, part in value.items():
                yield from walk(f"{path}/{name}", part)
        else:
            assert isinstance(value, np.ndarray), path
            yield path, value

    public = [name for name in dir(view) if not name.startswith("_")]
    return {path: array for name in public for path, array in walk(name, getattr(view, name))}


class Recorder:
    """A builder, with a cost hook beside it. Both keep all that they last saw."""

    extends = "local"
    features = {role: ["nothing"] for role in ("line", "train", "gate")}  # noqa: RUF012

    def __call__(self, view):
        self.observed = every_array(view)
        return {role: [0 * own["time_left"]] for role, own in view.local.items()}

    def cost(self, step):
        # An env calls this for a whole episode when it is made, to scale its rewards.
        if hasattr(self, "observed"):
            self.charged = every_array(step)
        return step.weighted


def differing(one, other):
    assert one.keys() == other.keys()
    return [path for path in one if not np.array_equal(one[path], other[path])]
