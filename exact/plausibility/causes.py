"""Why counts leave their model, in words. Nothing here decides whether they do."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from exact.errors import argument
from exact.models.model import Model
from exact.models.naming import model_name
from exact.models.shape import Shape, joint, labels, variables
from exact.models.tables import Table
from exact.numbers.rounding import figure

_PLAIN_SIGNAL_BITS = 64


def _events(shape: Shape) -> Iterator[tuple[str, list[int]]]:
    """Each party's settings and each joint setting, with the rows that make them up."""
    names, settings = variables(shape)[0], joint(shape.settings, shape.parties)
    for party, name in enumerate(names):
        for x in range(shape.settings):
            yield f"{name} = {x}", [row for row, z in enumerate(settings) if z[party] == x]
    for row, label in enumerate(labels(shape.settings, shape.parties)):
        yield f"{''.join(names)} = {label}", [row]


def _gaps(model: Model, totals: Sequence[int]) -> Iterator[tuple[str, Fraction, Fraction]]:
    """Each event with its frequency, and the nearest probability that the model allows."""
    for name, rows in _events(model.shape):
        seen = Fraction(sum(totals[row] for row in rows), sum(totals))
        chances = [sum((mu[row] for row in rows), Fraction(0)) for mu in model.settings]
        yield name, seen, min(max(seen, min(chances)), max(chances))


def oddest_setting(model: Model, totals: Sequence[int]) -> str:
    """The setting whose frequency is furthest from those allowed, in words."""
    name, seen, nearest = max(_gaps(model, totals), key=lambda gap: abs(gap[1] - gap[2]))
    if seen == nearest:
        return "no allowed distribution has their frequencies"
    return f"{name} has frequency {figure(seen, 5)}, and the nearest allowed probability is {figure(nearest, 5)}"


def settings_cause(model: Model, totals: Sequence[int]) -> str:
    for name, seen, nearest in _gaps(model, totals):
        if nearest and not seen:
            return f"the settings were not drawn at random for each trial: {name} never occurs"
    return (
        f"the settings have a bias that was not declared: {oddest_setting(model, totals)}; "
        f"their source's true {argument('bias')} or {argument('inputs')} must be stated before the run"
    )


def _signal(shape: Shape, counts: Table[int], party: int) -> float:
    """The evidence, in bits, that this party's setting moves the others' outcomes."""
    seen = np.array(counts, float).reshape([shape.settings] * shape.parties + [shape.outcomes] * shape.parties)
    others = np.moveaxis(seen.sum(axis=shape.parties + party), party, 0)
    others = others.reshape(shape.settings, shape.inputs // shape.settings, -1)
    with np.errstate(all="ignore"):
        pooled = others.sum(axis=0) / others.sum(axis=(0, 2))[:, None]
        return float(np.nansum(others * np.log2(others / others.sum(axis=2, keepdims=True) / pooled)))


def behaviour_cause(model: Model, counts: Table[int]) -> str:
    shape = model.shape
    signals = [_signal(shape, counts, party) for party in range(shape.parties)]
    if max(signals) > _PLAIN_SIGNAL_BITS + shape.cells:
        name = variables(shape)[0][signals.index(max(signals))]
        return f"the outcomes show signalling, since another party's depend on the setting {name}"
    return f"the outcomes violate a bound of the model {model_name(model)}"
