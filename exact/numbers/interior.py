"""Maximise a sum of logarithms under linear constraints, in floating point. It proposes, and proves nothing."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
_STEPS = 150


def best_point(
    rows: Floats,
    room: Floats,
    target: Floats,
    offset: Floats | float,
    start: Floats,
    gap: float,
    give_up: Callable[[Floats], bool] | None = None,
) -> tuple[Floats, Floats]:
    """The u with rows·u ≤ room and the largest Σ target·ln(offset + u), to within `gap`, and the rows' multipliers.

    It is a primal-dual interior method, whose `start` need not meet the constraints. `give_up` sees each step's
    multipliers. General solvers lose the digits that matter here, since u may be of the order of a small power β,
    and SciPy takes longer to load than this takes to run.
    """
    point, weights, centring = start, np.full(len(rows), 1 / len(rows)), 0.3
    slack = room - rows @ point
    unmet = np.zeros(len(rows)) if slack.min() > 0 else np.minimum(slack - 0.1, 0)
    slack = slack - unmet
    for _ in range(_STEPS):
        table, mixture = offset + point, weights @ rows
        error = mixture - target / table
        is_level = min((error**2 * table**2 / target).sum(), np.abs(error).sum()) < gap
        if (weights @ slack < gap and is_level and unmet.min() > -gap) or (give_up and give_up(weights)):
            break
        barrier = centring * max(weights @ slack, gap / 4) / len(rows)
        # Solving by QR keeps the digits that the normal equations would square away.
        curvature = np.where(mixture > 0, mixture, target / table) / table
        stacked = np.vstack([rows * np.sqrt(weights / slack)[:, None], np.diag(np.sqrt(curvature))])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        pull = target / table - ((barrier - weights * unmet) / slack) @ rows
        try:
            step = np.linalg.solve(triangle, np.linalg.solve(triangle.T, pull))
        except np.linalg.LinAlgError:
            break
        slack_step = unmet - rows @ step
        weight_step = (barrier - weights * slack_step) / slack - weights
        shrinking = max(-(step / table).min(), -(slack_step / slack).min(), -(weight_step / weights).min())
        if not np.isfinite(shrinking):
            break
        length = 0.98 / max(shrinking, 0.98)
        point, slack, weights = point + length * step, slack + length * slack_step, weights + length * weight_step
        unmet, centring = unmet * (1 - length), max((1 - length) ** 2, 0.05)
    return point, weights


def best_in_box(
    rows: Floats, room: Floats, target: Floats, lowest: Floats, widths: Floats, gap: float
) -> tuple[Floats, Floats]:
    """The same for 0 ≤ u ≤ widths and the offset `lowest`. It works in units of the widths, however small they are."""
    free, rise, weights = widths > 0, widths.copy(), np.zeros(len(rows))
    binding = rows @ widths > np.maximum(room, 0)
    if not binding.any():
        return rise, weights
    unit, size = widths.max(), int(free.sum())
    limits = np.vstack([rows[binding][:, free] * widths[free] / unit, np.eye(size), -np.eye(size)])
    levels = np.concatenate([np.maximum(room[binding] / unit, 1e-13), np.ones(size), np.zeros(size)])
    offset, start = lowest[free] / widths[free], np.full(size, 0.5)
    shares, found = best_point(limits, levels, target[free] / unit, offset, start, min(max(gap / unit, 1e-14), 1e-7))
    rise[free], weights[binding] = widths[free] * np.clip(shares, 0, 1), found[: -2 * size]
    return rise, weights
