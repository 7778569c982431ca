"""From counts to a probability estimate, and to smooth min-entropy (proofs_notes/entropy.md)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from exact import limits
from exact.errors import InputError, LimitError, argument, located
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.naming import factor_name
from exact.models.shape import labels
from exact.models.tables import Table, TableLike, fitted, flat, to_table
from exact.numbers.enclosure import Enclosure
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric, to_count
from exact.plausibility.findings import Finding, words_of
from exact.proofs.contradictions import contradiction
from exact.proofs.goals import Goal, SideInformation, to_goal
from exact.proofs.pef import Pef
from exact.proofs.segments import Segment, log_product, total_counts
from exact.proofs.validity import Decided, Verdict, Verification, verify


def to_trials(value: object, name: str) -> int:
    with located(name):
        trials = to_count(value)
        if not trials:
            raise InputError("must be at least 1")
    return trials


def to_counts(value: object, model: Model) -> Table[int]:
    with located("counts"):
        return fitted(to_table(value, to_count), model.shape)


@dataclass(frozen=True)
class Certification(Decided):
    """The answer of `certify`.

    With `target_bits`, "proved" means that many bits of smooth min-entropy, given success. Without, it means only
    the probability estimate U that `log2_estimate` encloses. `score` is the largest target that the data would have
    met, and is not itself certified. The enclosures are None if the product is 0 or a PEF is not proved. Against
    quantum side information there is no estimate, so without a target only `log2_product` is proved.
    """

    reason: str | None
    segments: tuple[Segment, ...]
    epsilon: Fraction
    kappa: Fraction
    target_bits: Fraction | None
    max_trials: int
    log2_product: Enclosure | None = None
    score: Enclosure | None = None
    log2_estimate: Enclosure | None = None
    stopped_early: bool = False
    data_sha256: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How each data file was read."""
    warnings: tuple[str, ...] = ()
    side_information: SideInformation = "classical"

    @property
    def counts(self) -> Table[int]:
        return total_counts(segment.counts for segment in self.segments)

    @property
    def trials(self) -> int:
        return sum(flat(self.counts))


def _is_reached(model: Model, cell: int) -> bool:
    if is_quantum(model):
        return True
    vertices = behaviours_of(model).vertices
    return any(vertices.values[vertices.index[i]] for i in range(cell, len(vertices.index), vertices.cells))


def impossible_cell(model: Model, weights: Sequence[int | Fraction]) -> str | None:
    """The first cell with a weight above 0 that no distribution of the model can produce, in words."""
    shape = model.shape
    for cell, weight in enumerate(weights):
        z, c = divmod(cell, shape.outputs)
        if weight and not (any(mu[z] for mu in model.settings) and _is_reached(model, cell)):
            settings, outcomes = labels(shape.settings, shape.parties), labels(shape.outcomes, shape.parties)
            return f"the data hold outcome {outcomes[c]} at setting {settings[z]}, which the model makes impossible"
    return None


def require_compatible(verifications: Sequence[Verification]) -> None:
    if not 0 < len(verifications) <= limits.SEGMENTS:
        raise LimitError(f"a run has from 1 to {limits.SEGMENTS} segments; use fewer, longer blocks")
    if len({v.pef.beta for v in verifications}) > 1:
        raise InputError("the segments have different powers, and beta must be the same for the whole run")
    if len({v.model.shape for v in verifications}) > 1:
        raise InputError("the segments have different shapes, and the shape must be the same for the whole run")
    if len({is_quantum(v.model) for v in verifications}) > 1:
        raise InputError(
            f"the segments mix the model quantum with a polytope; give {argument('model', 'quantum')} for all"
        )


def _success(product: LogSum | None, first: Verification, goal: Goal, most: int) -> tuple[Verdict, str | None]:
    if goal.bits is None:
        return "proved", None
    if goal.epsilon == 1:
        return "rejected", "at epsilon = 1 any source meets any target; choose a small epsilon, such as 2^-64"
    if product is None:
        return "rejected", "a trial fell in a cell where the PEF is 0, so the product is 0"
    beta = first.pef.beta
    reached = (product - goal.threshold(beta)).sign()
    room = (LogSum.of([(most, first.model.shape.outputs), (1 + 1 / beta, goal.kappa)]) - goal.bits).sign()
    if reached == -1:
        return "rejected", "the data miss the target"
    if room == -1:
        return (
            "rejected",
            f"the side condition fails: the outputs of {most} trials cannot hold the target at this kappa",
        )
    if reached is None or room is None:
        return "undecided", f"the success condition is not decided at the limit of {limits.PRECISION} bits"
    return "proved", None


def _findings_and_hint(segments: Sequence[Segment]) -> tuple[list[Finding], tuple[str, ...]]:
    """What the counts show against their models, and a hint if they seem to be in another order."""
    # These need NumPy, which proving a table does not wait for.
    from exact.plausibility.hints import order_hint
    from exact.proofs.guard import findings_in_counts

    hints = (order_hint(s.verification.pef.table, s.counts, s.verification.model.shape) for s in segments)
    findings = findings_in_counts([(segment.verification.model, segment.counts) for segment in segments])
    return findings, tuple(islice(filter(None, hints), 1))


def _unusable(segments: Sequence[Segment]) -> tuple[Verdict, str] | None:
    """The verdict on a run whose product means nothing."""
    for number, segment in enumerate(segments, 1):
        if not segment.verification:
            which = f"the {factor_name(segment.verification.model)}" + f" of segment {number}" * (len(segments) > 1)
            verdict = segment.verification.verdict
            return verdict, f"{which} is {verdict}, so it certifies nothing"
    for segment in segments:
        if reason := impossible_cell(segment.verification.model, flat(segment.counts)):
            return "rejected", reason
    return None


def _contradicted(result: Certification, reason: str | None) -> Certification:
    """A target is rejected for that reason. An estimate keeps its verdict, and carries the warning."""
    if reason is None:
        return result
    if result.verdict in ("proved", "rejected") and result.target_bits is not None:
        return replace(result, verdict="rejected", reason=reason)
    return replace(result, warnings=(f"{reason}; this shows no randomness", *result.warnings))


def conclude(
    segments: Sequence[Segment], goal: Goal, max_trials: int | None, in_trials: Sequence[Finding] = ()
) -> Certification:
    """Require each PEF to be proved, enclose log2 T, decide Theorem 1's conditions, and look for a contradiction.

    `in_trials` is what the guard has found in the trials and their files.
    """
    require_compatible([segment.verification for segment in segments])
    trials = sum(sum(flat(segment.counts)) for segment in segments)
    if trials > limits.TRIALS:
        raise LimitError("the number of trials is past the limit of 10^18")
    if max_trials is not None and trials > max_trials:
        raise InputError(f"the data hold {trials} trials, more than the {max_trials} of {argument('max_trials')}")
    most = max_trials or max(trials, 1)
    product, first = log_product(segments), segments[0].verification
    unusable = _unusable(segments)
    verdict, reason = unusable or _success(product, first, goal, most)
    result = Certification(verdict, reason, tuple(segments), goal.epsilon, goal.kappa, goal.bits, most)
    result = replace(result, side_information=goal.side_information)
    if unusable:
        return result
    in_counts, hint = _findings_and_hint(segments)
    result = replace(result, warnings=words_of([*in_trials, *in_counts], "doubt", "sorted") + hint)
    disorder = next(iter(words_of(in_trials, "contradiction")), None)
    if product is None:
        return _contradicted(result, disorder)
    beta = first.pef.beta
    score = (product + goal.errors(beta)) * (1 / beta)
    estimate = ((product + LogSum.log2(goal.epsilon)) * (-1 / beta)).enclosure()
    result = replace(result, log2_product=product.enclosure(), score=score.enclosure())
    if goal.side_information == "classical":
        result = replace(result, log2_estimate=estimate)
    if disorder or not result:
        return _contradicted(result, disorder)
    if goal.bits is None:
        goal = Goal(goal.epsilon, Fraction(1), -estimate.upper if result.log2_estimate else None)
    misfit = next(iter(words_of(in_counts, "contradiction")), None)
    return _contradicted(result, contradiction(segments, goal.bits or Fraction(0), goal.threshold(beta), misfit))


def certify_segments(
    segments: Iterable[tuple[Pef, Model, TableLike]],
    *,
    epsilon: Numeric,
    bits: Numeric | None = None,
    kappa: Numeric | None = None,
    max_trials: int | None = None,
    side_information: SideInformation | None = None,
) -> Certification:
    """Like `certify`, for consecutive segments (pef, model, counts) that share one power."""
    parts = list(segments)
    if not parts:
        require_compatible([])
    goal = to_goal(epsilon, kappa, bits, parts[0][1], side_information)
    most = None if max_trials is None else to_trials(max_trials, "max_trials")
    return conclude([Segment(verify(pef, model), to_counts(counts, model)) for pef, model, counts in parts], goal, most)


def certify(
    pef: Pef,
    model: Model,
    counts: TableLike,
    *,
    epsilon: Numeric,
    bits: Numeric | None = None,
    kappa: Numeric | None = None,
    max_trials: int | None = None,
    side_information: SideInformation | None = None,
) -> Certification:
    """Prove the PEF, and then decide whether the counts certify `bits` of ε-smooth min-entropy.

    Without `bits` the result is a probability estimate. `kappa` defaults to `epsilon`, and `max_trials` to the
    number of trials counted. All of them must have been fixed before the data. `side_information` defaults to
    "quantum" for the quantum model, and a polytope allows only "classical".

    >>> certify(Pef([[1] * 4] * 4, beta=1), Model.ns(), [[9] * 4] * 4, epsilon="0.5", bits=1).verdict
    'rejected'
    """
    return certify_segments(
        [(pef, model, counts)],
        epsilon=epsilon,
        bits=bits,
        kappa=kappa,
        max_trials=max_trials,
        side_information=side_information,
    )


def log2_p_value(segments: Sequence[Segment]) -> Enclosure | None:
    """log2 of the bound min(1, 1/T) on the p-value against local realism, if every model contains `local`."""
    if not all(s.verification and behaviours_of(s.verification.model).contains_local for s in segments):
        return None
    if any(impossible_cell(s.verification.model, flat(s.counts)) for s in segments):
        return None
    product = log_product(segments) or LogSum()
    bounds = (product * -1).enclosure()
    return Enclosure(min(bounds.lower, Fraction(0)), min(bounds.upper, Fraction(0)))
