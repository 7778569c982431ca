"""The distribution ν that a design aims at: the model's best fit to calibration data."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exact import limits
from exact.errors import InputError, argument, located
from exact.models.behaviours import Behaviours, system_of
from exact.models.model import Model, behaviours_of, is_quantum, nominal_settings, with_behaviours
from exact.models.recorded import weighted
from exact.models.shape import CHSH, Shape, labels
from exact.models.tables import Table, TableLike, fitted, flat, in_rows, to_table
from exact.numbers.parsing import non_negative, size
from exact.numbers.quadratic import rational_near
from exact.numbers.rounding import round_down
from exact.proofs.entropy import impossible_cell
from exact.search.mixture import Rows, best_mixture, short_weights
from exact.search.quantum import nearest_quantum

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


def _frequencies(table: Table[Fraction]) -> tuple[Fraction, ...]:
    return tuple(weight / (sum(row) or 1) for row in table for weight in row)


def _polytope_fit(table: Table[Fraction], model: Model) -> Sequence[Fraction]:
    observed, system = _frequencies(table), behaviours_of(model).system
    if system is not None:
        return observed if system.holds(observed) else _likeliest(table, model)
    behaviour = _likeliest(table, model)
    distance = max(abs(p - q) for p, q in zip(observed, behaviour, strict=True))
    return observed if distance < Fraction(100, 10**_DIGITS) else behaviour


def _quantum_fit(table: Table[Fraction], model: Model) -> Sequence[Fraction]:
    """A non-signalling fit that is quantum already is the best, and has more digits than the quantum search gives."""
    outer = _polytope_fit(table, Model.tsirelson()) if model.shape == CHSH else _frequencies(table)
    if system_of("ns", model.shape).holds(tuple(outer)):
        rows = zip(table, in_rows(outer, model.shape.outputs), strict=True)
        if nearest_quantum(tuple(tuple(sum(seen) * p for p in row) for seen, row in rows))[1]:
            return outer
    return nearest_quantum(table)[0]


def to_weights(data: TableLike, model: Model) -> Table[Fraction]:
    """Counts or joint probabilities, as a table of the model's shape."""
    shape = behaviours_of(model).shape
    with located("calibration data"):
        return fitted(to_table(data, non_negative), shape)


def _require_every_setting(table: Table[Fraction], model: Model) -> None:
    names = labels(model.shape.settings, model.shape.parties)
    with located("calibration data"):
        for label, row, chance in zip(names, table, nominal_settings(model), strict=True):
            if chance and not any(row):
                used = sum(map(any, table))
                even = ",".join(f"1/{used}" if any(own) else "0" for own in table)
                raise InputError(
                    f"there is no trial with setting {label}; calibrate with every setting, or if it is never drawn "
                    f"give the settings' distribution, like {argument('inputs', even)}"
                )
        if reason := impossible_cell(model, flat(table)):
            raise InputError(reason)


def _weighted(behaviour: Sequence[Fraction], model: Model) -> Table[Fraction]:
    return weighted(in_rows(behaviour, model.shape.outputs), model)


def fit(table: Table[Fraction], model: Model) -> Table[Fraction]:
    """The maximum-likelihood behaviour in the model, times the nominal settings distribution.

    `table` holds counts or joint probabilities. Raw frequencies signal slightly, and a PEF fitted to them chases
    noise. The fit is rational and keeps the model's rational equalities exactly. Frequencies that already lie in the
    model are kept as they are.

    >>> fit(((Fraction(5),) * 4,) * 4, Model.ns())[0][0]
    Fraction(1, 16)
    """
    _require_every_setting(table, model)
    return _weighted((_quantum_fit if is_quantum(model) else _polytope_fit)(table, model), model)


def _non_signalling_fit(table: Table[Fraction], shape: Shape) -> list[Fraction]:
    """Newton's method along the equalities of `ns`, which needs no vertices. Doubles do, as the table is proved later.

    A trace of a trial in each cell keeps the steps inside the polytope, and shrinks as they go.
    """
    from scipy.linalg import null_space

    equalities = np.array([linear.coefficients for linear in system_of("ns", shape).equalities], float)
    directions, total = null_space(equalities), sum(flat(table))
    shares, point = np.array([weight / total for weight in flat(table)], float), np.full(shape.cells, 1 / shape.outputs)
    for trace in np.repeat(np.geomspace(1e-2, 1e-14, 13), 8):
        roots = np.sqrt(shares + trace)
        step = directions @ np.linalg.lstsq(directions * (roots / point)[:, None], roots, rcond=None)[0]
        point += step * 0.95 / max(0.95, (-step / point).max())
    return [round_down(Fraction(p), 15) for p in point.tolist()]


def design_fit(table: Table[Fraction], model: Model) -> Table[Fraction]:
    """What a design aims at. A table for `local` is a test of local realism, so its fit must keep the violation."""
    if model.name != "local" or model.shape.parties == 1:
        return fit(table, model)
    if model.shape == CHSH:
        return fit(table, with_behaviours(model, Behaviours(CHSH, "ns")))
    _require_every_setting(table, model)
    return _weighted(_non_signalling_fit(table, model.shape), model)
