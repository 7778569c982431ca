"""What an extractor is fed: the outcomes as bits."""

import numpy as np
from numpy.typing import NDArray

from exact.models.shape import Shape, bits_of_a_trial, joint
from exact.models.trials import Cells

_PACKING_FACTOR = np.uint32(0x40100401)
"""Times four bytes of two bits each, it has all eight bits in its upper byte."""


class OutcomeBits:
    """Collects each trial's outcomes, party by party, with the most significant bit first."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._width = shape, (shape.outcomes - 1).bit_length()
        outcomes = np.array(joint(shape.outcomes, shape.parties) * shape.inputs)
        self._codes = (outcomes << self._width * np.arange(shape.parties)[::-1]).sum(axis=1).astype(np.uint16)
        self._bytes = bytearray()
        self._loose: Cells = np.zeros(0, np.uint16)

    def _packed(self, codes: Cells) -> NDArray[np.uint8]:
        size = bits_of_a_trial(self._shape)
        if size == 2 and len(codes) % 4 == 0:
            return np.asarray(codes.astype(np.uint8).view("<u4") * _PACKING_FACTOR >> 24, np.uint8)
        return np.packbits(codes[:, None] & (1 << np.arange(size, dtype=np.uint16)[::-1]))

    def add(self, cells: Cells) -> None:
        is_plain = self._shape.outcomes == 1 << self._width
        codes = cells & np.uint16(self._shape.outputs - 1) if is_plain else self._codes.take(cells)
        pending = np.concatenate([self._loose, codes])
        whole = len(pending) // 8 * 8
        self._bytes += self._packed(pending[:whole]).data
        self._loose = pending[whole:].copy()

    def packed(self) -> bytes:
        return bytes(self._bytes) + self._packed(self._loose).tobytes()
