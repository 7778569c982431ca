"""What a paper claims: so much min-entropy, or so many uniform bits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from exact.errors import InputError, argument
from exact.models.model import Model
from exact.models.tables import Table, flat
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import brief
from exact.plausibility.findings import Finding, obstacle
from exact.proofs.contradictions import contradiction
from exact.proofs.entropy import conclude, to_trials
from exact.proofs.goals import Goal, to_goal
from exact.proofs.prices import Rule, to_error
from exact.proofs.segments import Segment
from exact.review.bounds import Need, product_of


@dataclass(frozen=True)
class EntropyClaim:
    """If the paper names no κ, the claim is proved at κ = ε and refuted at κ = 1, so that either answer is safe."""

    goal: Goal
    names_kappa: bool
    bits: Fraction

    @property
    def words(self) -> str:
        kappa = f" and kappa = {brief(self.goal.kappa)}" * self.names_kappa
        return f"{brief(self.bits)} bits of min-entropy at epsilon = {brief(self.goal.epsilon)}{kappa}"

    @property
    def need(self) -> Need:
        goal = self.goal if self.names_kappa else replace(self.goal, kappa=Fraction(1))
        return Need(LogSum.log2(1 / goal.kappa), goal.errors(Fraction(0)) * -1)

    def score(self, product: LogSum, beta: Fraction, counts: Table[int], model: Model) -> Fraction:
        """The bits that this log2 T proves."""
        return ((product + self.goal.errors(beta)) * (1 / beta)).enclosure(4).lower

    def fault(self, segment: Segment, findings: Sequence[Finding]) -> str | None:
        """Why this run does not prove the claim."""
        return conclude([segment], self.goal, None, findings).reason


@dataclass(frozen=True)
class UniformClaim:
    """It is proved by the rule of a block without a hash, and refuted by the weaker condition that the field uses."""

    bits: Fraction
    error: Fraction

    @property
    def words(self) -> str:
        return f"{self.bits} uniform bits at an error of {brief(self.error)}"

    @property
    def need(self) -> Need:
        return Need(LogSum(), LogSum.log2(1 / self.error))

    def score(self, product: LogSum, beta: Fraction, counts: Table[int], model: Model) -> Fraction:
        rule, score, totals = Rule.of(model, beta, self.error, False), product * (1 / beta), list(map(sum, counts))
        if beta > 1:
            return Fraction(0)
        bits = rule.most_bits(score, totals, max(int(score.enclosure(1).upper), 0))
        return Fraction(max(bits + more for more in range(8) if not more or rule.allows(score, totals, bits + more)))

    def fault(self, segment: Segment, findings: Sequence[Finding]) -> str | None:
        pef, model = segment.verification.pef, segment.verification.model
        product = product_of(flat(segment.counts), flat(pef.table))
        if product is None or self.score(product, pef.beta, segment.counts, model) < self.bits:
            return "the rule of uniform bits is not met"
        if grave := obstacle(findings, despite_doubts=False):
            return grave.words
        return contradiction([segment], self.bits, LogSum(), None)


Claim = EntropyClaim | UniformClaim


def to_claim(model: Model, bits: object, epsilon: object, kappa: object, output_bits: object, error: object) -> Claim:
    is_entropy = bits is not None and epsilon is not None and output_bits is None and error is None
    if is_entropy:
        goal = to_goal(epsilon, kappa, bits, model)
        if goal.epsilon == 1:
            raise InputError("epsilon: must be below 1, since at 1 any source meets any target")
        return EntropyClaim(goal, kappa is not None, goal.bits or Fraction(0))
    if output_bits is None or error is None or any(value is not None for value in (bits, epsilon, kappa)):
        raise InputError(
            f"give the claim as {argument('bits')} with {argument('epsilon')}, "
            f"or as {argument('output_bits')} with {argument('error')}"
        )
    return UniformClaim(Fraction(to_trials(output_bits, "output bits")), to_error(error))
