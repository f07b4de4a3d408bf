"""Sequential quadratic programming, for small dense problems with linear constraints."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from railgym.arrays import Floats

from .formulation import Problem
from .settings import TOLERANCE_S

_INFEASIBLE = 1e-11  # a smaller residual puts the nearest feasible point out of all proportion


def solve(problem: Problem, iterations: int, tolerance_s: float = TOLERANCE_S) -> Floats | None:
    """The best orders, or None if there are none or the iterations run out."""
    least_s, most_s, margin_s = problem.least_s, problem.most_s, problem.margin_s
    orders_s: Floats = np.clip(0.0, least_s, most_s)
    free = np.flatnonzero(least_s < most_s)
    if not len(free):
        return orders_s
    # A headway that no order can change any more is not the solver's to keep.
    slope = margin_s.slope[:, free]
    open_rows = np.abs(slope).max(axis=1) > 1e-9
    own = np.eye(len(free))
    rows = np.concatenate([own, -own, slope[open_rows]])
    needed = np.concatenate(
        [(least_s - orders_s)[free], (orders_s - most_s)[free], -margin_s(orders_s)[open_rows]]
    )
    for _ in range(iterations):
        gradient, hessian = problem.expand(orders_s)
        step_s = solve_quadratic(hessian[free[:, None], free], gradient[free], rows, needed)
        if step_s is None:
            return None
        orders_s[free] += step_s
        needed -= rows @ step_s
        if np.abs(step_s).max() < tolerance_s:
            return orders_s.clip(least_s, most_s)
    return None


def solve_quadratic(
    hessian: Floats, gradient: Floats, rows: Floats, needed: Floats
) -> Floats | None:
    """Minimise `x @ hessian @ x / 2 + gradient @ x` where `rows @ x >= needed`.

    In coordinates that make the Hessian the identity, this asks for the feasible point nearest the
    free minimum, whose dual is a non-negative least-squares problem (Lawson and Hanson's LDP).
    """
    factor, failed = dpotrf(hessian)
    if failed:
        return None
    whitening = dtrtri(factor)[0]
    unconstrained: Floats = -whitening @ (gradient @ whitening)
    missing = needed - rows @ unconstrained
    if not np.isfinite(missing).all():
        return None
    if missing.max() <= 0:
        return unconstrained
    normals = rows @ whitening
    lengths = np.sqrt((normals * normals).sum(axis=1))
    scale = (missing / lengths).max()
    dual = np.concatenate([normals.T, missing[None] / scale]) / lengths
    target = np.zeros(len(dual))
    target[-1] = 1.0
    try:
        multipliers, _ = nnls(dual, target, maxiter=10 * len(rows))
    except RuntimeError:  # its iterations ran out
        return None
    residual = target - dual @ multipliers
    if residual[-1] < _INFEASIBLE:
        return None
    return np.asarray(unconstrained - whitening @ residual[:-1] * (scale / residual[-1]))
