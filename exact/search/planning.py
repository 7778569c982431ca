"""Plan a run: the trials that a target of min-entropy needs, or the trials and the seed for uniform bits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, exp, floor, inf, log

import numpy as np

from exact import limits
from exact.display import Shown
from exact.models.model import Model, nominal_settings
from exact.models.shape import bits_of_a_trial
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.proofs import optimality
from exact.proofs.goals import Goal, SideInformation
from exact.proofs.pef import Pef
from exact.proofs.prices import Rule, least_field


@dataclass(frozen=True)
class Plan(Shown):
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
class Wish:
    """Uniform bits at an `error`: so many `bits` in the fewest trials, or the most from so many `trials`."""

    error: Fraction
    bits: int | None
    trials: int | None


@dataclass(frozen=True)
class OutputPlan(Shown):
    """At ν, the expected score of `trials_needed` trials is proved to pay for `bits` uniform bits and their receipt.

    `trials_for_success` independent trials are proved to score enough with probability `success_probability` or more.
    A block of that length takes `seed_bits` bits of the seed.
    """

    bits: int
    error: Fraction
    trials_needed: int
    success_probability: Fraction
    trials_for_success: int
    seed_bits: int


def minimum(cost: Callable[[float], float], low: float, high: float, accuracy: float = 2e-5) -> Fraction:
    """Where a unimodal function of a positive number is least, to that relative accuracy."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda t: cost(exp(t)), bounds=(log(low), log(high)), method="bounded", options={"xatol": accuracy}
    )
    return Fraction(f"{exp(found.x):.4e}")


def _tilt(pef: Pef, distribution: tuple[Fraction, ...], needed: LogSum, chance: Fraction) -> Fraction:
    """The parameter at which Chernoff's bound asks for the fewest trials."""
    pairs = [(float(p), float(factor - 1)) for p, factor in zip(distribution, flat(pef.table), strict=True) if p]
    weights, logs = np.array([p for p, _ in pairs]), np.log1p(np.maximum([x for _, x in pairs], -1 + 1e-16))
    threshold = float(needed.enclosure().upper) * log(2)
    surprise = log((1 - chance).denominator) - log((1 - chance).numerator)

    def cost(tilt: float) -> float:
        decay = -np.log1p(weights @ np.expm1(np.minimum(-tilt * logs, 500)))
        return log((tilt * threshold + surprise) / decay) if decay > 0 else 1000 + log(tilt)

    # For small steps the decay is about tilt·mean − tilt²·variance/2, which fixes the scale of the search.
    scale = abs(weights @ logs) / (weights @ logs**2)
    return minimum(cost, scale * 1e-9, scale * 1e3)


def entropy_plan(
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
    threshold = goal.threshold(pef.beta)
    likely = optimality.trials_for_success(
        pef, distribution, threshold, chance, _tilt(pef, distribution, threshold, chance)
    )
    return Plan(goal.bits, goal.epsilon, goal.kappa, needed, chance, max(likely, needed), goal.side_information)


def expected_totals(model: Model, trials: int) -> list[int]:
    return [ceil(trials * chance) for chance in nominal_settings(model)]


def even_totals(model: Model, trials: int) -> list[int]:
    """The trials spread evenly over the settings.

    No trials of that number leak more, since the leak is concave in each total.
    """
    return [-(-trials // model.shape.inputs)] * model.shape.inputs


def _settled(needs: Callable[[int], int], start: int) -> int | None:
    """The first n from the start on with needs(n) ≤ n, for needs that rise with n."""
    trials = start
    for _ in range(2000):
        if trials > limits.TRIALS:
            break
        if (needed := needs(trials)) <= trials:
            return trials
        trials = needed
    return None


def least_trials(
    rule: Rule, bits: int, totals: Callable[[int], Sequence[int]], trials_for: Callable[[LogSum], int]
) -> int | None:
    """The fewest trials that pay for the bits, where `trials_for` gives those that reach a score.

    With a weak seed the cost drops once the input is long enough for a polynomial, so that case is tried apart.
    """

    def needs(trials: int) -> int:
        return trials_for(rule.price(totals(trials), bits).cost)

    def with_a_field(trials: int) -> int:
        field = least_field(rule, bits, rule.leak(totals(trials)))
        shortest = limits.TRIALS + 1 if field is None else 2 * field // bits_of_a_trial(rule.shape) + 1
        return shortest if trials < shortest else needs(trials)

    def without_one(trials: int) -> int:
        return limits.TRIALS + 1 if rule.price(totals(trials), bits).field else needs(trials)

    if not rule.source_bias:
        return _settled(needs, 1)
    return min(filter(None, (_settled(way, 1) for way in (with_a_field, without_one))), default=None)


def mean_trials(model: Model, rule: Rule, bits: int, gain: Fraction) -> int | None:
    if gain <= 0:
        return None
    return least_trials(
        rule, bits, lambda n: expected_totals(model, n), lambda cost: ceil(cost.enclosure(6).upper / gain)
    )


def mean_bits(model: Model, rule: Rule, trials: int, gain: Fraction) -> int:
    """The most bits, in whole bytes, that the expected score of the trials pays for."""
    ceiling = min(max(floor(trials * gain), 0), limits.HASH_OUTPUT_BITS)
    return rule.most_bits(LogSum() + trials * gain, expected_totals(model, trials), ceiling)


def cost_of_power(model: Model, beta: Fraction, gain: Fraction, wish: Wish) -> float:
    """What the search for the power makes least: the trials for so many bits, or less the bits from so many trials."""
    rule = Rule.of(model, beta, wish.error)
    if wish.trials is None:
        return mean_trials(model, rule, wish.bits or 0, gain) or inf
    most = mean_bits(model, rule, wish.trials, gain)
    spare = wish.trials * gain - rule.price(expected_totals(model, wish.trials), most).cost.enclosure(6).upper
    return -most - (float(spare) if most == limits.HASH_OUTPUT_BITS else min(float(spare), 8))


def longest_block(model: Model) -> int:
    return limits.HASH_INPUT_BITS // bits_of_a_trial(model.shape)


def output_plan(
    pef: Pef, model: Model, distribution: tuple[Fraction, ...], gain: Fraction, wish: Wish, chance: Fraction
) -> OutputPlan | None:
    rule = Rule.of(model, pef.beta, wish.error)
    bits = wish.bits or mean_bits(model, rule, wish.trials or 0, gain)
    needed = wish.trials or mean_trials(model, rule, bits, gain)
    if not (bits and needed) or needed > longest_block(model):
        return None
    tilt = _tilt(pef, distribution, rule.price(expected_totals(model, needed), bits).cost * pef.beta, chance)
    likely = least_trials(
        rule,
        bits,
        lambda n: even_totals(model, n),
        lambda cost: optimality.trials_for_success(pef, distribution, cost * pef.beta, chance, tilt),
    )
    if likely is None or (likely > longest_block(model) and not wish.trials):
        return None
    likely = max(likely, needed)
    return OutputPlan(bits, wish.error, needed, chance, likely, rule.price(even_totals(model, likely), bits).seed_bits)
