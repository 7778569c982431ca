"""Write a result as a certificate (docs/specification.md)."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from certificates import limits
from certificates.files.documents import dumps, require_few_values
from certificates.files.output import write_atomically
from certificates.files.streams import Path
from certificates.records.claims import (
    FORMAT,
    FOURTH_FORMAT,
    QUANTUM_FORMAT,
    RECEIPT_FORMAT,
    encode_calibration,
    segments_of,
)
from certificates.records.values import encode, encode_definition, encode_settings, encode_shape
from exact.errors import InputError, LimitError
from exact.models.bell import QUANTUM
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.tables import flat, in_rows
from exact.numbers.enclosure import Enclosure
from exact.proofs.entropy import Certification
from exact.proofs.validity import Verification, bounds_of, decision_of

if TYPE_CHECKING:
    from certificates.beacon.audit import Audit
    from exact.keys.design import KeyDesign
    from exact.keys.rule import KeyLength
    from exact.keys.table import KeyVerification
    from exact.review.verdicts import Review
    from exact.search.design import Design

    Result: TypeAlias = Verification | Certification | Design | Audit | Review | KeyVerification | KeyDesign | KeyLength


def _document(kind: str, claim: dict[str, Any], proof: dict[str, Any]) -> dict[str, Any]:
    quantum = segments_of(claim)[0]["model"] == QUANTUM
    version = RECEIPT_FORMAT if "output_plan" in claim else QUANTUM_FORMAT if quantum else FORMAT
    return {"format": version, "kind": kind, "claim": claim, "proof": proof}


def _table_fields(result: Verification) -> dict[str, Any]:
    return {"model": encode_definition(result.model), **encode_settings(result.model), "pef": encode(result.pef.table)}


def _shared_fields(result: Verification) -> dict[str, Any]:
    return {"beta": encode(result.pef.beta), **encode_shape(result.model)}


def _side_field(model: Model, side_information: str) -> dict[str, Any]:
    """The first format knows classical side information only, and has no field for it."""
    return {"side_information": side_information} if is_quantum(model) else {}


def table_proof(result: Verification) -> dict[str, Any]:
    if is_quantum(result.model):
        from certificates.records.strategies import encode_evidence

        return encode_evidence(decision_of(result))
    model, bounds = result.model, bounds_of(result)
    vertices, constraints = behaviours_of(model).vertices, bounds.enclosures()
    if result:
        # A bound that straddles 1 was decided by the constraint's exact value.
        constraints = [c if c.upper <= 1 else Enclosure(c.lower, Fraction(1)) for c in constraints]
    proof = {
        "max_constraint": encode(Enclosure(max(c.lower for c in constraints), max(c.upper for c in constraints))),
        "powers": encode([{"base": value, "power": bounds.power(i)} for i, value in enumerate(vertices.values)]),
        "vertices": [list(vertices.row(vertex)) for vertex in range(len(vertices))],
        "constraints": encode(in_rows(constraints, len(model.settings))),
    }
    if result.witness is None:
        return proof
    vertex = list(vertices).index(flat(result.witness.behaviour))
    return {"witness": {"vertex": vertex, "settings": model.settings.index(result.witness.settings)}, **proof}


def _assumptions(side_information: str, targeted: bool) -> list[str]:
    from certificates import checker, quantum_checker

    stated = quantum_checker.ASSUMPTIONS if side_information == "quantum" else checker.ASSUMPTIONS
    return [*stated, *[checker.SUCCESS_ASSUMPTION] * targeted]


def _entropy(result: Certification) -> dict[str, Any]:
    segments = [_table_fields(s.verification) | {"counts": encode(s.counts)} for s in result.segments]
    claim = _shared_fields(result.segments[0].verification) | (
        segments[0] if len(segments) == 1 else {"segments": segments}
    )
    claim |= {
        name: encode(getattr(result, name))
        for name in ("epsilon", "kappa", "max_trials", "target_bits", "stopped_early")
    }
    if result.data_sha256:
        claim["data_sha256"] = list(result.data_sha256)
    claim |= _side_field(result.segments[0].verification.model, result.side_information)
    claim["assumptions"] = _assumptions(result.side_information, result.target_bits is not None)
    proof = {name: encode(getattr(result, name)) for name in ("log2_product", "score", "log2_estimate")}
    return _document("entropy", claim, proof | {"validity": [table_proof(s.verification) for s in result.segments]})


def _dual(result: Design) -> list[dict[str, Any]]:
    from certificates.records.strategies import encode_strategy
    from exact.search.design import dual_of

    if is_quantum(result.model):
        return [encode_strategy(strategy) | {"weight": encode(weight)} for strategy, weight in dual_of(result)]
    count = len(result.model.settings)
    return [{"vertex": k // count, "settings": k % count, "weight": encode(weight)} for k, weight in dual_of(result)]


def _optimality(result: Design) -> dict[str, Any]:
    claim = _shared_fields(result.verification) | _table_fields(result.verification)
    claim |= encode({"distribution": result.distribution, "gain": result.gain})
    if result.plan:
        claim["plan"] = {
            name: encode(getattr(result.plan, name)) for name in ("target_bits", "epsilon", "kappa", "trials_needed")
        }
    if result.output_plan:
        claim["output_plan"] = {
            name: encode(getattr(result.output_plan, name)) for name in ("bits", "error", "trials_needed")
        }
        claim["output_plan"]["calibration_starts"] = [c.start_sha256 for c in result.calibration if c.start_sha256]
    if result.calibration:
        claim["calibration"] = encode_calibration(result.calibration)
    claim |= _side_field(result.model, result.plan.side_information if result.plan else "quantum")
    return _document("optimality", claim, {"dual": _dual(result), "validity": table_proof(result.verification)})


def _audit(result: Audit, verification: Verification) -> dict[str, Any]:
    from certificates.beacon.audit import signed_of

    reported = {check.name: check.status for check in result.checks}
    parameters, proof = signed_of(result).parameters, {"validity": table_proof(verification)}
    if parameters is None:
        raise InputError("the audit has no parameters to certify")
    claim = (
        _shared_fields(verification) | _table_fields(verification) | {"threshold_bits": encode(parameters.threshold)}
    )
    if reported["threshold"] == "pass":
        claim["extractor"] = {"bits": parameters.bits_out, "error": encode(parameters.extractor_error)}
    if reported["entropy"] == "pass":
        claim |= {
            "counts": encode(result.counts),
            "epsilon": encode(parameters.epsilon),
            "assumptions": _assumptions(parameters.side_information, False),
        }
        proof = {"score": encode(result.score), **proof}
    claim |= {
        key: value
        for key, value in (("round", result.round), ("request_cid", signed_of(result).request_cid))
        if value is not None
    }
    return _document("audit", claim | {"reported": reported}, proof)


def _review(result: Review) -> dict[str, Any]:
    from certificates.records.reviews import encode_review, encode_step
    from exact.review.verdicts import grounds_of

    grounds = grounds_of(result)
    if result and grounds.used:
        if grounds.paper.claim is None:
            return issue(grounds.used)
        proof: dict[str, Any] = {"validity": table_proof(grounds.used)}
    else:
        proof = {"steps": [encode_step(step, grounds.paper.model) for step in grounds.steps]}
    return {"format": FOURTH_FORMAT, "kind": "review", "claim": encode_review(result), "proof": proof}


def certifiable(result: Result) -> Any:
    """The result itself if it is proved, or else the refutation of a PEF in it, or else None.

    Every claim of an audit rests on its table, so one that skipped the table has no certificate.
    """
    if result:
        unchecked = [check.name for check in getattr(result, "checks", ()) if check.status == "not-checked"]
        return None if "pef" in unchecked else result
    if isinstance(result, Certification):
        parts: list[Any] = [segment.verification for segment in result.segments]
    else:
        parts = [getattr(result, "verification", result)]
    return next((part for part in parts if part is not None and part.verdict == "refuted"), None)


def issue(result: Result) -> dict[str, Any]:
    """The certificate of a proved result or a refuted PEF, as a JSON document.

    >>> from exact import Model, Pef, verify
    >>> issue(verify(Pef([[1] * 4] * 4, beta=1), Model.ns()))["kind"]
    'pef'
    """
    subject = certifiable(result)
    if subject is None:
        raise InputError(f"a result that is {result.verdict} has no certificate")
    if type(subject).__module__.startswith("exact.keys."):
        from certificates.records.keys import key_document

        return key_document(subject)
    if isinstance(subject, Verification):
        return _document(
            "pef" if subject else "refutation", _shared_fields(subject) | _table_fields(subject), table_proof(subject)
        )
    if isinstance(subject, Certification):
        return _entropy(subject)
    # Telling these apart by class would load the searches for an audit, and the beacon's libraries for a design.
    if hasattr(subject, "score_bound"):
        return _review(subject)
    return _optimality(subject) if hasattr(subject, "gain") else _audit(subject, subject.verification)


def save(certificate: Mapping[str, Any], path: Path) -> None:
    """Write a certificate atomically. The same certificate always gives the same bytes."""
    require_few_values(text := dumps(dict(certificate)))
    data = f"{text}\n".encode()
    if len(data) > limits.JSON_BYTES:
        raise LimitError(
            f"the certificate is past the limit of {limits.JSON_BYTES >> 20} MiB; use fewer vertices or segments"
        )
    write_atomically(path, [data])
