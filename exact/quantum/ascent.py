"""Climb to the strategies with the largest constraints. This is a heuristic, and may miss the best."""

from dataclasses import replace

import numpy as np

from exact.quantum import floats
from exact.quantum.floats import Array, Batch, Weights


def random_strategies(parties: int, distributions: int, count: int, generator: np.random.Generator) -> Batch:
    """Draw strategies to climb from.

    Half have small angles or large ones, as the strategies of weakly entangled states do.
    """
    size = 2**parties
    angles = generator.random((count, parties)) ** generator.choice([1, 3], (count, 1))
    angles = np.where(generator.random((count, parties)) < 0.5, angles, 1 - angles)
    frames = np.linalg.qr(generator.normal(size=(count, size, size))).Q
    logs = -generator.random((count, size)) * generator.choice([1, 10], (count, 1))
    return Batch(generator.permutation(max(count, distributions))[:count] % distributions, angles, frames, logs)


def _turned(batch: Batch, weights: Weights, party: int) -> Batch:
    """With each F·p^β held fixed the sum is a sinusoid in this party's angle, so move to its top."""
    overlaps = batch.overlaps(weights.has_key_row)
    p, excesses = floats.cell_excesses(overlaps, batch.logs, weights)
    size = batch.logs.shape[1]
    bit, cells = size >> (party + 1), np.arange(size * size)
    first = cells[(cells // size & bit > 0) & (cells & bit == 0)]
    second = first + bit
    crossed = (overlaps[:, first] * overlaps[:, second] @ np.exp(batch.logs)[:, :, None])[:, :, 0]
    contrast = excesses[:, first] - excesses[:, second]
    turn = np.arctan2((contrast * crossed).sum(axis=1), (contrast * (p[:, first] - p[:, second])).sum(axis=1) / 2)
    angles = batch.angles.copy()
    theta = 2 * np.arctan2(angles[:, party], 1 - angles[:, party]) + turn
    half = np.arctan2(np.maximum(np.sin(theta), 0), np.cos(theta)) / 2
    angles[:, party] = np.clip(np.sin(half) / (np.sin(half) + np.cos(half)), 0, 1)
    return replace(batch, angles=angles)


def _gradients(batch: Batch, weights: Weights) -> Array:
    return floats.gradients(batch.overlaps(weights.has_key_row), batch.logs, weights)


def ascend(batch: Batch, all_weights: Weights, steps: int) -> tuple[Batch, Array]:
    """The strategies after that many steps in their states and angles, and their constraints less 1."""
    weights = all_weights.rows(batch.settings, float)
    for _ in range(steps):
        frames, logs = floats.improved(_gradients(batch, weights), batch.frames, weights.beta)
        batch = replace(batch, frames=frames, logs=logs)
        for party in range(batch.angles.shape[1]):
            batch = _turned(batch, weights, party)
    return batch, floats.attained(_gradients(batch, weights), batch.logs, weights.beta)


def summit(batch: Batch, weights: Weights) -> Batch:
    """The best strategy that is reached from these. The field is halved again and again, as the steps get longer."""
    steps = 10
    while True:
        batch, values = ascend(batch, weights, steps)
        order = np.argsort(-values, kind="stable")
        if steps > 100:
            return batch[order[:1]]
        batch, steps = batch[order[: max(len(batch) // 4, 1)]], steps * 4
