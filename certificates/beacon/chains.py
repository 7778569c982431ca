"""The records at hand of the beacon's other chains, and walks back along them."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from certificates import limits
from certificates.beacon.pulses import Record, staged
from certificates.beacon.trust import BELL_CHAIN, SEED_CHAIN, Trust, shipped_keys
from certificates.files.documents import parse_json
from certificates.files.streams import Path, blocks, name_of, peek, unpacked
from certificates.files.text import narrowed, whole_text
from exact.errors import InputError

Find = Callable[[str], Record | None]


@lru_cache(maxsize=4096)
def _records_in(path: str, *version: int) -> tuple[Record, ...]:
    """`version` tells a changed file from the one in the cache. A file of another kind has no records."""
    try:
        head, stream = peek(narrowed(unpacked(blocks(path))), 64)
        document = parse_json(whole_text(stream, limits.ROUND_BYTES)) if head.lstrip()[:1] in (b"{", b"[") else []
    except InputError:
        return ()
    records = map(Record, document if isinstance(document, list) else [document])
    return tuple(record for record in records if isinstance(record.cid, str))


def files_under(paths: Iterable[Path]) -> Iterator[str]:
    for path in map(str, paths):
        if not os.path.exists(path):
            raise InputError(f"{name_of(path)}: there is no such file or folder of pulses; check the path")
        inside = (os.path.join(folder, name) for folder, _, names in os.walk(path) for name in sorted(names))
        yield from filter(os.path.isfile, inside) if os.path.isdir(path) else [path]


class Library:
    """Pulses and chain records by the identifier that each claims."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._files = list(files_under(paths))

    @cached_property
    def _claims(self) -> dict[str, list[Record]]:
        claims: dict[str, list[Record]] = {}
        for path in self._files:
            status = os.stat(path)
            for record in _records_in(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns):
                claims.setdefault(record.cid, []).append(record)
        return claims

    def find(self, cid: str) -> Record | None:
        """An intact copy if there is one, and otherwise a damaged one."""
        copies = self._claims.get(cid, [])
        return max(copies, key=Record.is_intact) if len(copies) > 1 else next(iter(copies), None)

    def key(self, chain: str, record: Record | None = None) -> Any:
        """A chain's key, from its record or from those that are shipped. None if neither is at hand."""
        record = record or self.find(chain)
        if record is None:
            return shipped_keys().get(chain)
        if record.cid != chain or not record.is_intact():
            raise BrokenChain("the chain record does not hash to the trusted identifier")
        return record.content("key")


class BrokenChain(Exception):
    """A record that is at hand is not what it claims to be."""


@dataclass(frozen=True)
class Walk:
    """Consecutive pulses, oldest first. Unless it is `whole`, it stopped at the limit, or for want of `missing`."""

    pulses: list[Record]
    whole: bool
    missing: str | None = None


def _walk(newest: str, is_first: Callable[[Record], bool], find: Find) -> Walk:
    pulses, wanted = list[Record](), newest
    while len(pulses) < limits.WALK_PULSES and isinstance(wanted, str):
        if (pulse := find(wanted)) is None:
            return Walk(pulses, False, wanted)
        pulses.insert(0, pulse)
        if is_first(pulse):
            return Walk(pulses, True)
        wanted = pulse.content("links", 0, "/")
    return Walk(pulses, False)


def seed_walk(pulses: list[Record], trust: Trust, find: Find) -> Walk | None:
    """Walk the seed chain, from the pulse that the precommit cites to the one that the round's last pulse cites."""
    chain, precommit = trust.seed_chain or SEED_CHAIN, staged(pulses, "precommit")
    last = staged(pulses, "randomness") or staged(pulses, "error")
    newest = last and last.cited(chain)
    if precommit is None or not newest:
        return None
    return _walk(newest, lambda pulse: pulse.cid == precommit.cited(chain), find)


def bell_walk(pulses: list[Record], trust: Trust, find: Find) -> Walk | None:
    """Walk the Bell chain, from its result for this request to its pulse that the precommit cites."""
    precommit = staged(pulses, "precommit")
    newest = precommit and precommit.cited(trust.bell_chain or BELL_CHAIN)

    def is_result(pulse: Record) -> bool:
        return (
            pulse.content("payload", "dataHash") is not None and pulse.content("payload", "ref", "/") == pulses[0].cid
        )

    return _walk(newest, is_result, find) if newest else None


def require_genuine(walk: Walk, chain: str, key: Any, name: str) -> None:
    """Each pulse hashes to its identifier, is of the chain, is signed, and has the index after the one before."""
    for place, pulse in enumerate(walk.pulses):
        index, which = pulse.content("index"), f"the {name} chain's pulse {pulse.cid[:24]}..."
        if not pulse.is_intact():
            raise BrokenChain(f"{which} does not hash to its identifier")
        if pulse.content("chain", "/") != chain or not pulse.is_signed_by(key):
            raise BrokenChain(f"{which} is not signed by that chain's key")
        if type(index) is not int or index != walk.pulses[0].content("index") + place:
            raise BrokenChain(f"{which} does not have the index after that of the pulse before it")
