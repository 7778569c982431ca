"""Audit many rounds, so that one bad round does not stop the rest."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Executor, Future
from functools import partial
from typing import TypeAlias

from certificates.beacon.audit import Audit, RoundFiles, audit, require_known
from certificates.beacon.pulses import PINNED_CHAIN
from certificates.files.streams import Path
from exact.errors import PefcertError

Source: TypeAlias = RoundFiles | Path | Callable[[], RoundFiles]
_IN_FLIGHT = 64


def _one(source: Source, trust_chain: str, require: Collection[str]) -> Audit | PefcertError:
    try:
        return audit(source() if callable(source) else source, trust_chain=trust_chain, require=require)
    except PefcertError as error:
        return error


def audit_many(
    rounds: Iterable[Source],
    *,
    executor: Executor | None = None,
    trust_chain: str = PINNED_CHAIN,
    require: Collection[str] = (),
) -> Iterator[Audit | PefcertError]:
    """Yield each round's audit, or the error that prevented it, in the order given.

    A round may be a function that returns its files, such as `functools.partial(fetch_round, 42)`. Any executor
    serves, one of processes too.
    """
    require_known(require)
    work = partial(_one, trust_chain=trust_chain, require=tuple(require))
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
