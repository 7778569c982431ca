"""From a table and the quantum model to an enclosure of the largest constraint."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from exact import limits
from exact.errors import InputError, LimitError, located
from exact.models.tables import Table
from exact.numbers.enclosure import Enclosure
from exact.numbers.parsing import to_count, to_fraction
from exact.numbers.rounding import round_down, round_up
from exact.quantum.prover import Candidate, Evidence, examine, narrowed

_TOLERANCE = Fraction(1, 10**9)


@dataclass(frozen=True)
class Decision:
    """`factor` is known to make the table a QEF, and is None for a table that is one already."""

    candidate: Candidate
    tolerance: Fraction
    evidence: Evidence
    factor: Fraction | None

    @property
    def largest(self) -> Enclosure:
        lower = self.evidence.lower
        short = round_down(lower, 40)
        upper = min(self.candidate.plain_bound(), 1 / (self.factor or Fraction(1)))
        return Enclosure(lower if short <= 1 < lower else short, round_up(upper, 40))

    @cached_property
    def safe_scale(self) -> Fraction:
        return self.factor or max(narrowed(self.candidate, self.evidence, self.tolerance)[1], Fraction(1))


def _tolerance(value: object) -> Fraction:
    with located("tolerance"):
        tolerance = _TOLERANCE if value is None else to_fraction(value)
        if not limits.MIN_TOLERANCE <= tolerance <= 1:
            raise LimitError("must lie between 1e-15 and 1")
    return tolerance


def _budget(value: object) -> int:
    with located("max cells"):
        budget = limits.QUANTUM_CELLS if value is None else to_count(value)
        if not 1 <= budget <= limits.QUANTUM_TOTAL_CELLS:
            raise LimitError(f"must lie between 1 and the limit of {limits.QUANTUM_TOTAL_CELLS:,}")
    return budget


def decide(
    table: Table[Fraction], beta: Fraction, settings: Table[Fraction], tolerance: object, max_cells: object
) -> Decision:
    if beta > 1:
        raise InputError("beta: the power of a table for the model quantum must be at most 1")
    candidate = Candidate(table, settings, beta, _budget(max_cells))
    width, evidence = _tolerance(tolerance), examine(candidate)
    if evidence.covers is not None:
        return Decision(candidate, width, evidence, None)
    evidence, factor = narrowed(candidate, evidence, width)
    return Decision(candidate, width, evidence, factor)
