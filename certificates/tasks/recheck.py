"""The library's door to the stand-alone checkers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from certificates import checker, quantum_checker
from certificates.checker import Outcome
from certificates.files.streams import Path, Progress, blocks, joined, name_of
from certificates.tasks.policy import Policy, requirements_of
from exact.errors import InputError, located

if TYPE_CHECKING:
    from certificates.readers.request import DataFormat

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
    """All of `check` but the recount."""
    token = quantum_checker.PROGRESS.set(progress and partial(progress, "confirming the corners"))
    try:
        outcome = quantum_checker.check(raw, requirements_of(policy), time_limit)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        quantum_checker.PROGRESS.reset(token)
    return _with_doubts(outcome, json.loads(raw)) if outcome.kind in ("entropy", "audit", "optimality") else outcome


def check(
    certificate: Certificate,
    policy: Policy | None = None,
    *,
    data: Sequence[Path] = (),
    data_format: DataFormat | None = None,
    time_limit: int | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Run the stand-alone checker, and test whether the counts of a claim are plausible under its model.

    With `data`, also recount those files against an entropy certificate.

    >>> from certificates import issue
    >>> from exact import Model, Pef, verify
    >>> certificate = issue(verify(Pef([[1] * 4] * 4, beta=1), Model.tsirelson()))
    >>> check(certificate).verdict, check(certificate, Policy(model="ns")).verdict
    ('proved', 'rejected')
    """
    raw = certificate_bytes(certificate)
    outcome = checked(raw, label(certificate), policy, time_limit, progress)
    if not data or outcome.kind is None:
        return outcome
    if outcome.kind != "entropy":
        raise InputError(
            f"{label(certificate)}: --data recounts an entropy certificate, and this is of kind {outcome.kind}"
        )
    from certificates.tasks.recount import Recount

    recount = Recount(json.loads(raw)["claim"])
    recount.read(data, data_format, progress, policy)
    return recount.applied_to(outcome, data)


def _with_doubts(outcome: Outcome, document: dict[str, Any]) -> Outcome:
    """A run is doubted for its counts, and a design for its calibration counts and its distribution."""
    from certificates.records.claims import confirmed_tables
    from exact.models.tables import to_table
    from exact.numbers.parsing import to_fraction
    from exact.plausibility.doubts import doubts_of_calibration, doubts_of_run
    from exact.proofs.segments import total_counts

    tables = confirmed_tables(document)
    doubts = doubts_of_run([(table.model, table.counts) for table in tables if table.counts])
    if outcome.kind == "optimality":
        claim, model = document["claim"], tables[0].model
        sources = [source["counts"] for source in claim.get("calibration", [])]
        doubts = doubts_of_run([(model, total_counts(sources))]) if sources else ()
        doubts = doubts or doubts_of_calibration(model, to_table(claim["distribution"], to_fraction))
    not_checked = tuple(text for text in outcome.not_checked if text != checker.FIT_NOT_CHECKED)
    return replace(outcome, warnings=outcome.warnings + doubts, not_checked=not_checked)
