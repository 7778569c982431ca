"""Whether the frequencies of the settings fit a model. It raises warnings and plays no part in a verdict."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from exact.models.model import Model
from exact.models.shape import Shape, joint, labels, variables
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import figure

_SURPRISE_BITS = 24


def _events(shape: Shape) -> Iterator[tuple[str, list[int]]]:
    """Each party's settings and each joint setting, with the rows that make them up."""
    names, settings = variables(shape)[0], joint(shape.settings, shape.parties)
    for party, name in enumerate(names):
        for x in range(shape.settings):
            yield f"{name} = {x}", [row for row, z in enumerate(settings) if z[party] == x]
    for row, label in enumerate(labels(shape.settings, shape.parties)):
        yield f"{''.join(names)} = {label}", [row]


def implausible_settings(model: Model, counts: Sequence[Sequence[int]]) -> str | None:
    """A warning if Chernoff's bound puts the frequency of some setting below a chance of 2^-24 under the model."""
    totals = [sum(row) for row in counts]
    trials = sum(totals)
    for name, rows in _events(model.shape) if trials else ():
        seen = Fraction(sum(totals[row] for row in rows), trials)
        chances = [sum((mu[row] for row in rows), Fraction(0)) for mu in model.settings]
        nearest = min(max(seen, min(chances)), max(chances))
        pairs = [(p, q) for p, q in ((seen, nearest), (1 - seen, 1 - nearest)) if p]
        if (
            not all(q for _, q in pairs)
            or (LogSum.of((trials * p, p / q) for p, q in pairs) - _SURPRISE_BITS).sign() == 1
        ):
            return (
                f"the settings are implausible under the model: {name} has frequency {figure(seen, 5)}, and the "
                f"nearest allowed probability is {figure(nearest, 5)}; check --bias or --inputs"
            )
    return None
