"""Prove or refute a published claim, or say what would settle it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import ceil, log, log10
from typing import Literal, TypeAlias

import numpy as np

from exact.errors import InputError, argument
from exact.models.model import Model, is_quantum
from exact.models.naming import factor_name
from exact.models.tables import Table, fitted, flat, in_rows
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import brief, figure
from exact.plausibility.findings import Finding, words_of
from exact.plausibility.hints import order_hint
from exact.proofs.entropy import impossible_cell
from exact.proofs.guard import findings_in_counts
from exact.proofs.pef import Pef
from exact.proofs.segments import Segment
from exact.proofs.validity import Decided, Verdict, Verification, repaired_from, verify
from exact.review.bounds import Step, product_of
from exact.review.claims import Claim, EntropyClaim, UniformClaim
from exact.review.powers import Bound, Bounder, empty_step
from exact.review.printed import Printed
from exact.review.search import Search

Making: TypeAlias = Literal["printed", "scaled", "calibrated"]
_MISORDER_BITS = 10
_MAKING_WORDS: dict[Making, str] = {
    "printed": "the printed table, which is valid,",
    "scaled": "the printed table, scaled down until it is valid,",
    "calibrated": "the valid table within the rounding that suits the calibration best",
}


@dataclass(frozen=True)
class Paper:
    """What a paper prints. `is_order_assumed` if neither labels nor the user have said how its table is laid out."""

    model: Model
    printed: Printed | None
    beta: Fraction | None
    counts: Table[int] | None = None
    claim: Claim | None = None
    calibration: Table[Fraction] | None = None
    is_order_assumed: bool = False


@dataclass(frozen=True)
class Grounds:
    """What a certificate is made from: the `steps` of a refutation, or the table that was `used` and its `making`."""

    paper: Paper
    steps: tuple[Step, ...] = ()
    used: Verification | None = None
    making: Making = "printed"


@dataclass(frozen=True)
class Review(Decided):
    """The answer of `review`, with its `reason` in a referee's words.

    `score` is the number of bits that a table made without the run's counts is proved to give. No valid table that
    prints like the paper's exceeds `score_bound`. Either is None if there is no such table or bound.
    """

    reason: str
    score: Fraction | None
    score_bound: Fraction | None
    _grounds: Grounds = field(repr=False)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How each file was read."""


def grounds_of(result: Review) -> Grounds:
    return result._grounds


def _other_orders(table: Table[Fraction], model: Model) -> dict[str, list[Fraction]]:
    """The cells, had the table been printed in another layout."""
    if (model.shape.parties, model.shape.settings) != (2, model.shape.outcomes):
        return {}
    cells = np.array(table, object).reshape([model.shape.settings] * 4)
    turns = {"abxy": (2, 3, 0, 1), "block": (0, 2, 1, 3), "curby": (1, 0, 3, 2)}
    return {layout: cells.transpose(axes).ravel().tolist() for layout, axes in turns.items()}


def _valid_in_another_order(paper: Paper, box: Printed, beta: Fraction) -> str | None:
    """Given the counts, that order must also suit them better, since many tables are valid when they are turned."""
    width, counts = paper.model.shape.outputs, flat(paper.counts or ())
    lowest, printed = (_other_orders(table, paper.model) for table in (in_rows(box.lowest, width), box.table))
    for layout, cells in lowest.items() if paper.is_order_assumed else ():
        if counts and not _scores_far_more(counts, printed[layout], flat(box.table)):
            continue
        other = Printed(in_rows(list(map(str, cells)), width), "exact", (None,) * len(cells))
        if other.refutation(beta, paper.model) is None:
            return (
                f"the table does not show its order, and may be valid with {argument('layout', layout)}; give that, "
                f"or {argument('layout', 'canonical')} if its rows are the settings"
            )
    return None


def _scores_far_more(counts: Sequence[int], table: Sequence[Fraction], than: Sequence[Fraction]) -> bool:
    own, other = product_of(counts, table), product_of(counts, than)
    return own is not None and (other is None or (own - other - _MISORDER_BITS).sign() == 1)


def _scores_in_another_order(paper: Paper, box: Printed, counts: Table[int]) -> str | None:
    """A table that is set against the wrong cells misses any claim, and that is no fault of the paper."""
    if hint := order_hint(box.table, counts, paper.model.shape):
        return hint
    swapped = _other_orders(box.table, paper.model).get("curby") if paper.is_order_assumed else None
    if swapped and _scores_far_more(flat(counts), swapped, flat(box.table)):
        return (
            f"the table does not show its order, and scores far more with {argument('layout', 'curby')}; give that, "
            f"or {argument('layout', 'canonical')} if Bob's index runs fastest"
        )
    return None


def review_table(paper: Paper, as_printed: Verification) -> Review:
    """Answer for a printed table alone: valid as printed, invalid however it was rounded, or neither."""
    box, beta, name = paper.printed, as_printed.pef.beta, factor_name(paper.model)
    assert box is not None
    plain = Review("proved", f"it is a {name} as it is printed", None, None, Grounds(paper, used=as_printed))
    if as_printed:
        return plain
    if (refuted := box.refutation(beta, paper.model)) is None:
        reason = f"as printed it is {as_printed.verdict}, but a {name} may print like it; ask for more digits"
        return replace(plain, verdict="undecided", reason=reason)
    if (misorder := _valid_in_another_order(paper, box, beta)) and paper.counts:
        return replace(plain, verdict="undecided", reason=misorder)
    assert refuted.witness is not None
    excess = figure(refuted.witness.value.lower - 1, 3)
    reason = f"no {name} prints like this table, since even the lowest that does has a constraint of 1 + {excess}"
    return Review(
        "refuted", reason, None, None, Grounds(paper, (empty_step(refuted),)), (misorder,) if misorder else ()
    )


def _table_to_use(paper: Paper, box: Printed, as_printed: Verification, is_empty: bool) -> tuple[Verification, Making]:
    """It must not depend on the run's counts, so nothing here is chosen by its score."""
    beta = as_printed.pef.beta
    if paper.calibration and not is_empty and box.lowest != box.highest:
        from exact.search.likelihood import design_fit

        search = Search(paper.model, flat(design_fit(paper.calibration, paper.model)), box)
        if best := search.best_valid(beta, float(beta) * (1e-10 if is_quantum(paper.model) else 1e-16)):
            return best, "calibrated"
    return repaired_from(as_printed), "printed" if as_printed else "scaled"


def _what_would_settle(paper: Paper, claim: Claim, counts: Table[int], beta: Fraction, bound: Bound) -> str:
    product = bound.steps[0].bound if bound.steps else None
    spare = -1 if product is None else claim.score(LogSum() + product, beta, counts, paper.model) - claim.bits
    if spare > 0 and paper.printed and paper.printed.lowest != paper.printed.highest:
        # Rounding can cost each trial half a unit of the last place.
        decimals = ceil(log10(sum(flat(counts)) / 2 / log(2) / float(beta) / float(spare)))
        decimals = max(decimals, 1 + min(places for places in paper.printed.decimals if places is not None))
        other_way = "" if paper.calibration else f", or the calibration counts ({argument('calibration')})"
        return f"A table with about {decimals} decimals would settle it{other_way}"
    if isinstance(claim, UniformClaim):
        return "The claim lies between pefcert's rule for uniform bits and the field's weaker condition"
    if isinstance(claim, EntropyClaim) and not claim.names_kappa:
        return f"It depends on the paper's {argument('kappa')}: the score is for kappa = epsilon, and the bound for 1"
    return "The claim is too close to the bound to tell"


def _refutation_words(paper: Paper, claim: Claim, bound: Bound) -> str:
    name = factor_name(paper.model)
    which = f"valid {name}" + " that prints like the paper's" * bool(paper.printed)
    power = f"of power {brief(paper.beta)}" if paper.beta else "of any power"
    if bound.score is None:
        return f"every {which} is 0 at an observed result"
    words = f"no {which}, {power}, gives more than {figure(bound.score, 7, up=True)} bits on these counts"
    if isinstance(claim, UniformClaim):
        return f"{words}, even by the field's convention that K uniform bits need log2(T)/beta >= K + log2(1/S)/beta"
    return words + ", even at kappa = 1" * (not claim.names_kappa)


def _without_a_proof(paper: Paper, claim: Claim, bound: Bound) -> str:
    missing = " and ".join(name for name, own in (("table", paper.printed), ("power", paper.beta)) if own is None)
    if bound.score is None:
        finding = "at a small power, a table that is fitted to the noise of these counts could reach it"
        if bound.misses_from:
            finding = (
                f"no table reaches it at a power of {figure(bound.misses_from, 2, up=True)} or more, but {finding}"
            )
    elif (bound.reached or 0) >= claim.bits:
        finding = "a table that is fitted to these very counts reaches it, which proves nothing"
    else:
        finding = "it is too close to the bound to be refuted"
    return f"{finding}. A proof needs the paper's {missing}"


def judge(paper: Paper, in_trials: Sequence[Finding] = ()) -> Review:
    """Refute the claim for every valid table in the box, or else prove it with one that has not seen the run."""
    model, box, beta, counts, claim = paper.model, paper.printed, paper.beta, paper.counts, paper.claim
    assert counts is not None and claim is not None
    if is_quantum(model) and beta and beta > 1:
        raise InputError("beta: the power of a table for the model quantum must be at most 1")
    if box:
        fitted(box.table, model.shape)
    if impossible := impossible_cell(model, flat(counts)):
        return Review("undecided", impossible, None, None, Grounds(paper))
    findings = [*in_trials, *findings_in_counts([(model, counts)])]
    bounder = Bounder(counts, box, model, claim.need)
    bound = bounder.at(beta) if beta else bounder.at_every_power(claim.bits)
    grounds, score, alone = Grounds(paper, bound.steps), None, None
    if box and beta:
        as_printed = verify(Pef(box.table, beta), model)
        alone = review_table(paper, as_printed) if bound.is_empty else None
        used, making = _table_to_use(paper, box, as_printed, bound.is_empty)
        grounds, product = replace(grounds, used=used, making=making), product_of(flat(counts), flat(used.pef.table))
        score = claim.score(product, beta, counts, model) if used and product else None

    def answer(verdict: Verdict, reason: str) -> Review:
        return Review(verdict, reason, score, bound.score, grounds, words_of(findings, "doubt", "sorted"))

    if alone is not None and alone.verdict == "refuted":
        repair = f". Repaired by scaling, it scores {figure(score, 7)} bits" if score is not None else ""
        return answer("refuted", alone.reason + repair)
    if alone is not None and box and beta and box.refutation(beta, model) is not None:
        return answer("undecided", alone.reason)
    if contradicted := words_of(findings, "contradiction"):
        return answer("undecided", f"the counts contradict the model, so check how they were read: {contradicted[0]}")
    if bound.is_empty or (bound.score is not None and bound.score < claim.bits):
        if box and (misorder := _scores_in_another_order(paper, box, counts)):
            return answer("undecided", misorder)
        return answer("refuted", _refutation_words(paper, claim, bound))
    if not (box and beta and grounds.used is not None):
        return answer("undecided", _without_a_proof(paper, claim, bound))
    gives = f"{_MAKING_WORDS[grounds.making]} gives {'no' if score is None else figure(score, 7)} bits"
    if score is None or score + Fraction(1, 10**4) < claim.bits:
        return answer("undecided", f"{gives}. {_what_would_settle(paper, claim, counts, beta, bound)}")
    fault = claim.fault(Segment(grounds.used, counts), findings)
    return answer("undecided", f"{gives}, but {fault}") if fault else answer("proved", gives)
