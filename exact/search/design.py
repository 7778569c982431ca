"""Design a PEF for an experiment: choose the power, solve, and plan the number of trials."""

from dataclasses import dataclass, field
from fractions import Fraction
from math import inf
from typing import Any

from exact import limits
from exact.display import Shown
from exact.errors import InputError, LimitError, argument
from exact.models.model import Model, is_quantum
from exact.models.recorded import Recorded, table_and_warnings
from exact.models.settings import source_bias_of
from exact.models.tables import Table, TableLike, flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.parsing import Numeric, probability
from exact.numbers.rounding import round_down
from exact.plausibility.doubts import doubts_of_calibration
from exact.proofs import optimality
from exact.proofs.contradictions import is_deterministic
from exact.proofs.entropy import to_trials
from exact.proofs.goals import SideInformation, to_goal
from exact.proofs.pef import Pef, to_beta
from exact.proofs.prices import DEFAULT_ERROR, Rule, to_error
from exact.proofs.protocols import raw_chsh
from exact.proofs.validity import Decided, Verification, verify
from exact.search.expansion import best_spot_checks
from exact.search.likelihood import design_fit, to_weights
from exact.search.optimum import Dual
from exact.search.planning import OutputPlan, Plan, Wish, entropy_plan, mean_trials, output_plan
from exact.search.problems import best_output_power, best_power, output_cost, powers_for_output, problem_for

_QUANTUM_GAPS = {2: Fraction(1, 1000), 3: Fraction(1, 100)}


@dataclass(frozen=True)
class Calibration(Shown):
    """Data that a PEF was designed on, and that it must therefore not certify."""

    counts: Table[int]
    sha256: str | None = None
    start_sha256: str | None = None
    _marks: tuple[bytes, ...] = field(default=(), repr=False)


def marks_of(source: Calibration) -> tuple[bytes, ...]:
    """The marks by which a stretch of its trials is known."""
    return source._marks


@dataclass(frozen=True)
class Design(Decided):
    """A proved PEF. At `distribution` it gains at least `gain.lower` bits a trial, and none beats `gain.upper`.

    The verdict is "undecided" if the two are further apart than both 1e-9 of the gain and 1e-20. For a QEF
    those are 1e-3 of the gain (1e-2 for three parties) and 2e-9. `plan` is for a target of min-entropy,
    and `output_plan` for uniform bits. Each is None if it was not asked for, or cannot be met.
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
    output_plan: OutputPlan | None = None

    @property
    def pef(self) -> Pef:
        return self.verification.pef

    @property
    def model(self) -> Model:
        return self.verification.model

    def _shown(self) -> dict[str, Any]:
        rest = {name: value for name, value in super()._shown().items() if name != "verification"}
        return {"verdict": self.verdict, "pef": self.pef, "model": self.model, "gain": self.gain} | rest


@dataclass(frozen=True)
class Comparison(Decided):
    """A third party's PEF beside the best of its power. `shortfall` encloses the bits a trial that it gives up.

    The enclosures are None if the PEF is not proved, or is 0 at a possible result.
    """

    verification: Verification
    best: Design
    gain: Enclosure | None
    shortfall: Enclosure | None


def to_design_beta(value: object, model: Model) -> Fraction:
    beta = to_beta(value)
    if is_quantum(model) and not limits.MIN_QUANTUM_DESIGN_BETA <= beta <= 1:
        raise LimitError("beta: the power of a design for the model quantum is past the limits of 1e-7 to 1")
    if not limits.MIN_DESIGN_BETA <= beta <= limits.MAX_DESIGN_BETA:
        raise LimitError(f"beta: the power of a design is past the limits of 1e-12 to {limits.MAX_DESIGN_BETA}")
    return beta


def to_success_probability(value: object) -> Fraction:
    chance = probability(value, "success probability")
    if chance == 1:
        raise InputError("success probability: must be below 1")
    return chance


def largest_source_bias(result: Design, wish: Wish) -> Fraction | None:
    """Roughly the largest source bias at which the design's distribution can give bits, if its own is too large."""

    def works(bias: Fraction) -> bool:
        problem = problem_for(result.model.with_settings(source_bias=bias), flat(result.distribution))
        costs = (output_cost(problem, wish, beta) for beta in powers_for_output(problem)[::-1])
        return any(cost < (inf if wish.bits else -8) for cost in costs)

    low, high = Fraction(0), source_bias_of(result.model.settings)
    if not works(low) or works(high):
        return None
    while high - low > high / 200 and high > Fraction(1, 10**9):
        middle = round_down((low + high) / 2, 4)
        low, high = (middle, high) if works(middle) else (low, middle)
    return round_down(low, 2)


def to_wish(output_bits: object, error: object, trials: object) -> Wish | None:
    if output_bits is None and error is None:
        return None
    if (output_bits is None) == (trials is None):
        raise InputError(f"for uniform bits, give one of {argument('output_bits')} and {argument('trials')}")
    bits = None if output_bits is None else to_trials(output_bits, "output bits")
    if bits and bits > limits.HASH_OUTPUT_BITS:
        raise LimitError("output bits: past the limit of 2^26 for one block; plan smaller blocks")
    budget = None if trials is None else to_trials(trials, "trials")
    return Wish(DEFAULT_ERROR if error is None else to_error(error), bits, budget)


def calibration_of(table: Table[Fraction]) -> tuple[Calibration, ...]:
    if any(entry.denominator != 1 or entry > limits.TRIALS for entry in flat(table)):
        return ()
    return (Calibration(tuple(tuple(map(int, row)) for row in table)),)


def as_drawn(table: Table[Fraction], model: Model) -> Model:
    return model.with_settings(inputs=[sum(row) / sum(flat(table)) for row in table])


def _is_tight(gain: Enclosure, model: Model) -> bool:
    if is_quantum(model):
        return gain.width < Fraction(2, 10**9) or gain.width <= gain.lower * _QUANTUM_GAPS[model.shape.parties]
    return gain.width < Fraction(1, 10**20) or gain.width * 10**9 <= gain.lower


def design(
    data: TableLike | Recorded,
    model: Model,
    *,
    beta: Numeric | None = None,
    bits: Numeric | None = None,
    epsilon: Numeric | None = None,
    kappa: Numeric | None = None,
    trials: int | None = None,
    success_probability: Numeric = "0.99",
    side_information: SideInformation | None = None,
    output_bits: int | None = None,
    error: Numeric | None = None,
    expand: bool = False,
) -> Design:
    """Find the best PEF for calibration counts or a distribution, and prove it valid and optimal.

    `data` are a table, what `load_data` gives, or a labelled frame once `pefcert` or `certificates` is imported.
    Give `beta`, or let it be chosen. For a `Generator`, `output_bits` asks for the fewest trials, and `trials` with
    `error` for the most bits. For min-entropy, `bits` and `epsilon` do the first, and `trials` and `epsilon`
    the second. `kappa` defaults to `epsilon`. `side_information` is as for `certify`. For the model `local`
    the table is the best test of local realism, which needs no power and has no plan. With `expand` and `trials`, the
    result's model has the spot checks that give the most bits beyond what the settings cost.

    >>> werner = [[4, 1, 1, 4]] * 3 + [[1, 4, 4, 1]]
    >>> best = design(werner, Model.tsirelson(), beta="0.01")
    >>> best.verdict, round(float(best.gain.lower), 9)
    ('proved', 0.391892913)
    """
    if bits is not None and trials is not None:
        raise InputError(f"{argument('bits')} and {argument('trials')} exclude each other; give one of them")
    if expand and (beta is not None or trials is None):
        raise InputError(f"{argument('expand')} needs {argument('trials')}, and chooses the power itself")
    error = DEFAULT_ERROR if expand and error is None else error
    wish, is_test = to_wish(output_bits, error, trials), is_deterministic(model)
    if wish and not (bits is None and epsilon is None and kappa is None):
        raise InputError(
            f"{argument('output_bits')} and {argument('error')} plan uniform bits; "
            f"leave out {argument('bits')}, {argument('epsilon')} and {argument('kappa')}"
        )
    targeted = wish is None and (bits is not None or trials is not None)
    if is_test and beta is None:
        # The constraints of a deterministic model do not depend on the power.
        beta = 1
    if (
        targeted != (epsilon is not None)
        or (kappa is not None and not targeted)
        or not (beta is not None or targeted or wish)
    ):
        raise InputError(
            f"give {argument('output_bits')}, or {argument('beta')}, "
            f"or {argument('epsilon')} with one of {argument('bits')} and {argument('trials')}"
        )
    goal = to_goal(epsilon if targeted else 1, kappa, bits, model, side_information)
    budget = None if trials is None else to_trials(trials, "trials")
    chance = to_success_probability(success_probability)
    power = None if beta is None else to_design_beta(beta, model)
    data, of_reading = table_and_warnings(data, model)
    table = to_weights(data, model)
    warnings = doubts_of_calibration(model, table)
    if expand and wish:
        # The calibration may have been taken under any settings.
        model, warnings = best_spot_checks(table, model, wish), doubts_of_calibration(as_drawn(table, model), table)
    distribution = design_fit(table, model)
    problem = problem_for(model, flat(distribution))
    if wish and power and power > 1:
        raise InputError("beta: for uniform bits the power must be at most 1")
    optimum = problem.solve(power or (best_output_power(problem, wish) if wish else best_power(problem, goal, budget)))
    gain, pef, nu = optimum.gain, optimum.verification.pef, flat(distribution)
    return Design(
        "proved" if _is_tight(gain, model) else "undecided",
        optimum.verification,
        distribution,
        gain,
        entropy_plan(pef, nu, gain.lower, goal, budget, chance) if targeted and not is_test else None,
        calibration_of(table),
        optimum.dual,
        raw_chsh=raw_chsh(table, model.shape),
        warnings=of_reading + warnings,
        output_plan=output_plan(pef, model, nu, gain.lower, wish, chance) if wish and not is_test else None,
    )


def trials_for_a_byte(result: Design, error: Fraction) -> int | None:
    """About the fewest trials that give any bits at the design's distribution, at the power that suits them."""
    problem = problem_for(result.model, flat(result.distribution))
    beta = best_output_power(problem, Wish(error, 8, None))
    return mean_trials(result.model, Rule.of(result.model, beta, error), 8, Fraction(max(problem.gain(beta), 0)))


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
