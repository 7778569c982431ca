"""One download, with a time-out, bounded retries and size limits. No redirect is followed."""

import time
import urllib.request
from collections.abc import Iterator
from contextlib import closing
from urllib.parse import unquote, urlsplit

import urllib3
from urllib3.exceptions import HTTPError, MaxRetryError, ProtocolError

from certificates import limits
from certificates.files.output import write_atomically
from certificates.files.streams import BLOCK, inflated, unpacked
from exact.errors import LimitError, PefcertError, quoted

_ATTEMPTS = 3
_LACKING = (404, 410)


class _Retry(urllib3.Retry):
    """Waits as long as the server asks, up to a limit past which it gives up."""

    def sleep_for_retry(self, response: urllib3.BaseHTTPResponse) -> bool:
        seconds = self.get_retry_after(response)
        if seconds and seconds > limits.DOWNLOAD_SECONDS:
            raise PefcertError(
                f"the server asks for a pause of over {limits.DOWNLOAD_SECONDS} seconds; try again later"
            )
        return super().sleep_for_retry(response)


def _pool(url: str) -> urllib3.PoolManager:
    parts = urlsplit(url)
    proxy = None if urllib.request.proxy_bypass(parts.netloc) else urllib.request.getproxies().get(parts.scheme)
    if proxy is None:
        return urllib3.PoolManager()
    address = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
    headers = urllib3.make_headers(proxy_basic_auth=address.auth and unquote(address.auth))
    return urllib3.ProxyManager(address.url, proxy_headers=headers)


def _within(pieces: Iterator[bytes], most: int, deadline: float) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > most:
            raise LimitError(f"the answer is past the limit of {most >> 20} MiB")
        if time.monotonic() > deadline:
            raise LimitError(f"the download is past the limit of {limits.DOWNLOAD_SECONDS} seconds")
        yield piece


def _body(response: urllib3.BaseHTTPResponse, most: int) -> Iterator[bytes]:
    """The body as the beacon made it. A cache on the way may compress it unasked, and is not relied on to say so."""
    deadline, encoding = (
        time.monotonic() + limits.DOWNLOAD_SECONDS,
        response.headers.get("Content-Encoding", "").lower(),
    )
    if encoding not in ("", "identity", "gzip", "x-gzip", "zstd", "deflate"):
        raise PefcertError(
            f"the answer has the encoding {quoted(encoding)}, which was not asked for and cannot be read"
        )
    if (response.length_remaining or 0) > most:
        raise LimitError(f"the answer is past the limit of {most >> 20} MiB")
    sent = _within(iter(lambda: response.read1(BLOCK, decode_content=False), b""), most, deadline)
    return _within(inflated(sent, gzip=False) if encoding == "deflate" else unpacked(sent), most, deadline)


def _attempts(url: str, path: str, most: int, timeout: float) -> bool:
    retry: urllib3.Retry = _Retry(
        _ATTEMPTS - 1, redirect=False, status_forcelist=[429, *range(500, 600)], backoff_factor=0.25
    )
    with _pool(url) as pool:
        while True:
            response = pool.request("GET", url, retries=retry, timeout=timeout, redirect=False, preload_content=False)
            with closing(response):
                if response.status in _LACKING:
                    return False
                if response.status != 200:
                    raise PefcertError(f"the server answered {response.status}; check --url and the round number")
                try:
                    write_atomically(path, _body(response, most))
                except HTTPError as error:
                    # urllib3 retries up to the headers. A body that breaks off counts against the same attempts.
                    retry = (response.retries or retry).increment("GET", url, error=ProtocolError(str(error)))
                    retry.sleep()
                else:
                    return True


def download(url: str, path: str, most: int, timeout: float) -> bool:
    """Write the answer to `path`. False if the server has no such file."""
    try:
        return _attempts(url, path, most, timeout)
    except MaxRetryError as error:
        raise PefcertError(f"{url}: no answer in {_ATTEMPTS} attempts ({error.reason}); try again later") from None
    except HTTPError as error:
        raise PefcertError(f"{url}: {error}") from None
    except PefcertError as error:
        raise type(error)(f"{url}: {error}") from None
