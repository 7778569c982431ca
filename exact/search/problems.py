"""The optimisation for a model, and the search for its best power."""

from collections.abc import Sequence
from fractions import Fraction
from math import inf, log

from exact.models.model import Model, is_quantum
from exact.proofs.goals import Goal
from exact.search.optimum import Problem
from exact.search.planning import Wish, cost_of_power, minimum
from exact.search.quantum import QuantumProblem


def problem_for(model: Model, distribution: Sequence[Fraction]) -> Problem | QuantumProblem:
    return (QuantumProblem if is_quantum(model) else Problem)(model, distribution)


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

    return minimum(cost, *problem.powers, problem.power_accuracy)


def powers_for_output(problem: Problem | QuantumProblem) -> list[float]:
    """One in each decade. The theorem needs β ≤ 1."""
    return [10.0**exponent for exponent in range(0, -8, -1) if 10.0**exponent >= problem.powers[0] / 2]


def output_cost(problem: Problem | QuantumProblem, wish: Wish, beta: float) -> float:
    gain = problem.gain(Fraction(beta))
    return cost_of_power(problem.model, Fraction(beta), Fraction(gain if gain > problem.no_gain else 0), wish)


def best_output_power(problem: Problem | QuantumProblem, wish: Wish) -> Fraction:
    """Find the power that serves a wish for uniform bits best.

    The cost may be infinite on both sides, so the decades are walked down until it rises.
    """
    costs: dict[float, float] = {}
    for beta in powers_for_output(problem):
        costs[beta] = output_cost(problem, wish, beta)
        if wish.bits and costs[beta] > min(costs.values()):
            break
    best = min(costs, key=costs.__getitem__)
    if costs[best] == inf:
        return Fraction(1, 100)

    # Beyond a finite cost the search needs a slope that leads it back.
    def cost(beta: float) -> float:
        return min(output_cost(problem, wish, beta), 1e30 * (1 + abs(log(beta / best))))

    return minimum(cost, max(best / 10, problem.powers[0]), min(best * 10, 1), problem.power_accuracy)
