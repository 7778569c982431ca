"""A key table and the length of a key, as certificates (docs/specification-key.md)."""

from fractions import Fraction
from typing import Any

from certificates.records.claims import FOURTH_FORMAT, encode_calibration
from certificates.records.strategies import encode_evidence
from certificates.records.values import encode
from exact.errors import InputError
from exact.keys.rule import KeyLength
from exact.keys.table import KeyTable, KeyVerification, decision_of
from exact.models.bell import QUANTUM


def encode_table(table: KeyTable) -> dict[str, Any]:
    fields = {"model": QUANTUM, "beta": table.beta, "pef": table.table, "key": table.key, "inputs": table.inputs}
    return dict(encode(fields))


def table_of(claim: dict[str, Any]) -> KeyTable:
    """The key table of a claim that the checker has accepted."""
    return KeyTable(claim["pef"], claim["beta"], claim["key"], inputs=list(map(Fraction, claim["inputs"])))


def key_document(result: Any) -> dict[str, Any]:
    """The certificate of a table that is proved or refuted, of a design, or of a length that is proved."""
    verification = result if isinstance(result, KeyVerification) else result.verification
    claim, decision = encode_table(verification.table), decision_of(verification)
    kind, proof = "key-table" if verification else "key-refutation", encode_evidence(decision)
    if isinstance(result, KeyLength):
        if not result:
            raise InputError(f"a result that is {result.verdict} has no certificate")
        claim |= {
            name: encode(getattr(result, name)) for name in ("counts", "key_trials", "disclosed", "error", "bits")
        }
        kind, proof = "key", {"validity": proof}
    elif getattr(result, "calibration", None):
        claim["calibration"] = encode_calibration(result.calibration)
    return {"format": FOURTH_FORMAT, "kind": kind, "claim": claim, "proof": proof}
