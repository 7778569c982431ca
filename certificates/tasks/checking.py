"""The library's door to the stand-alone checkers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from certificates import checker, checkers, quantum_checker, receipt_checker
from certificates.checker import Outcome
from certificates.files.streams import Path, Progress, Readable, as_paths, blocks, joined, name_of
from certificates.records.accepted import Accepted
from certificates.tasks.policy import Policy, design_of, requirements_of
from exact.errors import InputError, argument, located
from exact.plausibility.findings import Finding

if TYPE_CHECKING:
    from certificates.readers.request import DataFormat
    from certificates.readers.seeds import SeedFormat


@dataclass(frozen=True)
class Loaded:
    """A certificate's file that has been read already."""

    raw: bytes
    path: Path


Certificate: TypeAlias = Mapping[str, Any] | bytes | Path | Loaded
"""A document from `issue`, the bytes of a certificate, or its path."""


def certificate_bytes(certificate: Certificate) -> bytes:
    if isinstance(certificate, bytes | Loaded):
        return certificate.raw if isinstance(certificate, Loaded) else certificate
    if isinstance(certificate, str | PathLike):
        with located(label(certificate)):
            return joined(blocks(certificate), checker.MAX_BYTES)
    try:
        return json.dumps(dict(certificate) if isinstance(certificate, Mapping) else certificate).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the certificate is not a JSON document ({error})") from None


def label(certificate: Certificate) -> str:
    if isinstance(certificate, Loaded):
        return name_of(certificate.path)
    return name_of(certificate) if isinstance(certificate, str | PathLike) else "certificate"


@dataclass(frozen=True)
class Checked:
    """An outcome. If the certificate was accepted, its `claim`, and the `findings` that stand against its data."""

    outcome: Outcome
    claim: Accepted | None = None
    findings: tuple[Finding, ...] = ()


def checked(raw: bytes, name: str, policy: Policy | None, time_limit: int | None, progress: Progress | None) -> Checked:
    """The checker's outcome, with what the counts show."""
    token = quantum_checker.PROGRESS.set(progress and partial(progress, "confirming the corners"))
    try:
        outcome = checker.check(raw, requirements_of(policy), time_limit, checkers.FORMATS)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        quantum_checker.PROGRESS.reset(token)
    if outcome.kind is None and not isinstance(outcome, checker.Contradiction):
        return Checked(outcome)
    claim = Accepted(json.loads(raw))
    if outcome.kind == "pef" or outcome.verdict == "refuted":
        return Checked(outcome, claim)
    from certificates.tasks.check_counts import with_cause, with_counts

    return with_counts(outcome, claim, policy) if outcome.kind else with_cause(outcome, claim)


def with_plan_warning(outcome: Outcome, claim: Accepted, policy: Policy | None) -> Outcome:
    if not outcome or (design := design_of(policy)) is None:
        return outcome
    from certificates.tasks.reused_data import plan_warning

    return replace(outcome, warnings=outcome.warnings + plan_warning(design, claim.run.goal.bits))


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
    data = as_paths(data) if len(data) else []
    if (seed is not None and not data) or (output is not None and seed is None):
        raise InputError(
            f"the bits come from the trials and the seed, so {argument('output_file')} needs {argument('seed')}, "
            f"and that needs {argument('data')}"
        )
    found = checked(certificate_bytes(certificate), label(certificate), policy, time_limit, progress)
    if (claim := found.claim) is None:
        return found.outcome
    if data and claim.kind != "receipt" and (claim.kind != "entropy" or seed is not None):
        wanted = f"{argument('seed')} goes with" if seed else f"{argument('data')} recounts an entropy certificate or"
        raise InputError(f"{label(certificate)}: {wanted} a receipt, and this is of kind {claim.kind}")
    if data:
        from certificates.readers.seeds import Seed
        from certificates.tasks.check_data import stream_for, with_blocks, with_segments

        stream = stream_for(claim, policy, data, data_format, progress, for_bits=claim.kind == "receipt")
        if claim.kind == "receipt":
            with nullcontext() if seed is None else closing(Seed(seed, seed_format)) as source:
                return with_blocks(found, claim, policy, stream, source, output).outcome
        found = with_segments(found, claim, policy, stream)
    return with_plan_warning(found.outcome, claim, policy) if claim.kind == "entropy" else found.outcome


def checked_together(files: Sequence[checker.Checked], *, on_the_same_data: bool = False) -> list[Outcome]:
    """The outcomes of several files, among which receipts that share a seed or trials are rejected."""
    outcomes = [outcome for _, outcome in receipt_checker.require_nothing_shared(files)]
    if on_the_same_data and sum(outcome.kind == "receipt" for outcome in outcomes) > 1:
        shared = Outcome(
            "rejected", reason="reuse: this receipt shares trials with another, as both start in these data"
        )
        return [shared if outcome.kind == "receipt" else outcome for outcome in outcomes]
    return outcomes
