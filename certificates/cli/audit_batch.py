"""pefcert audit of many rounds, which can be stopped and resumed."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from certificates.beacon.audit import signed_of
from certificates.beacon.batch import audit_many
from certificates.beacon.journal import Journal
from certificates.beacon.rounds import RoundFiles
from certificates.cli import audit_results, console
from exact.errors import PefcertError


@dataclass(frozen=True)
class Job:
    """One round. `key` is what a journal knows it by, if it can."""

    name: str
    source: Callable[[], RoundFiles]
    key: str | None
    downloaded: bool = False


def _start_worker() -> None:
    """A worker leaves interrupts to the command, and ends when the command does, however that ends."""
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _workers(count: int) -> Iterator[Executor | None]:
    """Processes, since threads would take turns in the extractor."""
    if count == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    executor = ProcessPoolExecutor(count, get_context("spawn"), _start_worker)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def run_batch(
    jobs: Sequence[Job],
    outputs: Sequence[str | None],
    journal: Journal | None,
    workers: int,
    as_json: bool,
    terms: dict[str, Any],
) -> int:
    done = {} if journal is None else journal.done
    rounds: list[tuple[int | str, str | None, str | None]] = []
    with _workers(workers) as executor:
        audits = audit_many((job.source for job in jobs if job.key not in done), executor=executor, **terms)
        for job, output in zip(jobs, outputs, strict=True):
            fields = None
            if job.key in done:
                fields = done[job.key]["fields"]
                console.show(as_json, fields, [f"{done[job.key]['line']} (from the journal)"])
            elif isinstance(outcome := next(audits), PefcertError):
                console.failed(as_json, job.name, outcome)
            else:
                fields, lines = audit_results.described(job.name, outcome, output)
                if journal and job.key and not (job.downloaded and signed_of(outcome).awaits_more):
                    journal.record(job.key, lines[0], fields)
                console.show(as_json, fields, lines[:1])
            name = job.name if fields is None or fields["round"] is None else fields["round"]
            rounds.append((name, fields and fields["verdict"], audit_results.shortfall(fields)))
    if as_json:
        console.tell("summary", audit_results.summary(rounds))
    else:
        console.show(False, {}, [audit_results.summary(rounds)])
    return console.status(verdict for _, verdict, _ in rounds)
