"""Asymptotic rates of a distribution, and the comparison with other protocols."""

from dataclasses import dataclass, replace
from fractions import Fraction

from scipy.optimize import minimize_scalar

from exact.display import Shown
from exact.errors import InputError, LimitError, argument
from exact.models.model import Model, is_quantum, nominal_settings
from exact.models.recorded import Recorded, table_and_warnings
from exact.models.shape import CHSH
from exact.models.tables import Table, TableLike, flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.parsing import Numeric, to_fraction
from exact.numbers.rounding import round_down
from exact.plausibility.doubts import doubts_of_calibration
from exact.proofs import protocols, thresholds
from exact.proofs.decomposition import single_trial_min_entropy, worst_case_entropy
from exact.proofs.entropy import impossible_cell
from exact.proofs.goals import Goal, SideInformation, to_goal
from exact.proofs.optimality import trials_needed
from exact.search.design import to_design_beta
from exact.search.likelihood import fit, to_weights
from exact.search.optimum import Problem
from exact.search.problems import best_power, problem_for


@dataclass(frozen=True)
class TradeoffPoint(Shown):
    """With ε = 2^(−certificate_rate·n) and κ = 1, a PEF of power `beta` is proved to reach `entropy_rate`."""

    certificate_rate: Fraction
    entropy_rate: Fraction
    beta: Fraction


@dataclass(frozen=True)
class Rates(Shown):
    """What a distribution offers, in bits a trial or in trials. A field is None where it does not apply.

    docs/rates.md defines each one.
    """

    distribution: Table[Fraction]
    variant: int | None = None
    chsh: Enclosure | None = None
    strength: Enclosure | None = None
    certificate_rate: Enclosure | None = None
    g0: Enclosure | None = None
    min_entropy: Enclosure | None = None
    gain: Enclosure | None = None
    beta0: Enclosure | None = None
    threshold_power: Enclosure | None = None
    best_beta: Fraction | None = None
    trials_needed: int | None = None
    trials_simple: Enclosure | None = None
    trials_pm: Enclosure | None = None
    trials_eat: Enclosure | None = None
    improvement_pm: Enclosure | None = None
    improvement_eat: Enclosure | None = None
    tradeoff: tuple[TradeoffPoint, ...] = ()
    warnings: tuple[str, ...] = ()
    raw_chsh: Fraction | None = None
    side_information: SideInformation = "classical"


def _strength(model: Model, distribution: tuple[Fraction, ...]) -> Enclosure | None:
    try:
        local = Model.local(inputs=nominal_settings(model), shape=model.shape)
        return Problem(local, distribution).solve(Fraction(1)).gain if model.shape.parties > 1 else None
    except LimitError:
        return None


def _accumulation(chsh: Fraction, goal: Goal) -> Enclosure:
    """n_EAT at the best tangent point that a search finds."""

    def trials(share: float) -> Enclosure:
        return protocols.accumulation_trials(chsh, goal, 2 + (chsh - 2) * Fraction(share))

    best = minimize_scalar(
        lambda s: float(trials(s).upper), bounds=(1e-9, 1 - 1e-9), method="bounded", options={"xatol": 1e-9}
    )
    return trials(best.x)


def _with_chsh(model: Model, distribution: Table[Fraction]) -> Rates:
    if model.shape != CHSH or not all(map(any, distribution)):
        return Rates(distribution)
    variant, chsh = protocols.largest_chsh(flat(distribution))
    return Rates(distribution, variant, Enclosure(chsh, chsh))


def finite_data_rates(model: Model, distribution: Table[Fraction], goal: Goal) -> Rates:
    """The CHSH value, the certificate rate, β0, and the trials that follow from them by the paper's formulas."""
    nu, limit = flat(distribution), thresholds.at_infinite_power(model)
    found = _with_chsh(model, distribution)
    chsh = None if found.chsh is None else found.chsh.lower
    if impossible_cell(limit, nu):
        return found
    best = Problem(limit, nu).solve(Fraction(1), Fraction(1, 10**32))
    rate = best.gain
    beta0 = thresholds.saturating_power(model, nu, best.verification.pef, rate.width) if rate.lower > 0 else None
    found = replace(found, certificate_rate=rate, beta0=beta0)
    if beta0 is not None:
        found = replace(found, trials_simple=protocols.simple_trials(goal, beta0, rate))
    # The other protocols' formulas are for exactly uniform settings.
    uniform = len(set(flat(model.settings))) == 1
    if chsh is None or not 2 + Fraction(1, 10**20) < chsh or chsh * chsh > 8 or not uniform:
        return found
    pm = protocols.pironio_massar_trials(chsh, goal.epsilon)
    found = replace(found, trials_pm=pm, trials_eat=_accumulation(chsh, goal))
    first_bit = Goal(goal.epsilon, Fraction(1), None)
    ours = protocols.quotient(first_bit.threshold(Fraction(0)).enclosure(), rate)
    if ours is None:
        return found
    eat = protocols.quotient(_accumulation(chsh, first_bit), ours)
    return replace(found, improvement_pm=protocols.quotient(pm, ours), improvement_eat=eat)


def _tradeoff(problem: Problem, largest: Fraction, points: int) -> tuple[TradeoffPoint, ...]:
    """For each certificate rate γ, the best of g(β) − γ/β over a grid of powers."""
    powers = [Fraction(f"{10 ** (-k / 8):.2e}") for k in range(57)]
    gains = [(problem.solve(beta).gain.lower, beta) for beta in powers]
    curve = []
    for step in range(points):
        rate = round_down(largest * step / points, 6)
        entropy, beta = max((gain - rate / beta, beta) for gain, beta in gains)
        curve.append(TradeoffPoint(rate, round_down(max(entropy, Fraction(0)), 12), beta))
    return tuple(curve)


def _polytope_rates(problem: Problem, distribution: Table[Fraction], goal: Goal, points: int) -> Rates:
    """The rates whose proofs run over a list of vertices."""
    model, nu = problem.model, flat(distribution)
    found = finite_data_rates(model, distribution, goal)
    if points:
        largest = (found.certificate_rate or problem.solve(Fraction(1)).gain).lower
        found = replace(found, tradeoff=_tradeoff(problem, largest, points))
    return replace(
        found,
        g0=worst_case_entropy(model, nu),
        min_entropy=single_trial_min_entropy(model, nu),
        threshold_power=thresholds.threshold_power(model),
    )


def rates(
    data: TableLike | Recorded,
    model: Model,
    *,
    beta: Numeric | None = None,
    bits: Numeric | None = None,
    epsilon: Numeric = "1e-6",
    kappa: Numeric | None = None,
    tradeoff: int = 0,
    side_information: SideInformation | None = None,
) -> Rates:
    """Rates at the model's fit to counts or a distribution. `tradeoff` is a number of points on that curve.

    `data` are as for `design`. The numbers of trials are for `bits`, or without it for the first bit.
    `kappa` defaults to `epsilon`.

    >>> found = rates([[4, 1, 1, 4]] * 3 + [[1, 4, 4, 1]], Model.ns())
    >>> Fraction(12, 5) in found.chsh, Fraction(1, 5) in found.g0
    (True, True)
    """
    goal = to_goal(epsilon, kappa, None if bits is None or not to_fraction(bits) else bits, model, side_information)
    power = None if beta is None else to_design_beta(beta, model)
    if not (isinstance(tradeoff, int) and 0 <= tradeoff <= 1000):
        raise InputError("tradeoff: give a number of points from 0 to 1000")
    if tradeoff and is_quantum(model):
        raise InputError(
            f"tradeoff: the curve is given for polytopes only; use {argument('model', 'tsirelson')} for it"
        )
    data, of_reading = table_and_warnings(data, model)
    table = to_weights(data, model)
    distribution = fit(table, model)
    nu = flat(distribution)
    problem = problem_for(model, nu)
    if isinstance(problem, Problem):
        found = _polytope_rates(problem, distribution, goal, tradeoff)
    else:
        found = _with_chsh(model, distribution)
    best_beta = best_power(problem, goal)
    best_gain = problem.solve(best_beta).gain.lower
    if best_gain > 0:
        found = replace(found, best_beta=best_beta, trials_needed=trials_needed(best_gain, best_beta, goal))
    return replace(
        found,
        raw_chsh=protocols.raw_chsh(table, model.shape),
        strength=_strength(model, nu),
        gain=None if power is None else problem.solve(power).gain,
        warnings=of_reading + doubts_of_calibration(model, table),
        side_information=goal.side_information,
    )
