"""What an extractor is fed: the outcomes as bits, and a seed. Each is tested for faults that can be seen in it."""

from fractions import Fraction

import numpy as np

from exact.models.shape import Shape, joint, variables
from exact.models.trials import Cells
from exact.plausibility.laplace import log2_laplace

_SURPRISE_BITS = 64
_LEAST_CHANGES = 100


def bits_of_a_trial(shape: Shape) -> int:
    return shape.parties * (shape.outcomes - 1).bit_length()


class OutcomeBits:
    """Collects each trial's outcomes, party by party, with the most significant bit first."""

    def __init__(self, shape: Shape) -> None:
        self._shape, width = shape, (shape.outcomes - 1).bit_length()
        outcomes = np.array(joint(shape.outcomes, shape.parties) * shape.inputs, np.uint16)
        self._outcomes = np.ascontiguousarray(outcomes.T)
        self._bits = (outcomes[:, :, None] >> np.arange(width)[::-1] & 1).astype(np.uint8).reshape(shape.cells, -1)
        self._bytes, self._loose = bytearray(), np.zeros(0, np.uint8)
        self._last: Cells = np.zeros(0, np.uint16)
        self._changes, self._counts = [0] * shape.parties, np.zeros(shape.cells, np.int64)

    def add(self, cells: Cells) -> None:
        bits = np.concatenate([self._loose, self._bits.take(cells, axis=0).ravel()])
        whole = len(bits) // 8 * 8
        self._bytes += np.packbits(bits[:whole]).tobytes()
        self._loose = bits[whole:]
        self._counts += np.bincount(cells, minlength=self._shape.cells)
        linked = np.concatenate([self._last, cells])
        for party, outcomes in enumerate(self._outcomes):
            self._changes[party] += int(np.count_nonzero(np.diff(outcomes.take(linked))))
        self._last = linked[-1:]

    def packed(self) -> bytes:
        return bytes(self._bytes) + np.packbits(self._loose).tobytes()

    def sign_of_sorting(self) -> str | None:
        """Sorting keeps the counts, on which the certificate rests, and destroys the randomness."""
        trials = int(self._counts.sum())
        for name, outcomes, changes in zip(variables(self._shape)[1], self._outcomes, self._changes, strict=True):
            totals = [int(self._counts[outcomes == outcome].sum()) for outcome in range(self._shape.outcomes)]
            expected = sum(Fraction(total * (trials - total), trials) for total in totals if total)
            if expected >= _LEAST_CHANGES and 10 * changes < expected:
                return (
                    f"the trials seem to be sorted: the outcome {name} changes {changes} times, where about "
                    f"{round(expected)} are expected; give them in the order in which they happened"
                )
        return None


def is_lopsided(seed: bytes) -> bool:
    """Whether the frequencies of its bytes rule out a uniform seed, but for a chance of 2^-64 (extraction.md)."""
    values = np.frombuffer(seed, np.uint8)
    counts = np.zeros(256, np.int64)
    for start in range(0, len(values), 1 << 20):
        counts += np.bincount(values[start : start + (1 << 20)], minlength=256)
    return log2_laplace([counts.tolist()]).lower + 8 * len(seed) > _SURPRISE_BITS
