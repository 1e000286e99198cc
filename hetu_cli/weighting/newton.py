"""Damped Newton steps on a fit's estimating equations, Σ s_i q_i = 0.

q_i is a row of the design's basis, and its score s_i depends on β through the log odds β'q_i alone.
With the curvature c_i = -∂s_i/∂(log odds), a step is H⁻¹ Σ s_i q_i, where H = Σ c_i q_i q_i'.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hetu_cli.arrays import Floats, blocks, weighted_gram

TOLERANCE = 1e-6  # on the last step's change in any log odds; Newton's method leaves its square

# From some rows' log odds to their scores, their curvatures, and their share in the objective whose
# gradient the equations are. Without an objective, a step must bring the equations nearer to zero.
Equations = Callable[[Floats, slice], tuple[Floats, Floats, float | None]]


@dataclass(frozen=True)
class Point:
    """Where a search stands."""

    beta: Floats
    gradient: Floats  # Σ s_i q_i
    information: Floats  # H
    merit: float  # never positive; a step may not lower it


def solve(q: Floats, equations: Equations, start: Floats, steps: int) -> tuple[Point, bool]:
    """The point after at most `steps` steps, and whether it is the solution. q is (p, n)."""
    with np.errstate(all="ignore"):
        point = _evaluate(q, equations, start)
        for _ in range(steps):
            step = _newton_step(point)
            if all(_negligible(step, point.beta, q[:, block]) for block in blocks(q.shape[1])):
                if np.abs(step).max() < 1e-10:  # too small to change H
                    return replace(point, beta=point.beta + step), True
                return _evaluate(q, equations, point.beta + step), True
            trials = (_evaluate(q, equations, point.beta + step / 2**k) for k in range(60))
            better = next((t for t in trials if t.merit >= point.merit * (1 + 1e-13)), None)
            if better is None:
                break
            point = better
    return point, False


def on_all_rows(equations: Equations, log_odds: Floats) -> tuple[Floats, Floats]:
    """Every row's score and curvature."""
    score, curvature = np.empty(len(log_odds)), np.empty(len(log_odds))
    for block in blocks(len(log_odds)):
        score[block], curvature[block], _ = equations(log_odds[block], block)
    return score, curvature


def _evaluate(q: Floats, equations: Equations, beta: Floats) -> Point:
    gradient, information = np.zeros(len(q)), np.zeros((len(q), len(q)))
    objective = []
    for block in blocks(q.shape[1]):
        rows = q[:, block]
        score, curvature, share = equations(beta @ rows, block)
        gradient += rows @ score
        information += weighted_gram(rows, curvature)
        objective += [] if share is None else [share]
    merit = sum(objective) if objective else -float(gradient @ gradient)
    return Point(beta, gradient, information, merit)


def _newton_step(point: Point) -> Floats:
    """Solved on a unit diagonal, since a nearly separated direction has almost no information."""
    scale = np.sqrt(np.abs(point.information.diagonal()) + 1e-300)
    balanced = point.information / scale / scale[:, None]
    balanced.flat[:: len(scale) + 1] += 1e-14
    return np.linalg.solve(balanced, point.gradient / scale) / scale


def _negligible(step: Floats, beta: Floats, q: Floats) -> bool:
    """Judged on the log odds: a tiny step in β can still move an outlying row."""
    moves = np.abs(step @ q)
    return bool(moves.max() < TOLERANCE or (moves < TOLERANCE * (1 + np.abs(beta @ q))).all())
