"""The seed of a run that may be resumed: no byte is taken before it is needed, and none is used twice."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from certificates.readers.seeds import Seed
from certificates.tasks.kept_seed import KeptSeed, LastSeed
from certificates.tasks.log_file import LogFile
from exact.errors import InputError, argument
from exact.generation.blocks import Entry


def _start_of(piece: bytes) -> str:
    return hashlib.sha256(piece[:16]).hexdigest()


class SeedSupply(ABC):
    """Hands a run the next bytes of its seed, and has them `kept` if that is asked for.

    If the seed `must_be_new`, bytes that were drawn before a block's end are thrown away.
    """

    def __init__(self, seed: Seed, notify: Callable[[str], object], last: LastSeed | None, offset: int) -> None:
        self.seed, self._notify, self.last, self.offset = seed, notify, last, offset
        self.must_be_new, self._is_first = False, True
        self.kept: KeptSeed | None = None

    def _asked(self, size: int) -> bytes:
        if self.seed.is_live:
            self._notify(f"block ended, needs {size} bytes of seed")
        return self.seed.read(size)

    def _pass_used(self) -> None:
        """Go on to the first unused byte of a seed that starts with those of the recorded blocks."""
        if self.last and self.seed.position <= self.last.offset:
            self.seed.skip_to(self.last.offset)
            if not self.last.is_hash_of(self.seed.read(self.last.size)):
                raise InputError(
                    f"{self.seed.name}: this is not the seed of the recorded blocks; add to the end of that one"
                )
        self.seed.skip_to(self.offset)

    @abstractmethod
    def _first(self, piece: bytes, number: int) -> bytes:
        """This start's first bytes. A pipe may begin again with those of earlier blocks, or go on with new ones."""

    def read(self, size: int, number: int) -> bytes:
        """The bytes for that block, or fewer if the seed ends."""
        if self.must_be_new:
            self.seed.discard_waiting()
        piece = self._asked(size)
        if self._is_first and len(piece) == size:
            self._is_first, piece = False, self._first(piece, number)
        if self.kept and len(piece) == size:
            self.kept.add(piece)
        return piece


class ReceiptSeed(SeedSupply):
    """`starts` has, for the first bytes of each start's seed, the block that took them."""

    def __init__(
        self, seed: Seed, notify: Callable[[str], object], earlier: Sequence[Entry], starts: dict[str, int]
    ) -> None:
        self._earlier, self._starts = {number: entry for number, entry in enumerate(earlier, 1) if entry.bits}, starts
        used = [LastSeed(own.seed_offset, own.seed_bytes, str(own.seed_sha256)) for own in self._earlier.values()]
        super().__init__(seed, notify, used[-1] if used else None, sum(own.size for own in used))
        # A start that recorded no block has used nothing.
        for stale in [start for start, number in starts.items() if number not in self._earlier]:
            del starts[stale]

    def _starts_again(self, piece: bytes) -> bool:
        """Whether these first bytes, which have been put back, are those of the first recorded block."""
        (number, entry), start = next(iter(self._earlier.items())), _start_of(piece)
        if self._starts.get(start, number) != number:
            raise InputError(f"{self.seed.name}: block {self._starts[start]} has used these bytes; give new ones")
        if number in self._starts.values():
            return start in self._starts
        # No note says how that seed began, so its whole hash must tell.
        self.seed.read(len(piece))
        piece += self._asked(entry.seed_bytes - len(piece)) if entry.seed_bytes > len(piece) else b""
        self.seed.put_back(piece)
        return hashlib.sha256(piece[: entry.seed_bytes]).hexdigest() == entry.seed_sha256

    def _first(self, piece: bytes, number: int) -> bytes:
        if self._earlier and self.seed.is_pipe:
            self.seed.put_back(piece)
            if self._starts_again(piece):
                self._pass_used()
            piece = self.seed.read(len(piece))
        self._starts[_start_of(piece)] = number
        return piece


class LogSeed(SeedSupply):
    """The log knows how the seed of its first start began, and those of its last ones."""

    def __init__(self, seed: Seed, notify: Callable[[str], object], log: LogFile, *, is_shared: bool) -> None:
        last = log.tally.seed and LastSeed(log.tally.seed["offset"], log.tally.seed["bytes"], log.tally.seed["sha256"])
        super().__init__(seed, notify, last or None, log.seed_offset)
        self._log, self._is_shared = log, is_shared

    def _shared(self, size: int, number: int) -> bytes:
        """The first bytes of this start, which must be those that the earlier blocks have shared."""
        held = self.kept.shared if self.kept else b""
        piece = held or super().read(max(size, self.last.size if self.last else 0), number)
        if self.last and not self.last.is_hash_of(piece[: self.last.size]):
            raise InputError(
                f"{self.seed.name}: the blocks of this log share another seed; give that one, or the file of "
                f"{argument('keep_seed')}"
            )
        return piece + (super().read(size - len(piece), number) if held and len(piece) < size else b"")

    def _first(self, piece: bytes, number: int) -> bytes:
        starts = self._log.tally.seed_starts
        if self.seed.is_pipe and not self._is_shared and [_start_of(piece)[:16]] == starts[:1]:
            self.seed.put_back(piece)
            self._pass_used()
            piece = self.seed.read(len(piece))
        self._log.seed_start = _start_of(piece)[:16]
        return piece

    def read(self, size: int, number: int) -> bytes:
        """For a shared seed, the first call may give more, which belong to it."""
        if self._is_shared:
            is_first, self._is_first = self._is_first, False
            return self._shared(size, number) if is_first and self.seed.position == 0 else super().read(size, number)
        if self._is_first and not self.seed.is_live:
            self._pass_used()
        piece = super().read(size, number)
        if (
            _start_of(piece)[:16] in self._log.tally.seed_starts
            or hashlib.sha256(piece).hexdigest() in self._log.recent_seeds
        ):
            raise InputError(f"{self.seed.name}: an earlier block has used these bytes; give new ones")
        return piece
