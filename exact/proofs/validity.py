"""Decide whether a table is a PEF for a model, or for the quantum model a QEF."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

from exact.display import Shown
from exact.errors import InputError, LimitError, argument, located
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.naming import behaviour_name, settings_name
from exact.models.tables import Table, fitted, in_rows
from exact.numbers.balls import rising
from exact.numbers.enclosure import Enclosure
from exact.numbers.parsing import Numeric
from exact.numbers.quadratic import Number
from exact.numbers.rounding import magnitude, round_down
from exact.proofs.constraints import FIRST_PRECISION, ConstraintBounds
from exact.proofs.pef import Pef

if TYPE_CHECKING:
    from exact.quantum.decision import Decision

Verdict: TypeAlias = Literal["proved", "refuted", "rejected", "undecided"]
_WIDEST_ENCLOSURE = Fraction(1, 2**101)


@dataclass(frozen=True)
class Decided(Shown):
    """A result with a verdict. It is true only when proved."""

    verdict: Verdict

    def __bool__(self) -> bool:
        return self.verdict == "proved"


@dataclass(frozen=True)
class Witness(Shown):
    """A behaviour and a settings distribution of the model at which the constraint is proved to exceed 1.

    For the quantum model it is a qubit strategy. Party i measures along (1, 0) at setting 0, and along (1−t, t) at
    setting 1, where t is `angles[i]`. The devices' density matrix is `state` to the power 1+β, normalised, and the
    rest of a pure state is the adversary's. `behaviour` is what `state` itself would give.
    """

    behaviour: Table[Number]
    settings: tuple[Fraction, ...]
    value: Enclosure
    description: str
    angles: tuple[Fraction, ...] | None = None
    state: Table[Fraction] | None = None


@dataclass(frozen=True)
class Verification(Decided):
    """The answer of `verify`. `max_constraint` encloses the largest constraint, which a PEF keeps at most 1.

    For the quantum model, `reason` says why a table is undecided.
    """

    pef: Pef
    model: Model
    max_constraint: Enclosure
    witness: Witness | None
    _precision: int = field(repr=False, compare=False)
    reason: str | None = None
    _decision: Decision | None = field(default=None, repr=False, compare=False)

    @cached_property
    def safe_scale(self) -> Fraction:
        """A factor that makes the table valid. It errs low, by under 1e-30 both absolutely and relatively.

        If no constraint can be told from 0, no factor is the best, and this is 1. For the quantum model it errs low by
        under the tolerance, if the budget of cells allows.
        """
        if self._decision:
            return self._decision.safe_scale
        largest, precisions = self.max_constraint, rising(2 * self._precision)
        while largest.upper and largest.width * 10**31 > largest.lower * min(largest.lower, Fraction(1)):
            try:
                largest = _largest(ConstraintBounds(self.pef, self.model, next(precisions)))[1]
            except (StopIteration, LimitError):
                break
        if not largest.lower:
            return Fraction(1)
        best = 1 / largest.upper
        scale = round_down(best, 32 + max(magnitude(best), 0))
        return max(scale, Fraction(1)) if self else scale


def bounds_of(result: Verification) -> ConstraintBounds:
    """The bounds that the verdict rests on, made again."""
    return ConstraintBounds(result.pef, result.model, result._precision)


def decision_of(result: Verification) -> Decision:
    """The covers or the strategy that a verdict about the quantum model rests on."""
    assert result._decision is not None
    return result._decision


def _largest(bounds: ConstraintBounds) -> tuple[int, Enclosure]:
    """The constraint with the largest lower bound, and an enclosure of the largest constraint."""
    low = max(bounds.lower)
    return bounds.lower.index(low), bounds.enclosure(low, max(bounds.reaching(low).values()))


def _at_most_one(bounds: ConstraintBounds) -> bool:
    """Whether every constraint is proved at most 1, by its bound or else by its exact value."""
    doubtful = (k for k, high in bounds.reaching(bounds.scale).items() if high > bounds.scale)
    return all((value := bounds.exact(k)) is not None and value <= 1 for k in doubtful)


def _witness(model: Model, bounds: ConstraintBounds, constraint: int) -> Witness:
    vertex, settings = divmod(constraint, len(model.settings))
    point = behaviours_of(model).vertices[vertex]
    name = behaviour_name(point, model.shape) or f"vertex {vertex + 1} of the model"
    return Witness(
        in_rows(point, model.shape.outputs),
        model.settings[settings],
        bounds.enclosure(bounds.lower[constraint], bounds.upper(constraint)),
        f"{name}, under {settings_name(model, settings)}",
    )


def _decided(pef: Pef, model: Model, bounds: ConstraintBounds, precision: int) -> Verification:
    worst, largest = _largest(bounds)
    if largest.width < _WIDEST_ENCLOSURE:
        if largest.lower > 1:
            return Verification("refuted", pef, model, largest, _witness(model, bounds, worst), precision)
        if largest.upper <= 1 or _at_most_one(bounds):
            largest = Enclosure(largest.lower, min(largest.upper, Fraction(1)))
            return Verification("proved", pef, model, largest, None, precision)
    return Verification("undecided", pef, model, largest, None, precision)


def _verify_quantum(pef: Pef, model: Model, tolerance: Numeric | None, max_cells: int | None) -> Verification:
    # This needs NumPy, which a polytope does not wait for.
    from exact.quantum.decision import decide

    with located("pef"):
        table = fitted(pef.table, model.shape)
    found = decide(table, pef.beta, model.settings, tolerance, max_cells)
    largest, strategy = found.largest, found.evidence.strategy
    if largest.upper <= 1:
        return Verification("proved", pef, model, largest, None, 0, None, found)
    if largest.lower <= 1:
        return Verification("undecided", pef, model, largest, None, 0, found.evidence.obstacle, found)
    witness = Witness(
        strategy.behaviour(),
        model.settings[strategy.settings],
        largest,
        f"{strategy.words()}, under {settings_name(model, strategy.settings)}",
        strategy.angles,
        strategy.state.matrix(),
    )
    return Verification("refuted", pef, model, largest, witness, 0, None, found)


def verify(pef: Pef, model: Model, *, tolerance: Numeric | None = None, max_cells: int | None = None) -> Verification:
    """Prove or refute that Σ F·μ·σ^(1+β) ≤ 1 for every behaviour σ and settings distribution μ of the model.

    1. The sum is largest at a pair of vertices (proofs_notes/convexity.md), so bound it at each pair.
    2. A lower bound above 1 refutes the table.
    3. A constraint whose bounds straddle 1 is evaluated exactly, if its powers lie in Q(√2).
    4. Otherwise it differs from 1 (proofs_notes/ties.md), so raise the precision, up to the stated limit.

    For the quantum model it decides whether the table is a QEF (proofs_notes/quantum.md). A table that is not proved
    has its largest constraint enclosed to `tolerance` (default 1e-9), as far as a budget of `max_cells` cells of
    angles for each settings distribution allows.

    >>> verify(Pef([[1] * 4] * 4, beta="0.01"), Model.ns()).verdict
    'proved'
    >>> verify(Pef([[1 + Fraction(1, 10**60)] * 4] * 4, beta="0.01"), Model.ns()).verdict
    'refuted'
    """
    quantum = is_quantum(model)
    if not isinstance(pef, Pef):
        raise InputError("expected a Pef, such as Pef(table, beta)")
    if quantum:
        return _verify_quantum(pef, model, tolerance, max_cells)
    if tolerance is not None or max_cells is not None:
        raise InputError(
            f"{argument('tolerance')} and {argument('max_cells')} are for the model quantum; "
            "a polytope is decided exactly"
        )
    result = None
    for precision in rising(FIRST_PRECISION):
        try:
            bounds = ConstraintBounds(pef, model, precision)
        except LimitError:
            if result is None:
                raise
            break
        result = _decided(pef, model, bounds, precision)
        if result.verdict != "undecided":
            break
    assert result is not None
    return result


def repair(pef: Pef, model: Model, *, tolerance: Numeric | None = None, max_cells: int | None = None) -> Verification:
    """Like `verify`, but a table that is not proved is multiplied by its `safe_scale` first.

    >>> repair(Pef([[2] * 4] * 4, beta=1), Model.ns()).pef.table[0][0]
    Fraction(1, 1)
    """
    return repaired_from(verify(pef, model, tolerance=tolerance, max_cells=max_cells))


def repaired_from(result: Verification) -> Verification:
    if result:
        return result
    scaled, found = result.pef.scaled(result.safe_scale), result._decision
    if found is None:
        return verify(scaled, result.model)
    return verify(scaled, result.model, tolerance=found.tolerance, max_cells=found.candidate.budget)
