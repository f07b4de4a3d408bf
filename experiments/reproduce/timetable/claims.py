"""The orderings that the paper reports."""

from collections.abc import Mapping, Sequence

from ..comparing import Claim
from ..trials import Outcome
from .conditions import PUBLISHED, Study
from .plans import OpenLoop
from .tables import ACCURATE, TABLE_IV, TABLE_V

_SQPS = "sqp", "sqp, 10 starts", "sqp from smilp"
_BETTER = (
    *((label, "basic") for label in TABLE_IV),
    *(("milp", label) for label in (*_SQPS, "smilp", "milp, integer")),
    *((label, "sqp") for label in _SQPS[1:]),
    ("sqp, 10 starts", "sqp from smilp"),
    ("sqp from smilp", "smilp"),  # the paper found a tie
)
_FASTER = (
    *(("milp", label) for label in (*_SQPS, "milp, integer")),
    ("sqp", "sqp, 10 starts"),
    ("sqp from smilp", "sqp"),
)


def open_loop_claims(results: Mapping[str, Sequence[OpenLoop]]) -> list[Claim]:
    def claim(text: str, field: str, *labels: str) -> Claim:
        return Claim(text, *([getattr(x, field) for x in results[label]] for label in labels))

    return [
        *(claim(f"Open loop: {a} beats {b}", "on_plant", a, b) for a, b in _BETTER),
        *(claim(f"Open loop: {a} is faster than {b}", "cpu_s", a, b) for a, b in _FASTER),
        *(claim(f"Open loop, disturbed: milp beats {x}", "disturbed", "milp", x) for x in _SQPS),
    ]


def closed_loop_claims(study: Study, steps: Mapping[str, Sequence[Outcome]]) -> list[Claim]:
    """Each of `steps` has an outcome of milp, and one of sqp on the accurate model."""
    basic, labels = study.run("basic"), ("milp", ACCURATE)
    settings = [(TABLE_V[x].policy, PUBLISHED | TABLE_V[x].options) for x in labels]
    milp, sqp = (study.run(policy, **options) for policy, options in settings)
    times_s = ([x.cpu_s for x in study.run_each(name, **options)] for name, options in settings)
    return [
        Claim("Closed loop: milp beats basic", milp.figure(), basic.figure()),
        Claim(f"Closed loop: {ACCURATE} beats basic", sqp.figure(), basic.figure()),
        Claim("Closed loop: milp is faster than sqp", *times_s),
        *(
            Claim(f"Figure {number}: {text}", lower.figure(name), higher.figure(name))
            for number, text, name, lower, higher in (
                (10, "trains carry more under milp than basic", "departing", basic, milp),
                (11, "fewer wait under milp than basic", "waiting", milp, basic),
                (12, "fewer are left behind under milp than basic", "left_behind", milp, basic),
            )
        ),
        *(
            Claim(f"{step}: milp beats sqp", first.figure(), second.figure())
            for step, (first, second) in steps.items()
        ),
    ]
