"""Search, at given angles, for the state whose bound in lemma 3 is least."""

from dataclasses import dataclass, replace

import numpy as np

from exact.quantum import floats
from exact.quantum.floats import Array, Batch, Weights

_STEPS = 2000
_DOUBLE_NOISE = 1e-14


@dataclass(frozen=True)
class Found:
    """`uppers` are the states' bounds and `lowers` the best constraints seen, both less 1."""

    states: Batch
    uppers: Array
    lowers: Array


def _iterated(start: Batch, all_weights: Weights, noise: float) -> Found:
    """Step until a bound is below 0 and has stalled, is lost in the noise, or cannot get below 0."""
    beta, dtype = all_weights.beta, start.logs.dtype
    best = Batch(start.settings, start.angles, start.frames.copy(), start.logs.copy())
    uppers, lowers = np.full(len(start), np.inf, dtype), np.full(len(start), -np.inf, dtype)
    active, vectors, frames, logs = np.arange(len(start)), floats.unit_vectors(start.angles), start.frames, start.logs
    for step in range(_STEPS):
        overlaps = floats.overlaps_of(vectors, frames, logs, all_weights.has_key_row)
        gradient = floats.gradients(overlaps, logs, all_weights.rows(start.settings[active], dtype))
        upper, lower = floats.ceilings(gradient, logs, beta), floats.attained(gradient, logs, beta)
        fall = uppers[active] - upper
        keep = (fall > 0) | (lower > noise)
        best.frames[active[keep]], best.logs[active[keep]] = frames[keep], logs[keep]
        uppers[active[keep]], lowers[active] = upper[keep], np.maximum(lowers[active], lower)
        room = -uppers[active]
        settled = (upper - lower < room / 20) | ((step >= 3) & (room > 0) & (fall < room / 200))
        going = ~settled & ~((step >= 8) & (np.abs(room) < noise)) & np.isfinite(upper)
        if (lower > noise).any() or not going.any():
            break
        frames, logs = floats.improved(gradient[going], frames[going], beta)
        active, vectors = active[going], vectors[going]
    return Found(best, uppers, lowers)


def find_witnesses(settings: Array, angles: Array, weights: Weights) -> Found:
    """Search for a witness at each corner. It gives up on all corners as soon as one has a constraint above 1."""
    count, size = len(settings), 2 ** angles.shape[1]
    start = Batch(settings, angles.astype(float), np.tile(np.eye(size), (count, 1, 1)), np.zeros((count, size)))
    noise = _DOUBLE_NOISE * (min(weights.beta, 1 / 30) * 30 + float(np.abs(weights.excess).max()))
    rough = _iterated(start, weights, noise)
    states = replace(rough.states.as_type(np.longdouble), angles=angles)
    uppers, lowers = rough.uppers.astype(np.longdouble), rough.lowers.astype(np.longdouble)
    close = np.flatnonzero(np.abs(uppers) < 10 * noise)
    if len(close) and lowers.max() <= noise:
        fine = _iterated(states[close], weights, noise * float(np.finfo(np.longdouble).eps / np.finfo(float).eps) / 100)
        states.frames[close], states.logs[close] = fine.states.frames, fine.states.logs
        uppers[close], lowers[close] = fine.uppers, fine.lowers
    return Found(states, uppers, lowers)
