"""One download, with a time-out, bounded retries and size limits. No redirect is followed."""

import hashlib
import os
import ssl
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from urllib.parse import unquote, urlsplit

import urllib3
from urllib3.exceptions import HTTPError

from certificates import limits
from certificates.beacon.batch import Halt
from certificates.files.output import write_atomically
from certificates.files.streams import BLOCK, inflated, tapped, unpacked
from exact.errors import InputError, LimitError, PefcertError, argument, quoted

_ATTEMPTS = 3
_NOT_FOUND = (404, 410)
_FORBIDDEN = (401, 403)


@dataclass(frozen=True)
class Expected:
    """Tests of a downloaded file: whether it is the signed one, and if not whether it is at least of the right kind."""

    is_signed: Callable[[str], bool]
    is_well_formed: Callable[[str], bool]


class _Failed(Exception):
    """One attempt has failed. `pause` is set if the server asked for one, and `digest` if a whole body came."""

    def __init__(self, cause: str, *, pause: float | None = None, digest: bytes | None = None) -> None:
        super().__init__(cause)
        self.pause, self.digest = pause, digest


def _pause_file(path: str) -> str:
    """All processes that share a cache see it, so one request to wait holds back a whole batch."""
    return os.path.join(os.path.dirname(path), "pause-until")


def _await_pause(path: str) -> None:
    with suppress(OSError, ValueError), open(_pause_file(path)) as file:
        left = float(file.read(40)) - time.time()
        if 0 < left <= limits.DOWNLOAD_SECONDS:
            time.sleep(left)


def _pause(path: str, seconds: float) -> None:
    until = str(time.time() + seconds)
    write_atomically(_pause_file(path), [until.encode()])
    time.sleep(seconds)
    with suppress(OSError):
        with open(_pause_file(path)) as file:
            is_ours = file.read(40) == until
        if is_ours:
            os.unlink(_pause_file(path))


def _asked_pause(response: urllib3.BaseHTTPResponse) -> float | None:
    """Seconds, or 0 if the server only says that there are too many requests."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return int(asked[:9])
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(asked)
        return min(max(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time(), 0), 10**9)
    return 0 if response.status == 429 else None


def _halt(seconds: float) -> Halt:
    if not seconds:
        return Halt("the server says that there are too many requests; go on in an hour, with fewer jobs")
    moment = datetime.now(UTC) + timedelta(seconds=seconds + 60)
    return Halt(f"the server asks for a pause of {seconds:.0f} seconds; go on after {moment:%Y-%m-%d %H:%M} UTC")


def _pool(url: str) -> urllib3.PoolManager:
    parts = urlsplit(url)
    proxy = None if urllib.request.proxy_bypass(parts.netloc) else urllib.request.getproxies().get(parts.scheme)
    if proxy is None:
        return urllib3.PoolManager()
    address = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
    headers = urllib3.make_headers(proxy_basic_auth=address.auth and unquote(address.auth))
    return urllib3.ProxyManager(address.url, proxy_headers=headers)


def _too_slow() -> LimitError:
    return LimitError(f"the download is past the limit of {limits.DOWNLOAD_SECONDS} seconds")


def _response(pool: urllib3.PoolManager, url: str, timeout: float) -> urllib3.BaseHTTPResponse:
    """The time-out is for each read, so headers that trickle in are awaited on a thread that can be left behind."""
    answer: Future[urllib3.BaseHTTPResponse] = Future()

    def ask() -> None:
        try:
            response = pool.request("GET", url, retries=False, timeout=timeout, redirect=False, preload_content=False)
        except Exception as error:
            answer.set_exception(error)
        else:
            answer.set_result(response)

    threading.Thread(target=ask, daemon=True).start()
    if not wait([answer], limits.DOWNLOAD_SECONDS).done:
        answer.add_done_callback(lambda late: None if late.exception() else late.result().close())
        raise _too_slow()
    return answer.result()


def _within(pieces: Iterator[bytes], most: int, deadline: float) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > most:
            raise LimitError(f"the answer is past the limit of {most >> 20} MiB")
        if time.monotonic() > deadline:
            raise _too_slow()
        yield piece


def _body(response: urllib3.BaseHTTPResponse, most: int, deadline: float) -> Iterator[bytes]:
    """The body as the beacon made it. A cache on the way may compress it unasked, and is not relied on to say so."""
    encoding = response.headers.get("Content-Encoding", "").lower()
    if encoding not in ("", "identity", "gzip", "x-gzip", "zstd", "deflate"):
        raise PefcertError(
            f"the answer has the encoding {quoted(encoding)}, which was not asked for and cannot be read"
        )
    if (response.length_remaining or 0) > most:
        raise LimitError(f"the answer is past the limit of {most >> 20} MiB")
    sent = _within(iter(lambda: response.read1(BLOCK, decode_content=False), b""), most, deadline)
    try:
        yield from _within(inflated(sent, gzip=False) if encoding == "deflate" else unpacked(sent), most, deadline)
    except LimitError:
        raise
    except InputError as error:
        raise _Failed(str(error)) from None


def _attempt(pool: urllib3.PoolManager, url: str, path: str, most: int, timeout: float) -> bytes | None:
    """Write the body to `path`, and give its hash. None if the server has no such file."""
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    with closing(_response(pool, url, timeout)) as response:
        answered = f"the server answered {response.status}"
        if response.status in _NOT_FOUND:
            return None
        if response.status in _FORBIDDEN:
            raise Halt(
                f"{answered}, which forbids the request; check {argument('url')}, and go on once its operator allows it"
            )
        if response.status in (408, 429) or response.status >= 500:
            raise _Failed(answered, pause=_asked_pause(response))
        if response.status != 200:
            raise PefcertError(f"{answered}; check {argument('url')} and the round number")
        digest = hashlib.sha256()
        write_atomically(path, tapped(_body(response, most, deadline), digest.update))
        return digest.digest()


def _require_no_bad_certificate(error: BaseException | None) -> None:
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            raise Halt(
                f"the server's TLS certificate is not trusted ({error.verify_message}), and waiting will not help; "
                f"check {argument('url')}, this computer's clock, and the certificates that it trusts"
            )
        error = error.__cause__ or error.__context__


def _attempts(url: str, path: str, most: int, timeout: float, expected: Expected) -> bool:
    failures: list[_Failed] = []
    with _pool(url) as pool:
        for attempt in range(1, _ATTEMPTS + 1):
            _await_pause(path)
            try:
                digest = _attempt(pool, url, path, most, timeout)
                if digest is None or expected.is_signed(path):
                    return digest is not None
                raise _Failed("the answer does not have its signed hash", digest=digest)
            except HTTPError as error:
                _require_no_bad_certificate(error)
                failures.append(_Failed(str(error)))
            except _Failed as failure:
                failures.append(failure)
            pause = failures[-1].pause
            if pause is not None and (pause > limits.DOWNLOAD_SECONDS or attempt == _ATTEMPTS):
                raise _halt(pause)
            if pause is not None:
                _pause(path, pause or attempt)
            elif attempt < _ATTEMPTS:
                time.sleep(attempt / 4)
    digests = {failure.digest for failure in failures}
    if digests != {None} and len(digests) == 1 and expected.is_well_formed(path):
        # The server really holds this file, so it is for the audit to fail it.
        return True
    if digests != {None}:
        with suppress(OSError):
            os.unlink(path)
        raise PefcertError(f"the answers of {_ATTEMPTS} attempts were empty, malformed or not alike; try again later")
    raise PefcertError(f"no answer in {_ATTEMPTS} attempts ({failures[-1]}); try again later")


def download(url: str, path: str, most: int, timeout: float, expected: Expected) -> bool:
    """Write the answer to `path`. False if the server has no such file."""
    try:
        return _attempts(url, path, most, timeout, expected)
    except HTTPError as error:
        raise PefcertError(f"{url}: {error}") from None
    except PefcertError as error:
        raise type(error)(f"{url}: {error}") from None
