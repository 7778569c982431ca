"""The text of Certificate.v and Statement.v."""

from certificates.coq.blocks import receipt_source
from certificates.coq.development import Development, conjunction, module_prefixes
from certificates.coq.runs import add_run
from certificates.coq.tables import table_source
from certificates.coq.terms import real
from certificates.records.accepted import Accepted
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


def certificate_source(claim: Accepted) -> Development:
    """Certificate.v, for an accepted certificate about a CHSH model."""
    kind, valid, document = claim.kind, claim.kind != "refutation", claim.document
    if kind == "receipt":
        return receipt_source(claim.receipt, _HEADER)
    tables = [table_of(segment) for segment in segments_of(document["claim"])]
    found = Development(_HEADER, not_proved=[_NOT_PROVED[kind]] if kind in _NOT_PROVED else [])
    found.number("beta", real(tables[0][0].beta))
    prefixes = module_prefixes("Segment", len(tables))
    for (pef, model), prefix in zip(tables, prefixes, strict=True):
        found.include(table_source(pef, model, valid), prefix)
    if len(tables) > 1:
        found.text += "\n"
        found.define("pef_valid", conjunction(found.theorems))
        found.theorems = ["pef_valid"]
    if kind in ("entropy", "audit"):
        add_run(found, document, prefixes)
    return found


def statement_source(found: Development) -> str:
    lines = [
        f"(* {MARK} print the axioms that the theorems rest on, the numbers that they are about, and the theorems. *)",
        "From Pefcert Require Import Bits Certificate.",
        "Set Printing Depth 100000.",
        # Each call walks through all of Interval's proofs, so one call serves all the theorems.
        f"Definition all_theorems := {conjunction(found.theorems)}.",
        "Print Assumptions all_theorems.",
        *(f"Print {name}." for name in found.numbers),
        *(f"Check {name}." for name in found.theorems),
    ]
    return "\n".join(lines) + "\n"
