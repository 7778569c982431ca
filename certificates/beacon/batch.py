"""Audit many rounds, so that one bad round does not stop the rest.

If the server asks for a pause of up to 600 seconds, all jobs that share a cache wait. A longer pause, a third refusal
in a row, the answer 403, an untrusted TLS certificate or a killed worker stops the batch.
"""

from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from certificates.beacon.audit import Audit, audit, require_known
from certificates.beacon.rounds import RoundFiles
from certificates.beacon.trust import PINNED_CHAIN, Trust
from certificates.files.streams import Path
from exact.errors import PefcertError

Source: TypeAlias = RoundFiles | Path | Callable[[], RoundFiles]
_IN_FLIGHT = 64


class Halt(PefcertError):
    """No further round should be tried: the server has asked for that, or the workers are gone."""


def _audit_or_error(source: Source, **options: Any) -> Audit | PefcertError:
    try:
        return audit(source() if callable(source) else source, **options)
    except PefcertError as error:
        return error


def _in_turn(
    work: Callable[[Source], Audit | PefcertError], rounds: Iterable[Source]
) -> Iterator[Audit | PefcertError]:
    outcome: Audit | PefcertError | None = None
    for source in rounds:
        outcome = outcome if isinstance(outcome, Halt) else work(source)
        yield outcome


class _PendingRounds:
    """Rounds that an executor holds. The first that halts cancels the rest at once, whichever it is."""

    def __init__(self, executor: Executor, work: Callable[[Source], Audit | PefcertError]) -> None:
        self._executor, self._work = executor, work
        self._halt: Halt | None = None
        self.pending: deque[Future[Audit | PefcertError] | None] = deque()

    def _finished(self, future: Future[Audit | PefcertError]) -> None:
        if not future.cancelled() and future.exception() is None and isinstance(outcome := future.result(), Halt):
            self._halt = self._halt or outcome
            self.cancel()

    def cancel(self) -> None:
        for future in filter(None, self.pending.copy()):
            future.cancel()

    def submit(self, source: Source) -> None:
        future = None
        with suppress(BrokenExecutor):
            future = None if self._halt else self._executor.submit(self._work, source)
        self.pending.append(future)
        if future:
            future.add_done_callback(self._finished)

    def next(self) -> Audit | PefcertError:
        future = self.pending[0]
        try:
            with suppress(CancelledError, BrokenExecutor):
                if future:
                    return future.result()
            return self._halt or Halt("a worker process was killed, perhaps for want of memory; try fewer jobs")
        finally:
            self.pending.popleft()


def audit_many(
    rounds: Iterable[Source],
    *,
    executor: Executor | None = None,
    trust_chain: str = PINNED_CHAIN,
    trust: Trust | None = None,
    require: Collection[str] = (),
    skip: Collection[str] = (),
) -> Generator[Audit | PefcertError, None, None]:
    """Yield each round's audit, or the error that prevented it, in the order given.

    A round may be a function that returns its files, such as `functools.partial(fetch_round, 42)`. It is called
    where the audit runs, so with an executor of processes or of a Dask cluster, the workers do the downloading.
    Once the server asks for a stop, or a worker is killed, each round that is left gets that error without being tried.
    """
    require_known(require, skip)
    work = partial(_audit_or_error, trust_chain=trust_chain, trust=trust, require=tuple(require), skip=tuple(skip))
    if executor is None:
        yield from _in_turn(work, rounds)
        return
    flight = _PendingRounds(executor, work)
    try:
        for source in rounds:
            flight.submit(source)
            if len(flight.pending) > _IN_FLIGHT:
                yield flight.next()
        while flight.pending:
            yield flight.next()
    finally:
        flight.cancel()
