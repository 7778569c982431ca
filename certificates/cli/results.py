"""Pieces of output that several commands share."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from certificates.cli import console
from certificates.files.output import require_writable
from certificates.records.values import encode
from exact.models.model import is_quantum
from exact.models.naming import factor_name, model_name
from exact.models.tables import Table, flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.rounding import brief, exact_text, figure
from exact.proofs.validity import Verification

if TYPE_CHECKING:
    from certificates.readers.pefs import PefFile
    from certificates.tasks.issuing import Result
    from exact.keys.table import KeyTable

_FRESH_TRIALS = "settings were drawn afresh, and no trial was dropped"
SCOPE_FIELD = {"scope": "all parties' outcomes, so no key"}
SCOPE = f"  scope: {SCOPE_FIELD['scope']}"
_OF_A_KEY = (
    "all leaks of error correction are counted; messages are authenticated; raw outcomes stay secret; devices learn "
    "only their settings, leak nothing and are not reused; no trial serves two keys"
)


def guard_output(options: Namespace, inputs: Iterable[str | None]) -> None:
    if options.output is not None:
        require_writable(options.output, [*inputs, getattr(options, "model", None)])


def write_certificate(result: Result, path: str | None) -> list[str]:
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


def largest_lines(reason: str | None, largest: Enclosure) -> list[str]:
    low, high = figure(largest.lower - 1, 4), figure(largest.upper - 1, 4, up=True)
    return [*[f"  reason: {reason}"] * bool(reason), f"  the largest constraint, less 1, lies between {low} and {high}"]


def validity_lines(result: Verification) -> list[str]:
    if result.witness:
        return [
            f"  excess: a constraint is at least 1 + {figure(result.witness.value.lower - 1, 3)}",
            f"  witness: {result.witness.description}",
        ]
    if is_quantum(result.model):
        return largest_lines(result.reason, result.max_constraint)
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


def table_lines(table: Table[Fraction]) -> list[str]:
    return [console.TableRow(f"  {' '.join(map(exact_text, row))}") for row in table]


def counts_line(trials: int | None, chsh: Fraction | None) -> list[str]:
    """What lets a reader notice a file that was misread."""
    parts = [*([] if trials is None else [f"{trials} trials"]), *([] if chsh is None else [f"CHSH {figure(chsh, 4)}"])]
    return [f"  read: {', '.join(parts)}"] if parts else []


def cost_line(settings_bits: int | None, seed_bits: int) -> str:
    settings = "" if settings_bits is None else f"{settings_bits} bits of settings, and "
    return f"  cost: {settings}{seed_bits} bits of seed"


def padding_line(bits: int) -> list[str]:
    return [f"  padding: the last {-bits % 8} bits of the last byte are zeros, and are not random"] if bits % 8 else []


def assumption_lines(assumptions: Sequence[str]) -> list[str]:
    """The lines for a verdict's assumptions: the one about fresh settings, and what a key needs besides.

    --verbose gives them all in full.
    """
    from certificates import checker, key_checker

    short = {checker.FRESH_TRIALS: _FRESH_TRIALS, key_checker.ASSUMPTIONS[-1]: _OF_A_KEY}
    briefs = [console.Brief(f"  assumes: {short[text]}") for text in assumptions if text in short]
    return [*briefs, *console.details("assumes", assumptions)]


def special_assumption_lines(*, weak: bool, reuse_seed: bool, where: Sequence[str], flip: Sequence[str]) -> list[str]:
    """The short lines for what a run of blocks assumes only because it was asked to."""
    texts = ["each seed was drawn from the weak source after its block's last trial"] * weak
    texts += ["all blocks share one seed, and nothing that depends on it reaches the devices or settings"] * reuse_seed
    texts += [f"only rows with {text} are trials, by a herald before the settings" for text in where]
    texts += [f"outcomes were flipped by {text}, as fixed before the run" for text in flip]
    return [console.Brief(f"  assumes: {text}") for text in texts]


def key_table_words(table: KeyTable) -> str:
    return f"a key table with power {brief(table.beta)} and a test share of {brief(table.test_share)}"


def key_table_fields(table: KeyTable) -> dict[str, Any]:
    return {"pef": table.table} | {name: getattr(table, name) for name in ("beta", "key", "test_share", "inputs")}
