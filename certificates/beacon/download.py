"""Fetch a round's files into a cache, with time-outs, bounded retries and size limits."""

import hashlib
import os
import re
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import suppress
from http.client import HTTPException, HTTPResponse, IncompleteRead
from typing import Any
from urllib.error import HTTPError

from certificates import limits
from certificates.beacon.audit import RoundFiles
from certificates.beacon.pulses import PINNED_CHAIN, Record, broken_link, pulses_of
from certificates.files.documents import read_json
from certificates.files.output import cache_folder, make_folder, write_atomically
from certificates.files.streams import BLOCK, Path, blocks
from exact.errors import InputError, LimitError, PefcertError, located, quoted

BEACON_URL = "https://random.colorado.edu/api"
_ATTEMPTS = 3


class _Transient(Exception):
    """A failure that another attempt may not meet."""


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """Nothing is fetched from a place that the user did not name."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


def _body(url: str, most: int, timeout: float) -> Iterator[bytes]:
    deadline, size = time.monotonic() + limits.DOWNLOAD_SECONDS, 0
    try:
        response: HTTPResponse
        with urllib.request.build_opener(_NoRedirect).open(url, timeout=timeout) as response:
            announced = response.length or 0
            while announced <= most and size <= most and (block := response.read1(BLOCK)):
                size += len(block)
                if time.monotonic() > deadline:
                    raise LimitError(f"{url}: the download is past the limit of {limits.DOWNLOAD_SECONDS} seconds")
                yield block
            if max(announced, size) > most:
                raise LimitError(f"{url}: the answer is past the limit of {most >> 20} MiB")
            if size < announced:
                raise IncompleteRead(b"", announced - size)
    except HTTPError as error:
        error.close()
        if error.code < 500 and error.code != 429:
            raise PefcertError(f"{url}: the server answered {error.code}; check --url and the round number") from None
        raise _Transient(f"the server answered {error.code}") from None
    except (OSError, HTTPException) as error:
        raise _Transient(str(getattr(error, "reason", error))) from None


def _fetch(url: str, path: str, most: int, timeout: float, usable: Callable[[str], bool]) -> str:
    """Download unless the cache holds a usable copy."""
    with suppress(InputError):
        if usable(path):
            return path
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt / 2)
        try:
            write_atomically(path, _body(url, most, timeout))
        except _Transient as error:
            failure = error
        else:
            return path
    raise PefcertError(f"{url}: no answer in {_ATTEMPTS} attempts ({failure}); try again later")


def _pulses(path: str) -> list[Record]:
    document = read_json(path, limits.ROUND_BYTES)
    if not isinstance(document, list):
        raise InputError("the answer is not a list of pulses; check --url")
    return pulses_of(document)


def _hashes_to(expected: Any) -> Callable[[str], bool]:
    def usable(path: str) -> bool:
        digest = hashlib.sha3_512()
        for block in blocks(path):
            digest.update(block)
        return bool(digest.hexdigest() == expected)

    return usable


def fetch_round(
    number: int,
    *,
    url: str = BEACON_URL,
    cache: Path | None = None,
    trust_chain: str = PINNED_CHAIN,
    timeout: float = 30,
) -> RoundFiles:
    """Download what the beacon has of a round. Unfinished rounds and damaged copies are fetched again."""
    url = url.rstrip("/")
    if not re.fullmatch(r"https?://[!-~]+", url) or not re.fullmatch("b[a-z2-7]{1,200}", trust_chain):
        raise InputError(f"{quoted(url)} must be an http or https address, and the chain a base32 identifier")
    if not (type(number) is int and number >= 0 and 0 < timeout <= limits.DOWNLOAD_SECONDS):
        raise InputError(
            f"the round must be a whole number, and the time-out from 0 to {limits.DOWNLOAD_SECONDS} seconds"
        )
    folder = os.path.join(cache or cache_folder("rounds"), hashlib.sha256(url.encode()).hexdigest()[:16])
    make_folder(folder)
    route, stem = f"{url}/curbyq/round/{number}", os.path.join(folder, f"round-{number}")

    def is_final(path: str) -> bool:
        pulses = _pulses(path)
        whole = not broken_link(pulses) and all(
            p.is_intact() and p.content("payload", "round") == number for p in pulses
        )
        return whole and pulses[-1].content("payload", "stage") in ("randomness", "error")

    def is_chain(path: str) -> bool:
        record = Record(read_json(path, limits.ROUND_BYTES))
        return record.cid == trust_chain and record.is_intact()

    round_path = _fetch(route, f"{stem}.json", limits.ROUND_BYTES, timeout, is_final)
    with located(route):
        pulses = _pulses(round_path)
        if not pulses:
            raise InputError("the round has no pulses, so it does not exist yet")
    chain = _fetch(
        f"{url}/chains/{trust_chain}",
        os.path.join(folder, f"chain-{trust_chain}.json"),
        limits.ROUND_BYTES,
        timeout,
        is_chain,
    )
    last, params, data = pulses[-1], None, None
    if last.content("payload", "stage") == "randomness":
        params = _fetch(
            f"{route}/params",
            f"{stem}-params.json",
            limits.ROUND_BYTES,
            timeout,
            _hashes_to(last.content("payload", "paramsHash")),
        )
        data = _fetch(
            f"{route}/data",
            f"{stem}-data.txt",
            limits.DOWNLOAD_BYTES,
            timeout,
            _hashes_to(last.content("payload", "dataHash")),
        )
    return RoundFiles(round_path, data, params, chain, number)
