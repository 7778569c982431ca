"""Many qubit strategies at once, in floating point.

Values are kept as their excess over 1, so that a small power β loses no digits. The arrays may hold doubles or
NumPy's long doubles, which on most machines have three more digits.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exact.models.tables import Table
from exact.quantum.strategies import State, Strategy

Array: TypeAlias = NDArray[Any]
KEY_CELLS = 20
_LEAST_LOG, _LEAST_LOG_OF_POWER = -70.0, -25.0


def long_doubles(values: Iterable[Fraction]) -> Array:
    """Each number as the sum of two doubles."""
    pairs = np.array([(float(value), float(value - Fraction(float(value)))) for value in values], np.longdouble)
    return np.asarray(pairs.sum(axis=1))


@dataclass(frozen=True)
class Weights:
    """μ·F, and μ·(F − 1), with a row for each settings distribution and a column for each cell."""

    whole: Array
    excess: Array
    beta: float

    @staticmethod
    def of(table: Table[Fraction], settings: Table[Fraction], beta: Fraction) -> Weights:
        def weighted(less: int) -> Array:
            rows = ([p * (f - less) for p, row in zip(mu, table, strict=True) for f in row] for mu in settings)
            return np.array(list(map(long_doubles, rows)))

        return Weights(weighted(0), weighted(1), float(beta))

    @property
    def has_key_row(self) -> bool:
        return bool(self.whole.shape[1] == KEY_CELLS)

    def rows(self, settings: Array, dtype: Any) -> Weights:
        return Weights(self.whole[settings].astype(dtype), self.excess[settings].astype(dtype), self.beta)


@dataclass(frozen=True)
class Batch:
    """Strategies: each has a settings distribution, angles t, and the eigenvectors and log-eigenvalues of S."""

    settings: Array
    angles: Array
    frames: Array
    logs: Array

    def __len__(self) -> int:
        return len(self.settings)

    def __getitem__(self, chosen: Any) -> Batch:
        return Batch(self.settings[chosen], self.angles[chosen], self.frames[chosen], self.logs[chosen])

    def __add__(self, other: Batch) -> Batch:
        return Batch(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def as_type(self, dtype: Any) -> Batch:
        frames = _orthonormal(self.frames.astype(dtype))
        return Batch(self.settings, self.angles.astype(dtype), frames, self.logs.astype(dtype))

    def overlaps(self, has_key_row: bool) -> Array:
        return overlaps_of(unit_vectors(self.angles), self.frames, self.logs, has_key_row)

    def logarithms(self) -> Array:
        """The matrices ln S."""
        return np.asarray((self.frames * self.logs[:, None, :]) @ self.frames.mT)

    def strategy(self, position: int, bits: int = 52) -> Strategy:
        angles = tuple(Fraction(round(float(t) * 2**bits), 2**bits) for t in self.angles[position])
        mirrors = householder_vectors(self.frames[position : position + 1])[0]
        return Strategy(int(self.settings[position]), angles, rounded(mirrors, self.logs[position], bits))


def unit_vectors(angles: Array) -> Array:
    """For each strategy, a row for each cell of the table."""
    count, parties = angles.shape
    norms = np.hypot(1 - angles, angles)
    bases = np.zeros((count, parties, 2, 2, 2), angles.dtype)
    bases[:, :, 0] = np.eye(2)
    bases[:, :, 1, 0, 0] = bases[:, :, 1, 1, 1] = (1 - angles) / norms
    bases[:, :, 1, 0, 1] = angles / norms
    bases[:, :, 1, 1, 0] = -angles / norms
    vectors = bases[:, 0]
    for party in range(1, parties):
        size = 2 << party
        vectors = vectors[:, :, None, :, None, :, None] * bases[:, party, None, :, None, :, None, :]
        vectors = vectors.reshape(count, size, size, size)
    return np.asarray(vectors.reshape(count, 4**parties, 2**parties))


def overlaps_of(vectors: Array, frames: Array, logs: Array, has_key_row: bool) -> Array:
    """Each cell's vector in the eigenbasis of S. Those of a key's row are the eigenvectors of the two blocks of S."""
    if not has_key_row:
        return np.asarray(vectors @ frames)
    first, second, values = frames[:, 0::2], frames[:, 1::2], np.exp(logs)[:, :, None]
    turn = np.arctan2(2 * (first * second) @ values, (first**2 - second**2) @ values) / 2
    cos, sin = np.cos(turn), np.sin(turn)
    return np.concatenate([vectors @ frames, cos * first + sin * second, cos * second - sin * first], axis=1)


def _orthonormal(frames: Array) -> Array:
    """One Newton step, which is enough for frames that are right to a double's precision."""
    return np.asarray(1.5 * frames - 0.5 * frames @ (frames.mT @ frames))


def eigensystem(matrices: Array) -> tuple[Array, Array]:
    """LAPACK has no long doubles, so for those a sweep of Jacobi's rotations finishes its work."""
    values, frames = np.linalg.eigh(matrices.astype(float))
    if matrices.dtype == float:
        return values, frames
    frames = _orthonormal(frames.astype(matrices.dtype))
    rest = frames.mT @ matrices @ frames
    for i, j in combinations(range(rest.shape[1]), 2):
        gap = rest[:, i, i] - rest[:, j, j]
        turn = np.arctan2(2 * rest[:, i, j] * np.copysign(1, gap), np.abs(gap))[:, None] / 2
        cos, sin = np.cos(turn), np.sin(turn)
        for view in (rest, rest.mT, frames.mT):
            view[:, i], view[:, j] = cos * view[:, i] + sin * view[:, j], cos * view[:, j] - sin * view[:, i]
    return rest.diagonal(axis1=1, axis2=2), frames


def cell_excesses(overlaps: Array, logs: Array, weights: Weights) -> tuple[Array, Array]:
    """For each cell p = vᵀSv, and μ·(F·p^β − 1)."""
    p = (overlaps**2 @ np.exp(logs)[:, :, None])[:, :, 0]
    return p, weights.excess + weights.whole * np.expm1(weights.beta * np.log(p))


def gradients(overlaps: Array, logs: Array, weights: Weights) -> Array:
    """G(S) − 1, in the eigenbasis of S."""
    return np.asarray((overlaps * cell_excesses(overlaps, logs, weights)[1][:, :, None]).mT @ overlaps)


def attained(gradient: Array, logs: Array, beta: float) -> Array:
    """The strategies' own constraints, less 1."""
    values, powers = np.exp(logs), np.expm1(beta * logs)
    gains = values * (gradient.diagonal(axis1=1, axis2=2) - powers)
    return np.asarray(gains.sum(axis=1) / (values * (1 + powers)).sum(axis=1))


def ceilings(gradient: Array, logs: Array, beta: float) -> Array:
    """The bounds of lemma 3, less 1."""
    roots = np.exp(-beta * logs / 2)
    difference = gradient - np.expm1(beta * logs)[:, :, None] * np.eye(logs.shape[1])
    return np.asarray(eigensystem(difference * roots[:, :, None] * roots[:, None, :])[0].max(axis=1))


def floored(logs: Array, beta: float) -> Array:
    """Log-eigenvalues whose largest is 0, and whose least still leaves S^β a few digits."""
    return np.asarray(np.maximum(logs - logs.max(axis=1, keepdims=True), max(_LEAST_LOG, _LEAST_LOG_OF_POWER / beta)))


def improved(gradient: Array, frames: Array, beta: float) -> tuple[Array, Array]:
    """The step S ← G(S)^(1/β), which never lowers a strategy's constraint."""
    values, turns = eigensystem(gradient)
    return _orthonormal(frames @ turns), floored(np.log1p(np.maximum(values, -1 + 1e-15)) / beta, beta)


def householder_vectors(frames: Array) -> Array:
    """For each frame, the vectors of reflections whose product it is, up to the signs of its columns."""
    count, size, _ = frames.shape
    rest, mirrors = frames.copy(), np.zeros((count, size - 1, size), frames.dtype)
    for j in range(size - 1):
        mirror = mirrors[:, j]
        mirror[:, j:] = rest[:, j:, j]
        mirror[:, j] += np.copysign(np.sqrt((mirror**2).sum(axis=1)), mirror[:, j])
        along = 2 * (mirror[:, None, :] @ rest) / (mirror**2).sum(axis=1)[:, None, None]
        rest -= mirror[:, :, None] * along
    return mirrors


def rounded(mirrors: Array, logs: Array, bits: int) -> State:
    """An exact state with about that many bits, at most 61, in each number."""
    eigenvalues: Sequence[str] = [np.format_float_scientific(value, bits * 3 // 10) for value in np.exp(logs)]
    integers = np.rint(np.ldexp(mirrors, bits)).astype(np.int64).tolist()
    return State(tuple(map(Fraction, eigenvalues)), tuple(map(tuple, integers)))
