"""CURBy's trial data: base64 of a zlib stream of records SA, SB, OA, OB."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from certificates.decoders import packed
from exact.errors import InputError
from exact.models.tables import Table, in_rows
from exact.models.trials import Cells
from exact.plausibility.order import Order

_ONE_EACH, _SETTING_BITS = np.uint32(0x0101), np.uint32(0xFEFE)
_PACKING_FACTOR = np.uint16(0x0201)
"""Times the bytes x and y, it has 2x + y in its upper byte."""


def _pairs(words: NDArray[np.uint32]) -> NDArray[np.uint8]:
    """One bit for each byte that is not 0 makes a record's cell number, so each byte here holds two trials."""
    return np.packbits(words.astype("<u4", copy=False).view(np.uint8))


def strict_cells(stream: Iterable[bytes]) -> Iterator[Cells]:
    """Every record as a cell number. One with another setting is an error."""
    done = 0
    for block in packed.words(stream):
        words = block - _ONE_EACH
        stray = words & _SETTING_BITS
        words = words[: int((stray != 0).argmax())] if stray.any() else words
        pairs = _pairs(words).astype(np.uint32)
        if len(words):
            yield (pairs >> 4 | (pairs & 15) << 16).astype("<u4", copy=False).view("<u2")[: len(words)]
        done += len(words)
        if len(words) < len(block):
            raise InputError(f"record {done + 1} has a setting other than 1 or 2; `pefcert audit` skips such records")


@dataclass(frozen=True)
class Tally:
    counts: Table[int]
    skipped: int
    """Records before the cut with a setting other than 1 or 2."""
    cut: int
    """Records after the cut."""
    disorder: str | None
    """What the order of the counted records shows to be wrong with their settings."""


class Outcomes:
    """Collects the extractor's input: Alice's and then Bob's outcome of each record, whatever its settings."""

    def __init__(self) -> None:
        self._packed, self._pending = bytearray(), np.zeros(0, np.uint8)
        self.are_bits = True

    def add(self, words: NDArray[np.uint32]) -> None:
        outcomes = np.concatenate([self._pending, (words >> 16).astype("<u2").view(np.uint8)])
        self.are_bits &= bool(outcomes.max(initial=0) <= 1)
        whole = len(outcomes) // 8 * 8
        self._packed += np.packbits(outcomes[:whole]).tobytes()
        self._pending = outcomes[whole:]

    def packed(self) -> bytes:
        return bytes(self._packed) + np.packbits(self._pending).tobytes()


def beacon_tally(stream: Iterable[bytes], stop: int, order: Order, outcomes: Outcomes | None = None) -> Tally:
    """Count as the beacon does: cut after `stop` records, and skip those with other settings."""
    quads = np.zeros(1 << 16, np.int64)
    skipped = cut = padding = 0
    for block in packed.words(stream):
        if outcomes:
            outcomes.add(block[:stop])
        words = block[:stop] - _ONE_EACH
        stop, cut = stop - len(words), cut + len(block) - len(words)
        if np.bitwise_or.reduce(words) & _SETTING_BITS:
            kept = words[words & _SETTING_BITS == 0]
            skipped, words = skipped + len(words) - len(kept), kept
        order.add_settings(words.astype(np.uint16) * _PACKING_FACTOR >> 8)
        if len(words) % 4:
            padding += -len(words) % 4
            words = np.concatenate([words, np.zeros(-len(words) % 4, np.uint32)])
        # Counting four trials at a time makes a quarter of the increments.
        found = np.bincount(_pairs(words).view(np.uint16))
        quads[: len(found)] += found
    by_place = quads.reshape(16, 16, 16, 16)
    counts = sum(np.moveaxis(by_place, place, 0).reshape(16, -1).sum(axis=1) for place in range(4))
    return Tally(in_rows((counts - padding * (np.arange(16) == 0)).tolist(), 4), skipped, cut, order.fault())
