"""The CHSH value, and the paper's formulas for the trials that each protocol needs."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from exact.models import bell
from exact.models.shape import CHSH, Shape
from exact.models.tables import flat, in_rows
from exact.numbers.balls import ball, enclose, log2
from exact.numbers.enclosure import Enclosure, outward
from exact.numbers.quadratic import SQRT2
from exact.proofs.goals import Goal


def largest_chsh(distribution: Sequence[Fraction]) -> tuple[int, Fraction]:
    """The CHSH variant with the largest value, and that value. Every setting must have a positive probability."""
    behaviour = [p / sum(row) for row in in_rows(distribution, 4) for p in row]
    values = [
        sum((s * p for s, p in zip(bell.chsh_signs(k), behaviour, strict=True)), Fraction(0)) for k in bell.VARIANTS
    ]
    return values.index(max(values)), max(values)


def raw_chsh(table: Sequence[Sequence[Fraction | int]], shape: Shape) -> Fraction | None:
    """The largest CHSH value of the frequencies themselves, if the table holds counts at every setting of 2,2,2."""
    if shape != CHSH or not all(map(any, table)) or any(entry.denominator != 1 for entry in flat(table)):
        return None
    return largest_chsh([Fraction(entry) for entry in flat(table)])[1]


def quotient(top: Enclosure, bottom: Enclosure) -> Enclosure | None:
    """Enclose a quotient with a non-negative top, or give None unless the bottom is positive."""
    return outward(top.lower / bottom.upper, top.upper / bottom.lower, 15) if bottom.lower > 0 else None


def simple_trials(goal: Goal, beta0: Enclosure, certificate_rate: Enclosure) -> Enclosure | None:
    """n', the trials that a PEF of power β0 needs."""
    needed = Enclosure(goal.threshold(beta0.lower).enclosure().lower, goal.threshold(beta0.upper).enclosure().upper)
    return quotient(needed, certificate_rate)


def pironio_massar_trials(chsh: Fraction, epsilon: Fraction) -> Enclosure:
    """The paper's lower bound on the trials before that protocol yields any randomness, for a CHSH value above 2."""
    return enclose(lambda: -2 * ball(epsilon).log() * (ball(4 + 2 * SQRT2) / ball(chsh - 2)) ** 2, 15)


def accumulation_trials(chsh: Fraction, goal: Goal, tangent: Fraction) -> Enclosure:
    """n_EAT for the min-tradeoff function that is tangent at a CHSH value between 2 and `chsh` ≤ 2√2."""

    def trials() -> arb:
        root = ball(tangent * tangent / 4 - 1).sqrt()
        up, down = (1 + root) / 2, (1 - root) / 2
        entropy = 1 + (up * up.log() + down * down.log()) / arb.const_log2()
        # The slope is taken in the winning probability 1/2 + CHSH/8.
        slope = (up / down).log() / arb.const_log2() * ball(tangent) / root
        rate = entropy + slope * ball((chsh - tangent) / 8)
        spread = 2 * (log2(13) + slope) * (1 - 2 * log2(goal.epsilon * goal.kappa)).sqrt()
        return ((spread + (spread**2 + 4 * ball(goal.bits or 0) * rate).sqrt()) / (2 * rate)) ** 2

    return enclose(trials, 15)
