"""Doors that wait. They make times depend on people, which Algorithm 1 does not allow for."""

from railgym.arrays import Bytes
from railgym.plant.compiling import kernel
from railgym.plant.packing import unpack

from .records import FROM_DEPOT, SKIP, Model


@kernel
def time_doors(packed: Bytes) -> float:
    """After an evaluation: give each call the time that its people need. Returns the most by
    which that changes a dwell."""
    model, change_s = unpack(Model, packed), 0.0
    for call in range(len(model.calls)):
        it, outcome = model.calls[call], model.outcomes[call]
        if outcome.departure_s >= model.terms.end_s:  # its people are not followed
            continue
        stop, before = model.stops[it.stop], model.outcomes[it.before]
        load, carried = (0.0, 0.0) if it.way == FROM_DEPOT else (before.load, before.carried)
        alighting = model.alighting[it.ratios, it.stop] * (load - carried) + carried
        boarding = max(0.0, min(outcome.willing, stop.capacity - load + alighting))
        need_s = min((it.alighted + alighting + boarding) / stop.door_flow_per_s, stop.doors_wait_s)
        if model.plan[call] != SKIP:
            dwell_s = model.dwells_s[it.stop, model.plan[call]]
            change_s = max(change_s, abs(max(dwell_s, need_s) - max(dwell_s, it.doors_s)))
        it.doors_s = need_s
    return change_s
