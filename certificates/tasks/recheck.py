"""The library's door to the stand-alone checkers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from certificates import checker, quantum_checker, receipt_checker
from certificates.checker import Outcome
from certificates.files.streams import Path, Progress, Readable, as_paths, blocks, joined, name_of
from certificates.tasks.policy import Policy, design_of, requirements_of
from exact.errors import InputError, located

if TYPE_CHECKING:
    from certificates.readers.request import DataFormat
    from certificates.readers.seeds import SeedFormat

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


def checked(raw: bytes, name: str, policy: Policy | None, time_limit: int | None, progress: Progress | None) -> Outcome:
    """The checker's outcome, with what the counts show. Each of its warnings is a doubt about the data."""
    token = quantum_checker.PROGRESS.set(progress and partial(progress, "confirming the corners"))
    try:
        outcome = receipt_checker.check(raw, requirements_of(policy), time_limit)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        quantum_checker.PROGRESS.reset(token)
    if outcome.kind == "receipt":
        from certificates.tasks.receipts import scrutinised_receipt

        return scrutinised_receipt(outcome, json.loads(raw), policy)
    is_contradicted = (outcome.reason or "").startswith("contradiction: ")
    if not is_contradicted and outcome.kind not in ("entropy", "audit", "optimality"):
        return outcome
    from certificates.tasks.scrutiny import scrutinised, with_cause

    return with_cause(outcome, json.loads(raw)) if is_contradicted else scrutinised(outcome, json.loads(raw), policy)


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
            "the bits come from the trials and the seed, so --output-file needs --seed, and --seed needs --data"
        )
    raw = certificate_bytes(certificate)
    outcome = checked(raw, label(certificate), policy, time_limit, progress)
    if outcome.kind is None:
        return outcome
    document = json.loads(raw) if data or design_of(policy) else {}
    if data and outcome.kind == "receipt":
        from certificates.readers.seeds import Seed
        from certificates.tasks.receipts import recounted_receipt

        source = None if seed is None else Seed(seed, seed_format)
        return recounted_receipt(outcome, document, policy, data, source, output, data_format, progress)
    if data and (outcome.kind != "entropy" or seed is not None):
        wanted = "--data recounts an entropy certificate or a receipt" if seed is None else "--seed goes with a receipt"
        raise InputError(f"{label(certificate)}: {wanted}, and this is of kind {outcome.kind}")
    if not document or outcome.kind != "entropy":
        return outcome
    from certificates.tasks.recount import Recount
    from certificates.tasks.scrutiny import with_plan_warning

    if data:
        recount = Recount(document, policy)
        recount.read(data, data_format, progress)
        outcome = recount.applied_to(outcome)
    return with_plan_warning(outcome, document, policy)
