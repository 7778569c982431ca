"""The spot checks and the power at which a run gives the most bits beyond those that its settings cost."""

from fractions import Fraction
from math import exp, log

from exact.errors import InputError, argument
from exact.models.model import Model, nominal_settings
from exact.models.settings import spot_checks
from exact.models.shape import CHSH
from exact.models.tables import Table, flat
from exact.numbers.rounding import round_down
from exact.search.likelihood import design_fit
from exact.search.planning import Wish, cost_of_power
from exact.search.problems import best_output_power, problem_for

_STEP = 1.6
_LEAST_SHARE = 1e-5


def _peak(values: list[float]) -> float:
    """Where a parabola through three values at −1, 0 and 1 is largest, if that is between them."""
    bend = 2 * values[1] - values[0] - values[2]
    return min(max((values[2] - values[0]) / (2 * bend), -1), 1) if bend > 0 else 0


def best_spot_checks(table: Table[Fraction], model: Model, wish: Wish) -> Model:
    """The model under the best share of spot checks. The best power is nearly in proportion to that share."""
    if model.shape != CHSH or model.bias != 0 or wish.trials is None:
        raise InputError(
            f"{argument('expand')} needs {argument('trials')} and the shape {CHSH}, and chooses the settings itself"
        )
    behaviour, trials = [4 * p for p in flat(design_fit(table, model))], wish.trials

    def under(share: float) -> Model:
        return model.with_settings(inputs=spot_checks(round_down(Fraction(min(share, 1)), 3), CHSH))

    def net(share: float, beta: float | None) -> tuple[float, float]:
        own = under(share)
        chances = nominal_settings(own)
        problem = problem_for(own, [chances[cell // 4] * p for cell, p in enumerate(behaviour)])
        power = Fraction(min(beta, 1)) if beta else best_output_power(problem, wish)
        bits = -cost_of_power(own, power, Fraction(max(problem.gain(power), 0)), wish)
        return bits + trials * sum(float(p) * log(p) for p in chances if p) / log(2), float(power)

    share = 0.05
    value, beta = net(share, None)
    for _ in range(40):
        # Along this line the error's price and the loss of gain stay in balance.
        values = [net(share / _STEP, beta / _STEP**0.5)[0], value, net(share * _STEP, beta * _STEP**0.5)[0]]
        move = _peak(values) if value >= max(values) else 1 if values[2] > values[0] else -1
        share, beta = share * exp(move * log(_STEP)), beta * exp(move * log(_STEP) / 2)
        if abs(move) < 1 or not _LEAST_SHARE < share < 1:
            break
        value = max(values)
    return under(share)
