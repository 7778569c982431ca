"""The text of Certificate.v and Statement.v."""

from textwrap import indent
from typing import Any

from certificates.coq.blocks import receipt_source
from certificates.coq.runs import Development, add_run
from certificates.coq.tables import table_numbers, table_source
from certificates.coq.terms import real
from certificates.records.claims import segments_of, table_of

MARK = "pefcert:"
_HEADER = (
    f"(* {MARK} the numbers and theorems of one certificate. Definitions.v, Runs.v and Bits.v define the words. *)\n"
    "From Pefcert Require Import Tactics.\n\n"
)
_NOT_PROVED = {
    "entropy": "that the experiment meets the theorems' hypotheses, for which the settings must be drawn afresh for "
    "each trial and no trial dropped, and that the counts are those of its data",
    "optimality": "only the PEF's validity is exported, and not its optimality",
    "audit": "the extractor's need, the signatures, the hashes and any min-entropy are not part of the Coq proof",
}


def certificate_source(document: dict[str, Any]) -> Development:
    """Certificate.v, for an accepted certificate about a CHSH model."""
    kind, valid = document["kind"], document["kind"] != "refutation"
    if kind == "receipt":
        return receipt_source(document, _HEADER)
    tables = [table_of(segment) for segment in segments_of(document["claim"])]
    found = Development(
        _HEADER,
        ["pef_valid" if valid else "pef_refuted"],
        [_NOT_PROVED[kind]] if kind in _NOT_PROVED else [],
    )
    found.number("beta", real(tables[0][0].beta))
    prefixes = [f"Segment{number}." for number in range(1, len(tables) + 1)] if len(tables) > 1 else [""]
    for (pef, model), prefix in zip(tables, prefixes, strict=True):
        body = table_source(pef, model, valid)
        found.numbers += table_numbers(model, prefix, valid)
        found.text += f"\nModule {prefix}\n{indent(body, '  ')}End {prefix}\n" if prefix else body
    if len(tables) > 1:
        conjunction = "".join(f"(conj {prefix}pef_valid " for prefix in prefixes[:-1]) + f"{prefixes[-1]}pef_valid"
        found.text += "\n"
        found.define("pef_valid", conjunction + ")" * (len(tables) - 1))
    if kind in ("entropy", "audit"):
        add_run(found, document, prefixes)
    return found


def statement_source(found: Development) -> str:
    lines = [
        f"(* {MARK} print the axioms that each theorem rests on, the numbers that they are about, and the theorems. *)",
        "From Pefcert Require Import Bits Certificate.",
        "Set Printing Depth 100000.",
        *(f"Print Assumptions {name}." for name in found.theorems),
        *(f"Print {name}." for name in found.numbers),
        *(f"Check {name}." for name in found.theorems),
    ]
    return "\n".join(lines) + "\n"
