"""Design a PEF for an experiment: choose the power, solve, and plan the number of trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import exp, floor, log

import numpy as np
from scipy.optimize import minimize_scalar

from exact import limits
from exact.errors import InputError, LimitError
from exact.models.model import Model, is_quantum
from exact.models.tables import Table, TableLike, flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.parsing import Numeric, probability
from exact.plausibility.doubts import doubts_of_calibration
from exact.proofs import optimality
from exact.proofs.contradictions import is_deterministic
from exact.proofs.entropy import to_trials
from exact.proofs.goals import Goal, SideInformation, to_goal
from exact.proofs.pef import Pef, to_beta
from exact.proofs.protocols import raw_chsh
from exact.proofs.validity import Decided, Verification, verify
from exact.search.likelihood import design_fit, to_weights
from exact.search.optimum import Dual, Problem
from exact.search.quantum import QuantumProblem

_QUANTUM_GAPS = {2: Fraction(1, 1000), 3: Fraction(1, 100)}


@dataclass(frozen=True)
class Plan:
    """At ν, the expected score of `trials_needed` trials is proved to reach `target_bits`.

    `trials_for_success` independent trials are proved to reach it with probability `success_probability` or more.
    """

    target_bits: Fraction
    epsilon: Fraction
    kappa: Fraction
    trials_needed: int
    success_probability: Fraction
    trials_for_success: int
    side_information: SideInformation = "classical"


@dataclass(frozen=True)
class Calibration:
    """Data that a PEF was designed on, and that it must therefore not certify."""

    counts: Table[int]
    sha256: str | None = None


@dataclass(frozen=True)
class Design(Decided):
    """A proved PEF. At `distribution` it gains at least `gain.lower` bits a trial, and none beats `gain.upper`.

    The verdict is "undecided" if the two are further apart than both 1e-9 of the gain and 1e-20. For a QEF
    those are 1e-3 of the gain (1e-2 for three parties) and 2e-9. `plan` is None without a target,
    and when no randomness can be certified.
    """

    verification: Verification
    distribution: Table[Fraction]
    gain: Enclosure
    plan: Plan | None
    calibration: tuple[Calibration, ...]
    _dual: Dual = field(repr=False)
    notes: tuple[str, ...] = ()
    """How each data file was read."""
    warnings: tuple[str, ...] = ()
    raw_chsh: Fraction | None = None
    """The CHSH value of the counts as they are, before the fit."""

    @property
    def pef(self) -> Pef:
        return self.verification.pef

    @property
    def model(self) -> Model:
        return self.verification.model


@dataclass(frozen=True)
class Comparison(Decided):
    """A third party's PEF beside the best of its power. `shortfall` encloses the bits a trial that it gives up.

    The enclosures are None if the PEF is not proved, or is 0 at a possible result.
    """

    verification: Verification
    best: Design
    gain: Enclosure | None
    shortfall: Enclosure | None


def problem_for(model: Model, distribution: Sequence[Fraction]) -> Problem | QuantumProblem:
    return (QuantumProblem if is_quantum(model) else Problem)(model, distribution)


def to_design_beta(value: object, model: Model) -> Fraction:
    beta = to_beta(value)
    if is_quantum(model) and not limits.MIN_QUANTUM_DESIGN_BETA <= beta <= 1:
        raise LimitError("beta: the power of a design for the model quantum is past the limits of 1e-7 to 1")
    if not limits.MIN_DESIGN_BETA <= beta <= limits.MAX_DESIGN_BETA:
        raise LimitError(f"beta: the power of a design is past the limits of 1e-12 to {limits.MAX_DESIGN_BETA}")
    return beta


def _minimum(cost: Callable[[float], float], low: float, high: float, accuracy: float = 2e-5) -> Fraction:
    """Where a unimodal function of a positive number is least, to that relative accuracy."""
    found = minimize_scalar(
        lambda t: cost(exp(t)), bounds=(log(low), log(high)), method="bounded", options={"xatol": accuracy}
    )
    return Fraction(f"{exp(found.x):.4e}")


def best_power(problem: Problem | QuantumProblem, goal: Goal, trials: int | None = None) -> Fraction:
    """The power that needs the fewest trials, or gives the most bits in `trials`.

    β·g(β) is concave (proofs_notes/optimality.md), so both costs are unimodal.
    """
    if problem.gain(Fraction(problem.powers[0])) < problem.no_gain:
        return Fraction(1, 100)
    fixed = float(goal.threshold(Fraction(0)).enclosure().upper)
    slope = float(min(goal.threshold(Fraction(1)).enclosure().upper, Fraction(10**100))) - fixed

    def cost(beta: float) -> float:
        gain, needed = max(problem.gain(Fraction(beta)), 1e-100), fixed / beta + slope
        if trials is None:
            return log(max(needed, 1e-100)) - log(gain)
        return needed - trials * gain

    return _minimum(cost, *problem.powers, problem.power_accuracy)


def _tilt(pef: Pef, distribution: tuple[Fraction, ...], goal: Goal, chance: Fraction) -> Fraction:
    """The parameter at which Chernoff's bound asks for the fewest trials."""
    pairs = [(float(p), float(factor - 1)) for p, factor in zip(distribution, flat(pef.table), strict=True) if p]
    weights, logs = np.array([p for p, _ in pairs]), np.log1p(np.maximum([x for _, x in pairs], -1 + 1e-16))
    threshold = float(goal.threshold(pef.beta).enclosure().upper) * log(2)
    surprise = log((1 - chance).denominator) - log((1 - chance).numerator)

    def cost(tilt: float) -> float:
        decay = -np.log1p(weights @ np.expm1(np.minimum(-tilt * logs, 500)))
        return log((tilt * threshold + surprise) / decay) if decay > 0 else 1000 + log(tilt)

    # For small steps the decay is about tilt·mean − tilt²·variance/2, which fixes the scale of the search.
    scale = abs(weights @ logs) / (weights @ logs**2)
    return _minimum(cost, scale * 1e-9, scale * 1e3)


def _plan(
    pef: Pef, distribution: tuple[Fraction, ...], gain: Fraction, goal: Goal, trials: int | None, chance: Fraction
) -> Plan | None:
    if gain <= 0:
        return None
    if trials is not None:
        goal = replace(goal, bits=Fraction(floor(optimality.expected_score(gain, pef.beta, goal, trials))))
    if goal.bits is None or goal.bits <= 0:
        return None
    needed = trials or optimality.trials_needed(gain, pef.beta, goal)
    if needed > limits.TRIALS:
        return None
    likely = optimality.trials_for_success(pef, distribution, goal, chance, _tilt(pef, distribution, goal, chance))
    return Plan(goal.bits, goal.epsilon, goal.kappa, needed, chance, max(likely, needed), goal.side_information)


def _calibration(table: Table[Fraction]) -> tuple[Calibration, ...]:
    if any(entry.denominator != 1 or entry > limits.TRIALS for entry in flat(table)):
        return ()
    return (Calibration(tuple(tuple(map(int, row)) for row in table)),)


def _is_tight(gain: Enclosure, model: Model) -> bool:
    if is_quantum(model):
        return gain.width < Fraction(2, 10**9) or gain.width <= gain.lower * _QUANTUM_GAPS[model.shape.parties]
    return gain.width < Fraction(1, 10**20) or gain.width * 10**9 <= gain.lower


def design(
    data: TableLike,
    model: Model,
    *,
    beta: Numeric | None = None,
    bits: Numeric | None = None,
    epsilon: Numeric | None = None,
    kappa: Numeric | None = None,
    trials: int | None = None,
    success_probability: Numeric = "0.99",
    side_information: SideInformation | None = None,
) -> Design:
    """Find the best PEF for calibration counts or a distribution, and prove it valid and optimal.

    Give `beta`, or let it be chosen: with `bits` and `epsilon` for the fewest trials, or with `trials` and `epsilon`
    for the most bits. `kappa` defaults to `epsilon`. `side_information` is as for `certify`. For the model `local`
    the table is the best test of local realism, which needs no power and has no plan.

    >>> werner = [[4, 1, 1, 4]] * 3 + [[1, 4, 4, 1]]
    >>> best = design(werner, Model.tsirelson(), beta="0.01")
    >>> best.verdict, round(float(best.gain.lower), 9)
    ('proved', 0.391892913)
    """
    if bits is not None and trials is not None:
        raise InputError("--bits and --trials exclude each other; give one of them")
    targeted = bits is not None or trials is not None
    is_test = is_deterministic(model)
    if is_test and beta is None and targeted == (epsilon is not None):
        # The constraints of a deterministic model do not depend on the power.
        beta = 1
    if targeted != (epsilon is not None) or (kappa is not None and not targeted) or (beta is None and not targeted):
        raise InputError("give --beta, or --epsilon with one of --bits and --trials")
    goal = to_goal(epsilon if targeted else 1, kappa, bits, model, side_information)
    budget = None if trials is None else to_trials(trials, "trials")
    chance = probability(success_probability, "success probability")
    if chance == 1:
        raise InputError("success probability: must be below 1")
    power = None if beta is None else to_design_beta(beta, model)
    table = to_weights(data, model)
    distribution = design_fit(table, model)
    problem = problem_for(model, flat(distribution))
    optimum = problem.solve(power or best_power(problem, goal, budget))
    gain = optimum.gain
    return Design(
        "proved" if _is_tight(gain, model) else "undecided",
        optimum.verification,
        distribution,
        gain,
        None if is_test else _plan(optimum.verification.pef, flat(distribution), gain.lower, goal, budget, chance),
        _calibration(table),
        optimum.dual,
        raw_chsh=raw_chsh(table, model.shape),
        warnings=doubts_of_calibration(model, table),
    )


def dual_of(result: Design) -> Dual:
    """The constraints and the weights that prove the upper bound on the gain."""
    return result._dual


def gains_at_a_small_power(result: Design) -> bool:
    """Whether the least power that is searched has a gain at the design's distribution. It is an estimate."""
    problem = problem_for(result.model, flat(result.distribution))
    return problem.gain(Fraction(problem.powers[0])) > max(problem.no_gain, 1e-15)


def compare(pef: Pef, best: Design) -> Comparison:
    """Prove how far a PEF is from a design of the same power, under the design's model and distribution."""
    if pef.beta != best.pef.beta:
        raise InputError("the PEF and the design have different powers; design at the PEF's beta")
    result = verify(pef, best.model)
    gain = optimality.gain_of(pef, flat(best.distribution)) if result else None
    if gain is None:
        return Comparison(result.verdict, result, best, None, None)
    shortfall = Enclosure(max(best.gain.lower - gain.upper, Fraction(0)), best.gain.upper - gain.lower)
    return Comparison(best.verdict, result, best, gain, shortfall)
