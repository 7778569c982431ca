"""What an extractor is fed: the outcomes as bits, which are tested for signs of sorting."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exact.models.shape import Shape, bits_of_a_trial, joint, variables
from exact.models.trials import Cells

_LEAST_CHANGES = 100
_GATHERING = np.uint32(0x40100401)
"""Times four bytes of two bits each, it has all eight bits in its upper byte."""


class OutcomeBits:
    """Collects each trial's outcomes, party by party, with the most significant bit first."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._width = shape, (shape.outcomes - 1).bit_length()
        self._shifts = self._width * np.arange(shape.parties)[::-1]
        self._outcomes = np.array(joint(shape.outcomes, shape.parties) * shape.inputs)
        self._codes = (self._outcomes << self._shifts).sum(axis=1).astype(np.uint16)
        self._bytes = bytearray()
        self._loose: Cells = np.zeros(0, np.uint16)
        self._last: Cells = np.zeros(0, np.uint16)
        self._changes = [0] * shape.parties

    def _packed(self, codes: Cells) -> NDArray[np.uint8]:
        size = bits_of_a_trial(self._shape)
        if size == 2 and len(codes) % 4 == 0:
            return np.asarray(codes.astype(np.uint8).view("<u4") * _GATHERING >> 24, np.uint8)
        return np.packbits(codes[:, None] & (1 << np.arange(size, dtype=np.uint16)[::-1]))

    def add(self, cells: Cells) -> None:
        is_plain = self._shape.outcomes == 1 << self._width
        codes = cells & np.uint16(self._shape.outputs - 1) if is_plain else self._codes.take(cells)
        pending = np.concatenate([self._loose, codes])
        whole = len(pending) // 8 * 8
        self._bytes += self._packed(pending[:whole]).data
        self._loose = pending[whole:].copy()
        linked = np.concatenate([self._last, codes])
        changed = linked[1:] ^ linked[:-1]
        for party, shift in enumerate(self._shifts.tolist()):
            self._changes[party] += int(np.count_nonzero(changed & np.uint16((1 << self._width) - 1 << shift)))
        self._last = linked[-1:].copy()

    def packed(self) -> bytes:
        return bytes(self._bytes) + self._packed(self._loose).tobytes()

    def sign_of_sorting(self, counts: Sequence[int]) -> str | None:
        """Sorting keeps the trials' counts, on which a claim rests, and destroys the randomness."""
        trials, cells = sum(counts), np.array(counts)
        for name, outcomes, changes in zip(variables(self._shape)[1], self._outcomes.T, self._changes, strict=True):
            totals = [int(cells[outcomes == outcome].sum()) for outcome in range(self._shape.outcomes)]
            expected = sum(Fraction(total * (trials - total), trials) for total in totals if total)
            if expected >= _LEAST_CHANGES and 10 * changes < expected:
                return (
                    f"the trials seem to be sorted: the outcome {name} changes {changes} times, where about "
                    f"{round(expected)} are expected; give them in the order in which they happened"
                )
        return None
