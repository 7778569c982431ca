"""Fetch a round's files, and its pulses on the other chains, into a cache.

An answer without its signed hash uses up one of three attempts. If all three give the same well-formed file, the audit
fails it. Answers that are empty, malformed or not alike are an error of the download. A cached file is used only if it
has its signed hash, and an unfinished round is asked for again.
"""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from certificates import limits
from certificates.beacon.chains import Find, bell_walk, seed_walk
from certificates.beacon.checks import signed_data_hash
from certificates.beacon.pulses import Record, broken_link, pulses_of
from certificates.beacon.rounds import RoundFiles
from certificates.beacon.transfer import Expected, download
from certificates.beacon.trust import BELL_CHAIN, IDENTIFIER, PINNED_CHAIN, SEED_CHAIN, Trust, shipped_keys
from certificates.decoders import packed
from certificates.files.documents import read_json
from certificates.files.output import cache_folder, make_folder, write_atomically
from certificates.files.streams import Path, blocks
from certificates.readers.curby_documents import beacon_parameters
from exact.errors import InputError, PefcertError, argument, located, quoted

BEACON_URL = "https://random.colorado.edu/api"


def _pulses(path: str) -> list[Record]:
    document = read_json(path, limits.ROUND_BYTES)
    if not isinstance(document, list):
        raise InputError(f"the answer is not a list of pulses; check {argument('url')}")
    if not document:
        raise InputError("the round has no pulses, so it does not exist yet")
    return pulses_of(document)


def _hashes_to(expected: Any) -> Callable[[str], bool]:
    def usable(path: str) -> bool:
        digest = hashlib.sha3_512()
        for block in blocks(path):
            digest.update(block)
        return bool(digest.hexdigest() == expected)

    return usable


def _passes(test: Callable[[str], bool], otherwise: bool = False) -> Callable[[str], bool]:
    """The same test, which gives `otherwise` for a file that it cannot read."""

    def safely(path: str) -> bool:
        try:
            return test(path)
        except InputError:
            return otherwise

    return safely


def _holds_records(path: str) -> bool:
    return sum(map(len, packed.words(blocks(path)))) > 0


def _holds_parameters(path: str) -> bool:
    return beacon_parameters(read_json(path, limits.ROUND_BYTES)) is not None


def _is_undamaged(path: str) -> bool:
    """Each record in it hashes to the identifier that it claims."""
    document = read_json(path, limits.ROUND_BYTES)
    records = map(Record, document if isinstance(document, list) else [document])
    return all(record.is_intact() for record in records if record.cid)


_RECORDS = Expected(_passes(_is_undamaged, otherwise=True), lambda _: True)
"""An answer that holds no record at all is dealt with by whoever asked for it."""


class _Server:
    """A beacon, and its folder in the cache."""

    def __init__(self, url: str, cache: Path | None, timeout: float) -> None:
        self._url, self._timeout = url, timeout
        self._folder = os.path.join(cache or cache_folder("rounds"), hashlib.sha256(url.encode()).hexdigest()[:16])
        make_folder(self._folder)

    def fetch(
        self,
        route: str,
        name: str,
        usable: Callable[[str], bool],
        expected: Expected = _RECORDS,
        most: int | None = None,
    ) -> str | None:
        """Download unless the cache holds a usable copy. None if the server lacks the file."""
        path = os.path.join(self._folder, name)
        if _passes(usable)(path):
            return path
        return path if download(self._url + route, path, most or limits.ROUND_BYTES, self._timeout, expected) else None

    def signed(
        self, route: str, name: str, digest: Any, is_well_formed: Callable[[str], bool], most: int | None = None
    ) -> str | None:
        """A file whose hash a pulse signs."""
        return self.fetch(route, name, _hashes_to(digest), Expected(_hashes_to(digest), _passes(is_well_formed)), most)

    def round(self, number: int | str) -> tuple[int, str, list[Record]]:
        """Its number, its file and its pulses. An unfinished round is asked for again."""

        def is_final(path: str) -> bool:
            pulses = _pulses(path)
            genuine = all(pulse.is_intact() and pulse.content("payload", "round") == number for pulse in pulses)
            return (
                genuine
                and not broken_link(pulses)
                and pulses[-1].content("payload", "stage") in ("randomness", "error")
            )

        route = f"/curbyq/round/{number}"
        if (path := self.fetch(route, f"round-{number}.json", is_final)) is None:
            raise PefcertError(
                f"{self._url}{route}: the server answered 404; check {argument('url')} and the round number"
            )
        with located(self._url + route):
            pulses = _pulses(path)
            if isinstance(number, int):
                return number, path, pulses
            stated = pulses[0].content("payload", "round")
            if type(stated) is not int or not 0 <= stated < 10**12:
                raise InputError("the latest round has no number")
        write_atomically(own := os.path.join(self._folder, f"round-{stated}.json"), blocks(path))
        return stated, own, pulses

    def record(self, route: str, cid: str) -> tuple[str, Record] | None:
        """A pulse or a chain record. An answer that does not claim that identifier counts as none."""

        def read(path: str) -> Record:
            return Record(read_json(path, limits.ROUND_BYTES))

        def is_intact(path: str) -> bool:
            return (record := read(path)).cid == cid and record.is_intact()

        name = f"{'pulse' if '/pulses/' in route else 'chain'}-{cid}.json"
        path = self.fetch(route, name, is_intact) if IDENTIFIER.fullmatch(cid) else None
        with suppress(InputError):
            if path and (record := read(path)).cid == cid:
                return path, record
        return None

    def chain(self, cid: str) -> str | None:
        found = None if cid in shipped_keys() else self.record(f"/chains/{cid}", cid)
        return found and found[0]


def _other_chains(server: _Server, pulses: list[Record], trust: Trust) -> list[str]:
    paths: list[str | None] = []

    def finder(chain: str) -> Find:
        def find(cid: str) -> Record | None:
            found = server.record(f"/chains/{chain}/pulses/{cid}", cid)
            paths.append(found and found[0])
            return found and found[1]

        return find

    for walk, chain in ((seed_walk, trust.seed_chain or SEED_CHAIN), (bell_walk, trust.bell_chain or BELL_CHAIN)):
        if walk(pulses, trust, finder(chain)):
            paths.append(server.chain(chain))
    return [path for path in paths if path]


def fetch_round(
    number: int | Literal["latest"],
    *,
    url: str = BEACON_URL,
    cache: Path | None = None,
    trust_chain: str = PINNED_CHAIN,
    trust: Trust | None = None,
    timeout: float = 30,
    discard_data: bool = False,
) -> RoundFiles:
    """Download what the beacon has of a round. A file that it lacks is None, and a damaged copy is fetched again.

    With `discard_data`, the audit of these files deletes the trial data from the cache.
    """
    url = url.rstrip("/")
    if not re.fullmatch(r"https?://[!-~]+", url) or not IDENTIFIER.fullmatch(trust_chain):
        raise InputError(f"{quoted(url)} must be an http or https address, and the chain a base32 identifier")
    if not ((number == "latest" or (type(number) is int and number >= 0)) and 0 < timeout <= limits.DOWNLOAD_SECONDS):
        raise InputError(
            f"the round must be a whole number or latest, and the time-out from 0 to {limits.DOWNLOAD_SECONDS} seconds"
        )
    server = _Server(url, cache, timeout)
    number, path, pulses = server.round(number)
    route, last, chain = f"/curbyq/round/{number}", pulses[-1], server.chain(trust_chain)
    stage, data_hash, params, data = last.content("payload", "stage"), signed_data_hash(pulses), None, None
    if stage == "randomness":
        params_hash = last.content("payload", "paramsHash")
        params = server.signed(f"{route}/params", f"round-{number}-params.json", params_hash, _holds_parameters)
    if stage == "randomness" or (stage == "error" and data_hash is not None):
        data = server.signed(
            f"{route}/data", f"round-{number}-data.txt", data_hash, _holds_records, limits.DOWNLOAD_BYTES
        )
    others = _other_chains(server, pulses, trust or Trust())
    return RoundFiles(path, data, params, chain, number, tuple(others), discard_data)
