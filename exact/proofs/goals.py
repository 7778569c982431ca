"""What is fixed before the data: the errors, the target, and the kind of adversary."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from exact.errors import InputError, argument, located, quoted
from exact.models.model import Model, is_quantum
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import probability, to_fraction

SideInformation: TypeAlias = Literal["classical", "quantum"]


@dataclass(frozen=True)
class Goal:
    epsilon: Fraction
    kappa: Fraction
    bits: Fraction | None
    side_information: SideInformation = "classical"

    def errors(self, beta: Fraction) -> LogSum:
        """log2 ε + (1+β)·log2 κ, with ε²/2 for ε against quantum side information (quantum.md, theorem 1)."""
        smoothing = self.epsilon**2 / 2 if self.side_information == "quantum" else self.epsilon
        return LogSum.of([(1, smoothing), (1 + beta, self.kappa)])

    def threshold(self, beta: Fraction) -> LogSum:
        """What log2 T must reach."""
        return self.errors(beta) * -1 + beta * (self.bits or 0)


def strongest_side_information(model: Model) -> SideInformation:
    return "quantum" if is_quantum(model) else "classical"


def to_side_information(value: object, model: Model) -> SideInformation:
    """The strongest kind that the model allows, unless one is named."""
    if value not in (None, "classical", "quantum"):
        raise InputError(f"side information: {quoted(value)} is neither classical nor quantum")
    if value == "quantum" and not is_quantum(model):
        raise InputError(
            f"a PEF for a polytope proves nothing against quantum side information; use {argument('model', 'quantum')}"
        )
    return "classical" if value == "classical" else strongest_side_information(model)


def to_goal(epsilon: object, kappa: object, bits: object, model: Model, side_information: object = None) -> Goal:
    exact_epsilon = probability(epsilon, "epsilon")
    with located("bits"):
        target = None if bits is None else to_fraction(bits)
        if target is not None and target <= 0:
            raise InputError("the target must be above 0")
    exact_kappa = exact_epsilon if kappa is None else probability(kappa, "kappa")
    return Goal(exact_epsilon, exact_kappa, target, to_side_information(side_information, model))
