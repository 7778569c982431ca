"""The library's door to the stand-alone checkers."""

from __future__ import annotations

import hashlib
import json
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from certificates import checker, checkers, log_checker, quantum_checker, receipt_checker
from certificates.checker import Outcome
from certificates.files.streams import Path, Progress, Readable, as_paths, blocks, joined, name_of, peek, tapped
from certificates.records.accepted import Accepted
from certificates.tasks.policy import Policy, design_of, requirements_of
from exact.errors import InputError, argument, located
from exact.plausibility.findings import Finding

if TYPE_CHECKING:
    from certificates.readers.request import DataFormat
    from certificates.readers.seeds import SeedFormat


RUNS = ("receipt", "log")
Certificate: TypeAlias = Mapping[str, Any] | bytes | Path
"""A document from `issue`, the bytes of a certificate, or its path."""


def certificate_bytes(certificate: Certificate) -> bytes:
    if isinstance(certificate, bytes):
        return certificate
    if isinstance(certificate, str | PathLike):
        with located(label(certificate)):
            return joined(blocks(certificate), checker.MAX_BYTES)
    try:
        return json.dumps(dict(certificate) if isinstance(certificate, Mapping) else certificate).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the certificate is not a JSON document ({error})") from None


def label(certificate: Certificate) -> str:
    return name_of(certificate) if isinstance(certificate, str | PathLike) else "certificate"


@dataclass(frozen=True)
class Checked:
    """An outcome. If the certificate was accepted, its `claim`, and the `findings` that stand against its data."""

    outcome: Outcome
    claim: Accepted | None = None
    findings: tuple[Finding, ...] = ()
    raw: bytes = b""
    """The certificate, or for a log what stands for it among files that are checked together."""
    sha256: str = ""


def _lines(stream: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in stream:
        *whole, rest = (rest + block).split(b"\n")
        yield from (line + b"\n" for line in whole)
        if len(rest) > checker.MAX_BYTES:
            break
    yield from filter(None, [rest])


def confirmed(certificate: Certificate, policy: Policy | None, time_limit: int | None) -> Checked:
    """The outcome of the stand-alone checkers, with the claim if its tables were confirmed."""
    is_path, digest, required = isinstance(certificate, str | PathLike), hashlib.sha256(), requirements_of(policy)
    stream = blocks(cast(Path, certificate)) if is_path else [certificate_bytes(certificate)]
    with located(label(certificate)):
        head, whole = peek(tapped(stream, digest.update), 64)
        try:
            if log_checker.is_log(head):
                from certificates.records.logs import LogReader

                raw, outcome = log_checker.check_log(_lines(whole), required, time_limit, reader := LogReader())
                deque(whole, maxlen=0)
                return Checked(outcome, reader.accepted() if outcome else None, (), raw, digest.hexdigest())
            outcome = checker.check(raw := joined(whole, checker.MAX_BYTES), required, time_limit, checkers.FORMATS)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(str(error)) from None
    has_claim = outcome.kind or isinstance(outcome, checker.Contradiction)
    return Checked(outcome, Accepted(json.loads(raw)) if has_claim else None, (), raw, digest.hexdigest())


def checked(
    certificate: Certificate, policy: Policy | None, time_limit: int | None, progress: Progress | None
) -> Checked:
    """The checkers' outcome, with what the counts show."""
    token = quantum_checker.PROGRESS.set(progress and partial(progress, "confirming the corners"))
    try:
        found = confirmed(certificate, policy, time_limit)
    finally:
        quantum_checker.PROGRESS.reset(token)
    outcome, claim = found.outcome, found.claim
    if claim is None or outcome.kind in ("pef", "key-table") or outcome.verdict == "refuted":
        return found
    from certificates.tasks.check_counts import with_cause, with_counts

    weighed = with_counts(outcome, claim, policy) if outcome.kind else with_cause(outcome, claim)
    return replace(weighed, raw=found.raw, sha256=found.sha256)


def with_plan_warning(outcome: Outcome, claim: Accepted, policy: Policy | None) -> Outcome:
    if not outcome or (design := design_of(policy)) is None:
        return outcome
    from certificates.tasks.reused_data import plan_warning

    return replace(outcome, warnings=outcome.warnings + plan_warning(design, claim.run.goal.bits))


@dataclass(frozen=True)
class Evidence:
    """The files that a certificate is held against."""

    data: Sequence[Path]
    data_format: DataFormat | None
    seed: Path | None
    seed_format: SeedFormat
    output: Path | None

    def __post_init__(self) -> None:
        if (self.seed is not None and not self.data) or (self.output is not None and self.seed is None):
            raise InputError(
                f"the bits come from the trials and the seed, so {argument('output_file')} needs {argument('seed')}, "
                f"and that needs {argument('data')}"
            )


def with_files(found: Checked, name: str, policy: Policy | None, files: Evidence, progress: Progress | None) -> Outcome:
    if (claim := found.claim) is None:
        return found.outcome
    if files.data and claim.kind != "receipt" and (claim.kind != "entropy" or files.seed is not None):
        wanted = (
            f"{argument('seed')} goes with" if files.seed else f"{argument('data')} recounts an entropy certificate or"
        )
        raise InputError(f"{name}: {wanted} a receipt, and this is of kind {claim.kind}")
    if files.data:
        from certificates.readers.seeds import Seed
        from certificates.tasks.check_data import stream_for, with_blocks, with_segments

        stream = stream_for(claim, policy, files.data, files.data_format, progress, for_bits=claim.kind == "receipt")
        if claim.kind == "receipt":
            with nullcontext() if files.seed is None else closing(Seed(files.seed, files.seed_format)) as source:
                return with_blocks(found, claim, policy, stream, source, files.output).outcome
        found = with_segments(found, claim, policy, stream)
    return with_plan_warning(found.outcome, claim, policy) if claim.kind == "entropy" else found.outcome


def check(
    certificate: Certificate,
    policy: Policy | None = None,
    *,
    data: Sequence[Readable] = (),
    data_format: DataFormat | None = None,
    time_limit: int | None = None,
    progress: Progress | None = None,
    seed: Path | None = None,
    seed_format: SeedFormat = "raw",
    output: Path | None = None,
) -> Outcome:
    """Run the stand-alone checker, and test whether the counts of a claim are plausible under its model.

    With `data`, also recount those files against an entropy certificate or a receipt. With a receipt's `seed`
    and `output` too, compute its bits again and compare them.

    >>> from certificates import issue
    >>> from exact import Model, Pef, verify
    >>> certificate = issue(verify(Pef([[1] * 4] * 4, beta=1), Model.tsirelson()))
    >>> check(certificate).verdict, check(certificate, Policy(model="ns")).verdict
    ('proved', 'rejected')
    """
    files = Evidence(as_paths(data) if len(data) else [], data_format, seed, seed_format, output)
    return with_files(checked(certificate, policy, time_limit, progress), label(certificate), policy, files, progress)


def checked_together(files: Sequence[checker.Checked], *, on_the_same_data: bool = False) -> list[Outcome]:
    """The outcomes of several files, among which receipts that share a seed or trials are rejected."""
    outcomes = [outcome for _, outcome in receipt_checker.require_nothing_shared(files)]
    if on_the_same_data and sum(outcome.kind in RUNS for outcome in outcomes) > 1:
        shared = Outcome(
            "rejected", reason="reuse: this receipt shares trials with another, as both start in these data"
        )
        return [shared if outcome.kind in RUNS else outcome for outcome in outcomes]
    return outcomes
