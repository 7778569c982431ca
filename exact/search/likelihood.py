"""The distribution ν that a design aims at: the model's best fit to calibration data."""

from fractions import Fraction

from exact import limits
from exact.errors import InputError, located
from exact.models.model import Model, behaviours_of, nominal_settings
from exact.models.shape import labels
from exact.models.tables import Table, TableLike, fitted, flat, in_rows, to_table
from exact.numbers.parsing import non_negative, size
from exact.numbers.quadratic import rational_near
from exact.numbers.rounding import round_down
from exact.proofs.entropy import impossible_cell
from exact.search.mixture import Rows, best_mixture, short_weights

_DIGITS = 24


def _likeliest(data: Table[Fraction], model: Model) -> list[Fraction]:
    """The maximum-likelihood behaviour, as a rational mixture of vertices so that it keeps their equalities."""
    vertices, total = behaviours_of(model).vertices, sum(flat(data))
    rows = Rows(vertices, ((Fraction(1),) * model.shape.inputs,))
    found = best_mixture(rows, Fraction(1), [weight / total for weight in flat(data)]).weights
    least = min(weight / total for weight in flat(data) if weight) / 10**_DIGITS
    weights = short_weights({k: weight for k, weight in found.items() if weight > least}, _DIGITS)
    near = {i: rational_near(vertices.values[i], _DIGITS) for k in weights for i in vertices.row(k)}
    behaviour = [Fraction(0)] * vertices.cells
    for k, weight in weights.items():
        for cell, i in enumerate(vertices.row(k)):
            if near[i] > 0:
                behaviour[cell] += weight * near[i]
    if max(map(size, behaviour)) > limits.NUMBER_BITS // 4:
        return [round_down(p, 60) for p in behaviour]
    return behaviour


def to_weights(data: TableLike, model: Model) -> Table[Fraction]:
    """Counts or joint probabilities, as a table of the model's shape."""
    shape = behaviours_of(model).shape
    with located("calibration data"):
        return fitted(to_table(data, non_negative), shape)


def fit(table: Table[Fraction], model: Model) -> Table[Fraction]:
    """The maximum-likelihood behaviour in the model, times the nominal settings distribution.

    `table` holds counts or joint probabilities. Raw frequencies signal slightly, and a PEF fitted to them chases
    noise. The fit is rational and keeps the model's rational equalities exactly. Frequencies that already lie in the
    model are kept as they are.

    >>> fit(((Fraction(5),) * 4,) * 4, Model.ns())[0][0]
    Fraction(1, 16)
    """
    behaviours, shape, settings = behaviours_of(model), model.shape, nominal_settings(model)
    with located("calibration data"):
        for label, row, chance in zip(labels(shape.settings, shape.parties), table, settings, strict=True):
            if chance and not any(row):
                raise InputError(f"there is no trial with setting {label}; calibrate with every setting")
        if reason := impossible_cell(model, flat(table)):
            raise InputError(reason)
    observed = tuple(weight / (sum(row) or 1) for row in table for weight in row)
    system = behaviours.system
    behaviour = list(observed) if system is not None and system.holds(observed) else _likeliest(table, model)
    if system is None and max(abs(p - q) for p, q in zip(observed, behaviour, strict=True)) < Fraction(
        100, 10**_DIGITS
    ):
        behaviour = list(observed)
    rows = in_rows(behaviour, shape.outputs)
    return tuple(tuple(chance * p / (sum(row) or 1) for p in row) for chance, row in zip(settings, rows, strict=True))
