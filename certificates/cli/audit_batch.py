"""pefcert audit of many rounds, which can be stopped and resumed."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from certificates.beacon.audit import signed_of
from certificates.beacon.batch import Halt, audit_many
from certificates.beacon.journal import Journal
from certificates.beacon.rounds import RoundFiles
from certificates.cli import audit_results, console
from exact.errors import PefcertError

_DOWNLOADED = ("data-hash", "params-hash")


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


def _still_stands(fields: dict[str, Any], job: Job) -> bool:
    """An entry without `aborted_late` may hold an error round that was not judged, or an untested download."""
    if "aborted_late" in fields:
        return True
    bad_download = job.downloaded and "fail" in (audit_results.status_of(fields, name) for name in _DOWNLOADED)
    return not bad_download and audit_results.status_of(fields, "stage") != "note"


def run_batch(
    jobs: Sequence[Job],
    outputs: Sequence[str | None],
    journal: Journal | None,
    workers: int,
    as_json: bool,
    terms: dict[str, Any],
) -> int:
    noted = {} if journal is None else journal.done
    done = {
        job.key: noted[job.key] for job in jobs if job.key in noted and _still_stands(noted[job.key]["fields"], job)
    }
    rounds: list[tuple[int | str, dict[str, Any] | None]] = []
    with (
        _workers(workers) as executor,
        closing(audit_many((job.source for job in jobs if job.key not in done), executor=executor, **terms)) as audits,
    ):
        for job, output in zip(jobs, outputs, strict=True):
            fields = None
            if job.key in done:
                fields = done[job.key]["fields"]
                console.show(as_json, fields, [f"{done[job.key]['line']} (from the journal)"], for_logs=True)
            elif isinstance(outcome := next(audits), PefcertError):
                console.failed(as_json, job.name, outcome)
                if isinstance(outcome, Halt):
                    break
            else:
                fields, lines = audit_results.described(job.name, outcome, output)
                if journal and job.key and not (job.downloaded and signed_of(outcome).awaits_more):
                    journal.record(job.key, lines[0], fields)
                console.show(as_json, fields, lines[:1], for_logs=True)
            rounds.append((job.name if fields is None or fields["round"] is None else fields["round"], fields))
    summary = audit_results.summary(rounds, [job.name for job in jobs[len(rounds) :]])
    if as_json:
        console.tell("summary", summary)
    else:
        console.show(False, {}, [console.Whole(summary)])
    return (
        2 if len(rounds) < len(jobs) else console.status(fields["verdict"] if fields else None for _, fields in rounds)
    )
