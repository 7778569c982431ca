"""The paper's three families of quantum distributions, and a noisy GHZ state."""

from collections.abc import Sequence
from fractions import Fraction
from math import pi, sin, sqrt

import numpy as np
from scipy.optimize import approx_fprime, minimize

from exact.errors import InputError, located, quoted
from exact.models import bell
from exact.models.shape import joint
from exact.models.stored import stored_vertices
from exact.models.tables import Table
from exact.numbers.algebraic import to_number
from exact.numbers.quadratic import SQRT2, Number, rational_near
from exact.search.mixture import Floats, rough_mixture

_PARAMETERS = {"unbalanced": ("theta", "chsh"), "werner": ("p", "chsh"), "lossy": ("eta",), "ghz": ("p",)}
_SIGN = np.array([1.0, -1.0])


def _distribution(alice: Sequence[Fraction], bob: Sequence[Fraction], both: Sequence[Fraction]) -> Table[Fraction]:
    """Uniform settings and the given expectations of ±1 outcomes. It is non-signalling by construction."""
    return tuple(
        tuple(
            (1 + (-1) ** a * alice[x] + (-1) ** b * bob[y] + (-1) ** (a + b) * both[2 * x + y]) / 16
            for a, b in joint(2, 2)
        )
        for x, y in joint(2, 2)
    )


def _rounded(*expectations: Sequence[float]) -> Table[Fraction]:
    """A trace of white noise keeps the rounded distribution non-negative and within Tsirelson's bounds."""
    return _distribution(
        *([Fraction(round(e * (1 - 1e-14) * 10**16), 10**16) for e in group] for group in expectations)
    )


def _werner(chsh: Number) -> Table[Fraction]:
    correlation = rational_near(chsh, 24) / 4
    return _distribution([Fraction(0)] * 2, [Fraction(0)] * 2, [correlation] * 3 + [-correlation])


def _ghz(visibility: Number) -> Table[Fraction]:
    """Each party measures X or Y. The three outcomes are correlated only if an even number measure Y."""
    triple = {0: rational_near(visibility, 24), 2: -rational_near(visibility, 24)}
    return tuple(
        tuple((1 + (-1) ** sum(c) * triple.get(sum(z), Fraction(0))) / 64 for c in joint(2, 3)) for z in joint(2, 3)
    )


def _unbalanced(concurrence: float) -> Table[Fraction]:
    """Alice measures Z and X, and Bob along Z ± concurrence·X, which maximises CHSH. The concurrence is sin 2θ."""
    polarisation, norm = sqrt(max(1 - concurrence**2, 0)), sqrt(1 + concurrence**2)
    crossed = concurrence**2 / norm
    return _rounded([polarisation, 0], [polarisation / norm] * 2, [1 / norm, 1 / norm, crossed, -crossed])


def _effects(angle: float, efficiency: float) -> Floats:
    """The measurement operators [setting, outcome] of one party. A lost photon gives outcome 0."""
    directions = np.array([[1, 0], [np.cos(angle), np.sin(angle)]])
    click = efficiency * np.einsum("xi,xj->xij", directions, directions)
    return np.stack([np.eye(2) - click, click], axis=1)


def _operators(angles: Floats, efficiency: float) -> Floats:
    """One operator on the two qubits for each cell."""
    alice, bob = (_effects(angle, efficiency) for angle in angles)
    return np.asarray(np.einsum("xaij,ybkl->xyabikjl", alice, bob)).reshape(16, 4, 4)


def lossy_behaviour(parameters: Floats, efficiency: float) -> Floats:
    """For each party's angle between its two measurements, followed by the four amplitudes of the state."""
    state = parameters[2:] / np.linalg.norm(parameters[2:])
    return np.asarray(np.maximum(_operators(parameters[:2], efficiency) @ state @ state, 1e-30))


def strongest_lossy(efficiency: float) -> Floats:
    """The parameters that maximise the statistical strength, by ascent from those that maximise CHSH."""
    local, signs = np.array(list(stored_vertices("local")), float) / 4, np.array(bell.chsh_signs(0), float)

    def most_violating(angle: float) -> tuple[float, list[float]]:
        values, states = np.linalg.eigh(np.tensordot(signs, _operators(np.array([angle, angle]), efficiency), 1))
        return values[-1], [angle, angle, *states[:, -1]]

    def cost(parameters: Floats) -> tuple[float, Floats]:
        nu = lossy_behaviour(parameters, efficiency) / 4
        support, weights = rough_mixture(local, nu)
        excess = weights @ local[support] / nu - 1
        strength = max(nu @ (excess - np.log1p(excess)), 1e-40)
        # The nearest local point is optimal, so to first order only ν moves.
        slopes = approx_fprime(parameters, lambda p: lossy_behaviour(p, efficiency) / 4, 1e-8)
        return -np.log(strength), np.log1p(excess) @ slopes / strength

    start = np.array(max(map(most_violating, np.geomspace(1e-3, pi / 4, 200)))[1])
    return np.asarray(minimize(cost, start, jac=True, method="BFGS", options={"gtol": 1e-6, "maxiter": 200}).x)


def _lossy(efficiency: float) -> Table[Fraction]:
    behaviour = lossy_behaviour(strongest_lossy(efficiency), efficiency).reshape(2, 2, 2, 2)
    alice, bob = behaviour[:, 0].sum(axis=2) @ _SIGN, behaviour[0].sum(axis=1) @ _SIGN
    return _rounded(alice.tolist(), bob.tolist(), (behaviour @ _SIGN @ _SIGN).ravel().tolist())


def _within(value: Number, low: Number | int, high: Number | int, words: str) -> Number:
    if not low <= value <= high:
        raise InputError(f"must lie between {words}")
    return value


def family(name: str) -> Table[Fraction]:
    """The joint distribution, at uniform settings, of `unbalanced:THETA`, `werner:P`, `lossy:ETA` or `ghz:P`.

    P is the weight of the entangled state beside white noise, and `ghz` has three parties. The first two also take a
    CHSH value. The result is rational and exactly non-signalling.

    >>> family("werner:chsh=2.4")[0]
    (Fraction(1, 10), Fraction(1, 40), Fraction(1, 40), Fraction(1, 10))
    """
    kind, _, argument = name.strip().lower().partition(":")
    key, _, text = argument.rpartition("=")
    if kind not in _PARAMETERS or not text or key not in ("", *_PARAMETERS[kind]):
        raise InputError(
            f"unknown family {quoted(name)}; "
            "write one like unbalanced:0.4, werner:0.9, werner:chsh=2.4, lossy:0.8 or ghz:0.9"
        )
    with located(f"family {kind}, {key or _PARAMETERS[kind][0]}"):
        value = to_number(text.replace("pi", repr(pi)))
        if key == "chsh":
            chsh = _within(value, 0 if kind == "werner" else 2, 2 * SQRT2, f"{2 * (kind != 'werner')} and 2*sqrt2")
            return _werner(chsh) if kind == "werner" else _unbalanced(sqrt(float(chsh * chsh / 4 - 1)))
        if kind == "werner":
            return _werner(_within(value, 0, 1, "0 and 1") * 2 * SQRT2)
        if kind == "ghz":
            return _ghz(_within(value, 0, 1, "0 and 1"))
        if kind == "unbalanced":
            return _unbalanced(sin(2 * float(_within(value, 0, Fraction(7854, 10000), "0 and pi/4"))))
        return _lossy(float(_within(value, Fraction(67, 100), 1, "0.67 and 1")))
