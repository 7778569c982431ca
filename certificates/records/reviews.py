"""A review as the claim and the proof of a certificate (docs/specification-review.md)."""

from typing import Any

from certificates.records.strategies import encode_strategy
from certificates.records.values import encode, encode_definition, encode_settings, encode_shape
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.tables import flat, in_rows
from exact.review.bounds import Step
from exact.review.claims import Claim, UniformClaim
from exact.review.verdicts import Review, grounds_of


def _goal(claim: Claim) -> dict[str, Any]:
    if isinstance(claim, UniformClaim):
        return {"output_bits": int(claim.bits), "error": claim.error}
    return {"bits": claim.bits, "epsilon": claim.goal.epsilon, "kappa": claim.goal.kappa if claim.names_kappa else None}


def encode_step(step: Step, model: Model) -> Any:
    def row(constraint: Any) -> dict[str, Any]:
        if is_quantum(model):
            return encode_strategy(constraint)
        vertex, settings = divmod(constraint, len(model.settings))
        return {"settings": settings, "behaviour": in_rows(behaviours_of(model).vertices[vertex], model.shape.outputs)}

    rows = [row(constraint) | {"weight": weight} for constraint, weight in step.dual]
    return encode({"beta": step.beta, "bound": step.bound, "rows": rows})


def encode_review(result: Review) -> Any:
    """The claim."""
    grounds = grounds_of(result)
    paper, model, box = grounds.paper, grounds.paper.model, grounds.paper.printed
    printed = box and {
        "figures": box.figures,
        "rounded": box.rounding,
        "decimals": in_rows(box.decimals, model.shape.outputs),
    }
    claim = {
        "verdict": result.verdict,
        "model": encode_definition(model),
        **encode_shape(model),
        **encode_settings(model),
    }
    claim |= {
        "beta": paper.beta,
        "printed": printed,
        "counts": paper.counts,
        "goal": paper.claim and _goal(paper.claim),
    }
    if not (result and grounds.used):
        return encode(claim | {"score_bound": result.score_bound})
    claim |= {"making": grounds.making, "pef": grounds.used.pef.table}
    if paper.calibration and all(entry.denominator == 1 for entry in flat(paper.calibration)):
        claim["calibration"] = [{"counts": [list(map(int, row)) for row in paper.calibration]}]
    return encode(claim)
