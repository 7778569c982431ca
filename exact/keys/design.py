"""Choose the table, the power and the test share of a key, and forecast its length."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, exp, floor, log, log2, sqrt
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from exact import limits
from exact.errors import InputError, argument, located
from exact.keys.guard import entropy, lacking_bits
from exact.keys.rule import leak, to_disclosed
from exact.keys.search import KeyProblem, chances_of, factors_of
from exact.keys.table import KeyTable, KeyVerification, to_inputs
from exact.models.model import Model
from exact.models.recorded import Recorded, table_and_warnings
from exact.models.tables import Table, TableLike
from exact.numbers.enclosure import Enclosure
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric, non_negative
from exact.plausibility.doubts import doubts_of_calibration
from exact.proofs.entropy import to_trials
from exact.proofs.prices import to_error
from exact.proofs.protocols import raw_chsh
from exact.proofs.validity import Decided
from exact.search.design import Calibration, as_drawn, calibration_of, to_design_beta, to_success_probability
from exact.search.likelihood import fit, to_weights

FIRST_KEY = 256
HASH_BITS = 64
"""The length of the compared hash, in a plan that is made from an error rate."""
_LEAST_POWER, _LEAST_SHARE, _MOST_SHARE = 1e-6, 1e-4, 0.9
Inputs: TypeAlias = tuple[Fraction, ...]
Disclosure: TypeAlias = Callable[[int, Inputs], float]
"""From the kept trials and their five probabilities, to the bits that error correction lets out."""


@dataclass(frozen=True)
class KeyDesign(Decided):
    """The answer of `design_key`. The `table` is proved valid, and `gain` encloses its mean score in a trial.

    The rest is a forecast for independent trials. `trials` of them give `key_bits` on average, and about
    `key_bits_for_success` with the `success_probability`. Failing a key, `trials_needed` give one of 256 bits.
    """

    verification: KeyVerification
    gain: Enclosure
    trials: int | None
    disclosed: int | None
    error: Fraction
    key_bits: int
    key_bits_for_success: int
    success_probability: Fraction
    trials_needed: int | None
    raw_chsh: Fraction | None
    calibration: tuple[Calibration, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> KeyTable:
        return self.verification.table


@dataclass(frozen=True)
class _Forecast:
    """The terms of the rule, for trials that follow the behaviour."""

    behaviour: Table[Fraction]
    disclosure: Disclosure
    error: Fraction

    def bits(self, trials: int, beta: Fraction, inputs: Inputs, gain: float) -> float:
        rows = zip(inputs, self.behaviour, strict=False)
        parities = sum(float(chance) * entropy(row[0] + row[3], row[1] + row[2]) for chance, row in rows)
        price = float(1 + 1 / beta) * (log2(2 * self.error.denominator) - log2(self.error.numerator))
        leaked = leak([ceil(trials * chance) for chance in inputs[:4]])
        return trials * (gain - parities) - self.disclosure(trials, inputs) - leaked - price

    def first_trials(self, beta: Fraction, inputs: Inputs, gain: float) -> int | None:
        """The fewest that give a first key on average."""
        low, high = 0, limits.TRIALS
        if self.bits(high, beta, inputs, gain) < FIRST_KEY:
            return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.bits(middle, beta, inputs, gain) >= FIRST_KEY else (middle, high)
        return high

    def shortfall(self, table: KeyTable, trials: int, chance: Fraction) -> float:
        """How far below its mean the length falls, but for that chance: a normal approximation, corrected for skew."""
        weights = np.array(chances_of(self.behaviour, table.inputs), float)
        parities = [row[c] + row[3 - c] for row in self.behaviour for c in range(4)] + [Fraction(1)]
        with np.errstate(divide="ignore"):
            gains = np.log1p([float(factor - 1) for factor in factors_of(table)]) / log(2) / float(table.beta)
            steps = (gains + np.log2(np.array(parities, float)))[weights > 0]
        weights = weights[weights > 0]
        steps -= weights @ steps
        variance, level = weights @ steps**2, -NormalDist().inv_cdf(max(float(1 - chance), 1e-300))
        skew = (weights @ steps**3) / variance * (level**2 - 1) / 6 if variance else 0
        return float(level * sqrt(trials * variance) - min(skew, 0))


def _disclosure(
    behaviour: Table[Fraction], trials: int | None, disclosed: object, qber: Numeric | None, efficiency: Numeric | None
) -> Disclosure:
    if (disclosed is None) == (qber is None) or (qber is None and efficiency is not None):
        raise InputError(
            f"give {argument('disclosed')}, or in its place {argument('qber')} and perhaps {argument('efficiency')}"
        )
    if callable(disclosed):
        return lambda n, inputs: float(disclosed(n, 1 - inputs[4]))
    if disclosed is not None:
        if trials is None:
            raise InputError(f"{argument('disclosed')} is for a number of trials; give {argument('trials')}")
        rate = Fraction(to_disclosed(disclosed), trials)
        return lambda n, _: ceil(n * rate)
    with located("qber"):
        if (errors := non_negative(qber)) >= Fraction(1, 2):
            raise InputError("must be below 1/2; write 1.8% as 0.018")
    with located("efficiency"):
        if (factor := non_negative("1.2" if efficiency is None else efficiency)) < 1:
            raise InputError("it is the syndrome's length over its Shannon limit, and so at least 1")
    # What Bob lacks of Alice's outcome, in each kind of trial.
    lacking = [*map(lacking_bits, behaviour), entropy(errors, 1 - errors)]
    return lambda n, inputs: ceil(float(factor) * n * float(np.array(inputs, float) @ lacking)) + HASH_BITS


def _short(value: float) -> Fraction:
    return Fraction(f"{value:.2e}")


def _best_terms(
    cost: Callable[[Fraction, Inputs], float], beta: Fraction | None, inputs: Inputs | None, trials: int
) -> tuple[Fraction, Inputs]:
    """The power and the inputs with the least cost. Those that are given stay, and `trials` only sets the start."""
    from scipy.optimize import minimize

    free = [i for i, given in enumerate((beta, inputs)) if given is None]
    bounds = np.log([(_LEAST_POWER, 1), (_LEAST_SHARE, _MOST_SHARE)])
    start = np.clip(np.log([0.8 / sqrt(trials), 9 / trials ** (1 / 3)]), bounds[:, 0] + 0.6, bounds[:, 1] - 0.6)

    def terms(chosen: Iterable[float]) -> tuple[Fraction, Inputs]:
        place = dict(zip(free, chosen, strict=True))
        return beta or _short(exp(place[0])), inputs or to_inputs(_short(exp(place[1])), None)

    if not free:
        return terms(())
    simplex = np.vstack([start[free], start[free] + 0.5 * np.eye(len(free))])
    options = {"initial_simplex": simplex, "xatol": 0.04, "fatol": np.inf, "maxfev": 80}
    found = minimize(lambda x: cost(*terms(x)), start[free], method="Nelder-Mead", bounds=bounds[free], options=options)
    return terms(found.x)


def design_key(
    data: TableLike | Recorded,
    *,
    error: Numeric,
    trials: int | None = None,
    test_share: Numeric | None = None,
    inputs: Iterable[Numeric] | None = None,
    disclosed: int | Callable[[int, Fraction], float] | None = None,
    qber: Numeric | None = None,
    efficiency: Numeric | None = None,
    beta: Numeric | None = None,
    success_probability: Numeric = "0.99",
) -> KeyDesign:
    """Find and prove the key table that gives the longest key from so many kept trials, or the earliest first key.

    `data` are the 16 counts or probabilities of calibration tests. The power and the test share are chosen unless
    they are given. Error correction lets out `disclosed` bits, which may be a function of the trials and the test
    share. In its place, `qber` is the key trials' error rate, and `efficiency` (default 1.2) the syndrome's length
    over its Shannon limit.

    >>> werner = [[83, 17, 17, 83]] * 3 + [[17, 83, 83, 17]]
    >>> plan = design_key(werner, trials=1500000, error="1e-10", test_share="13/256", beta="0.0005", disclosed=296581)
    >>> plan.verdict, round(plan.key_bits, -4)
    ('proved', 540000)
    """
    model, risk = Model.quantum(), to_error(error)
    budget = None if trials is None else to_trials(trials, "trials")
    power = None if beta is None else to_design_beta(beta, model)
    given = None if test_share is None and inputs is None else to_inputs(test_share, inputs)
    chance = to_success_probability(success_probability)
    data, of_reading = table_and_warnings(data, model)
    weights = to_weights(data, model)
    behaviour = tuple(tuple(4 * p for p in row) for row in fit(weights, model))
    forecast = _Forecast(behaviour, _disclosure(behaviour, budget, disclosed, qber, efficiency), risk)
    problem = KeyProblem(behaviour)

    def lateness(beta: Fraction, inputs: Inputs) -> float:
        """It is below 0 if a first key comes, and otherwise what a trial lacks."""
        gain = problem.gain(beta, inputs)
        needed = forecast.first_trials(beta, inputs, gain)
        return -1 / needed if needed else -forecast.bits(limits.TRIALS, beta, inputs, gain) / limits.TRIALS

    def shortness(beta: Fraction, inputs: Inputs) -> float:
        return -forecast.bits(budget or 0, beta, inputs, problem.gain(beta, inputs))

    terms = _best_terms(shortness, power, given, budget) if budget else None
    if terms is None or shortness(*terms) > -1:
        terms = _best_terms(lateness, power, given, 10**5)
    verification = problem.proved(*terms)
    pairs = zip(chances_of(behaviour, terms[1]), factors_of(verification.table), strict=True)
    gain = (LogSum.of(pairs) * (1 / terms[0])).enclosure(12)
    mean = forecast.bits(budget, *terms, float(gain.lower)) if budget else 0
    needed = None if mean >= 1 else forecast.first_trials(*terms, float(gain.lower))
    if planned := budget or needed:
        mean = forecast.bits(planned, *terms, float(gain.lower))
    return KeyDesign(
        verification.verdict,
        verification,
        gain,
        planned,
        planned and ceil(forecast.disclosure(planned, terms[1])),
        risk,
        max(floor(mean), 0),
        max(floor(mean - forecast.shortfall(verification.table, planned or 0, chance)), 0),
        chance,
        needed,
        raw_chsh(weights, model.shape),
        calibration_of(weights),
        of_reading + doubts_of_calibration(as_drawn(weights, model), weights),
    )
