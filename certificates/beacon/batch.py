"""Audit many rounds, so that one bad round does not stop the rest."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, TypeAlias

from certificates.beacon.audit import Audit, audit, require_known
from certificates.beacon.rounds import RoundFiles
from certificates.beacon.trust import PINNED_CHAIN, Trust
from certificates.files.streams import Path
from exact.errors import PefcertError

Source: TypeAlias = RoundFiles | Path | Callable[[], RoundFiles]
_IN_FLIGHT = 64


def _one(source: Source, **options: Any) -> Audit | PefcertError:
    try:
        return audit(source() if callable(source) else source, **options)
    except PefcertError as error:
        return error


def audit_many(
    rounds: Iterable[Source],
    *,
    executor: Executor | None = None,
    trust_chain: str = PINNED_CHAIN,
    trust: Trust | None = None,
    require: Collection[str] = (),
    skip: Collection[str] = (),
) -> Iterator[Audit | PefcertError]:
    """Yield each round's audit, or the error that prevented it, in the order given.

    A round may be a function that returns its files, such as `functools.partial(fetch_round, 42)`. It is called
    where the audit runs, so with an executor of processes or of a Dask cluster, the workers do the downloading.
    """
    require_known(require, skip)
    work = partial(_one, trust_chain=trust_chain, trust=trust, require=tuple(require), skip=tuple(skip))
    if executor is None:
        yield from map(work, rounds)
        return
    pending: deque[Future[Audit | PefcertError]] = deque()
    try:
        for source in rounds:
            pending.append(executor.submit(work, source))
            if len(pending) > _IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
