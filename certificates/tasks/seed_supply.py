"""The seed of a run that may be resumed: no byte is taken before it is needed, and none is used twice."""

import hashlib
from collections.abc import Callable, Sequence

from certificates.readers.seeds import Seed
from exact.errors import InputError
from exact.extractors.seeds import SeedTest
from exact.generation.blocks import Entry
from exact.generation.replay import require_recorded_seed


class SeedSupply:
    """Hands a run the next bytes of its seed.

    A pipe that is given to a resumed run may start again with the bytes of the `earlier` blocks, or go on with new
    ones. `starts` tells the two apart: for the first bytes of each start's seed, it has the block that took them.
    If the seed `must_be_new`, bytes that were drawn before a block's end are thrown away.
    """

    def __init__(
        self,
        seed: Seed,
        earlier: Sequence[Entry],
        starts: dict[str, int],
        notify: Callable[[str], object],
        *,
        must_be_new: bool,
    ) -> None:
        self._seed, self._starts, self._notify, self._must_be_new = seed, starts, notify, must_be_new
        self._earlier = {number: entry for number, entry in enumerate(earlier, 1) if entry.bits}
        self._is_first = True
        # A start that recorded no block has used nothing.
        for stale in [start for start, number in starts.items() if number not in self._earlier]:
            del starts[stale]

    def _asked(self, size: int) -> bytes:
        if self._seed.is_live:
            self._notify(f"block ended, needs {size} bytes of seed")
        return self._seed.read(size)

    def _starts_again(self, piece: bytes, start: str) -> bool:
        """Whether these first bytes, which have been put back, are those of the first recorded block."""
        number, entry = next(iter(self._earlier.items()))
        if self._starts.get(start, number) != number:
            raise InputError(f"{self._seed.name}: block {self._starts[start]} has used these bytes; give new ones")
        if number in self._starts.values():
            return start in self._starts
        # No note says how that seed began, so its whole hash must tell.
        self._seed.read(len(piece))
        piece += self._asked(entry.seed_bytes - len(piece)) if entry.seed_bytes > len(piece) else b""
        self._seed.put_back(piece)
        return hashlib.sha256(piece[: entry.seed_bytes]).hexdigest() == entry.seed_sha256

    def read(self, size: int, number: int, test: SeedTest) -> bytes:
        """The bytes for that block, or fewer if the seed ends."""
        if self._must_be_new:
            self._seed.discard_waiting()
        piece = self._asked(size)
        if not self._is_first or len(piece) < size:
            return piece
        self._is_first, start = False, hashlib.sha256(piece[:16]).hexdigest()
        if self._earlier and self._seed.is_pipe:
            self._seed.put_back(piece)
            if self._starts_again(piece, start):
                for own, entry in self._earlier.items():
                    require_recorded_seed(entry, own, self._seed.read(entry.seed_bytes), test)
            piece = self._seed.read(size)
        self._starts[hashlib.sha256(piece[:16]).hexdigest()] = number
        return piece
