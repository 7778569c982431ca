"""Pieces of output that several commands share."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from certificates.files.output import require_writable
from certificates.records.values import encode
from exact.models.model import is_quantum
from exact.models.naming import factor_name, model_name
from exact.models.tables import Table, flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.rounding import brief, figure
from exact.proofs.validity import Verification

if TYPE_CHECKING:
    from certificates.beacon.audit import Audit
    from certificates.readers.pefs import PefFile
    from exact.proofs.entropy import Certification
    from exact.review.verdicts import Review
    from exact.search.design import Design


def guard_output(options: Namespace, inputs: Iterable[str | None]) -> None:
    if options.output is not None:
        require_writable(options.output, [*inputs, getattr(options, "model", None)])


def write_certificate(result: Verification | Certification | Design | Audit | Review, path: str | None) -> list[str]:
    """Write the certificate if one was asked for and exists, and give the line that says so."""
    if path is None:
        return []
    from certificates.tasks.issuing import certifiable, issue, save

    if certifiable(result) is None:
        why = "table was skipped" if result else f"result is {result.verdict}"
        return [f"  no certificate was written, since the {why}"]
    save(certificate := issue(result), path)
    return [f"  certificate: {path} ({certificate['kind']})"]


def reading_words(file: PefFile) -> str:
    from certificates.readers.pefs import readings_of

    [(name, reading)] = readings_of([file])
    return f"{name}: layout {file.layout}; {reading.words()}"


def chsh_line(raw: Fraction | None, distribution: Table[Fraction]) -> list[str]:
    if raw is None or not all(map(any, distribution)):
        return []
    from exact.proofs.protocols import largest_chsh

    return [
        f"  CHSH value: {figure(raw)} in the raw counts, and {figure(largest_chsh(flat(distribution))[1])} in the fit"
    ]


def between(bounds: Enclosure, digits: int = 12) -> str:
    low, high = figure(bounds.lower, digits), figure(bounds.upper, digits, up=True)
    return low if low == high else f"{low} to {high}"


def pef_words(result: Verification) -> str:
    return f"a {factor_name(result.model)} with power {brief(result.pef.beta)} for {model_name(result.model)}"


def validity_lines(result: Verification) -> list[str]:
    if result.witness:
        return [
            f"  excess: a constraint is at least 1 + {figure(result.witness.value.lower - 1, 3)}",
            f"  witness: {result.witness.description}",
        ]
    if is_quantum(result.model):
        reason = [f"  reason: {result.reason}"] if result.reason else []
        low, high = result.max_constraint.lower - 1, result.max_constraint.upper - 1
        return [
            *reason,
            f"  the largest constraint, less 1, lies between {figure(low, 4)} and {figure(high, 4, up=True)}",
        ]
    if not result:
        return ["  the largest constraint cannot be told from 1 within the limit of precision"]
    margin = 1 - result.max_constraint.upper
    return [f"  margin: {figure(margin, 3)} (every constraint is at most 1{f' - {figure(margin, 3)}' * bool(margin)})"]


def validity_fields(result: Verification | None) -> dict[str, Any]:
    witness = result.witness if result is not None else None
    return {
        "max_constraint": None if result is None else encode(result.max_constraint),
        "witness": witness and encode({name: value for name, value in vars(witness).items() if value is not None}),
    }


def success_words(kappa: Fraction) -> str:
    if kappa == 1:
        return "success is certain, which is what kappa = 1 assumes"
    return f"success has probability at least kappa = {brief(kappa)}"
