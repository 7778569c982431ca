"""The algebra of proofs_notes, verified by sympy."""

import json
from fractions import Fraction
from itertools import product

import sympy as sp

from exact.models.bell import chsh_signs
from tests.support.reference import CELLS, EXAMPLES

beta, t, u, v = sp.symbols("beta t u v", positive=True)
ROOT = sp.sqrt(2)


def vanishes(expression):
    return sp.simplify(expression) == 0


def test_convexity():
    assert vanishes(sp.diff(t ** (1 + beta), t, 2) - beta * (1 + beta) * t ** (beta - 1))
    hessian = sp.hessian(u ** (1 + beta) / v**beta, (u, v))
    assert vanishes(hessian.det()) and all(sp.factor(sp.simplify(hessian[i, i])).is_positive for i in (0, 1))


def test_a_biased_product_is_a_mixture_of_the_corners():
    def coin(weight):
        zero = weight * (sp.S.Half - t) + (1 - weight) * (sp.S.Half + t)
        return sp.Matrix([zero, 1 - zero])

    corners = ((u if i else 1 - u) * (v if j else 1 - v) * coin(i) * coin(j).T for i, j in product((0, 1), repeat=2))
    assert (sum(corners, sp.zeros(2)) - coin(u) * coin(v).T).expand() == sp.zeros(2)


def test_the_cut_points_and_the_field():
    a, b = sp.symbols("a b", real=True)
    assert vanishes(4 * (ROOT - 1) + 2 * (2 - ROOT) - 2 * ROOT) and vanishes(
        (a + b * ROOT) * (a - b * ROOT) - (a**2 - 2 * b**2)
    )
    y, conjugate = (a + b * ROOT) / t, (a - b * ROOT) / t
    assert vanishes(t * (y + conjugate) / 2 - a) and vanishes(t * (y - conjugate) / (2 * ROOT) - b)
    split = a * sp.log(u / t) + b * sp.log(v / t) + (a + b) * sp.log(t)
    assert vanishes(sp.expand_log(split) - a * sp.log(u) - b * sp.log(v))


def test_the_series():
    logarithm = 2 * sp.atanh((t - 1) / (t + 1))
    assert vanishes(sp.diff(logarithm, t) - 1 / t) and logarithm.subs(t, 1) == 0
    assert sp.series(sp.atanh(t), t, 0, 12).removeO() == sum(t ** (2 * j + 1) / (2 * j + 1) for j in range(6))
    assert sp.solve(t / 9 + sp.Rational(5, 9) + 1 - t, t) == [sp.Rational(7, 4)] and sp.solve(t / 2 + 1 - t, t) == [2]


def test_theorem_1_in_logarithms():
    bits, epsilon, kappa = sp.symbols("b epsilon kappa", positive=True)
    p = 2**-bits * kappa ** (1 + 1 / beta)

    def log2(x):
        return sp.expand_log(sp.log(x), force=True) / sp.log(2)

    assert vanishes(-log2(p / kappa ** (1 + 1 / beta)) - bits) and vanishes(
        -log2(p) - (bits - (1 + 1 / beta) * log2(kappa))
    )
    assert vanishes(log2(1 / (p**beta * epsilon)) - (beta * bits - log2(epsilon) - (1 + beta) * log2(kappa)))


def test_the_bound_behind_beta0():
    """The difference is 0 at r = 1, falls before it, and rises up to r = 2; from there r − 1 − ln r only grows."""
    assert vanishes(sp.diff(t - 1 - sp.log(t) - (t - 1) ** 2 / 4, t) - (t - 1) * (2 - t) / (2 * t))


def test_the_threshold_power():
    strategies = [[int((a, b) == (s[x], s[2 + y])) for x, y, a, b in CELLS] for s in CELLS]
    neighbours = [d for d in strategies if sum(map(int.__mul__, d, chsh_signs(0))) == 2]
    assert [sum(column) for column in zip(*neighbours, strict=True)] == [2 + sign for sign in chsh_signs(0)]
    assert vanishes(8 * u / 3 + (v - u) - (v + 5 * u / 3))
    assert vanishes(sp.Rational(8, 3) * 2 ** -(1 + sp.log(sp.Rational(4, 3), 2)) - 1)
    box, both, single = (base ** (1 + beta) for base in ((ROOT - 1) / 2, (3 - ROOT) / 2, 2 - ROOT))
    root = sp.nsolve(both + 5 * box / 3 - 1, beta, 0.2)
    assert single.subs(beta, root) < 0.53 and (both - 2 * box / 3).subs(beta, root) > 0.65


def test_the_slope_of_the_min_tradeoff_function():
    root = sp.sqrt(16 * t * (t - 1) + 3)
    up, down = (1 + root) / 2, (1 - root) / 2
    assert vanishes(root**2 - ((8 * t - 4) ** 2 / 4 - 1))
    assert vanishes(
        sp.diff(up * sp.log(up) + down * sp.log(down), t) - (sp.log(up) - sp.log(down)) * (8 * t - 4) / root
    )


def tilted(alpha, a0, a1, b0, b1):
    return alpha * a0 + a0 * (b0 + b1) + a1 * (b0 - b1)


def test_the_tilted_inequality_is_a_sum_of_squares():
    """Each party's observables stand in a tensor factor of their own, at any angle (enough, by Jordan's lemma)."""

    def observable(angle):
        return sp.Matrix([[sp.cos(angle), sp.sin(angle)], [sp.sin(angle), -sp.cos(angle)]])

    a0, a1 = (sp.kronecker_product(observable(angle), sp.eye(2)) for angle in (0, u))
    b0, b1 = (sp.kronecker_product(sp.eye(2), observable(angle)) for angle in (0, v))
    i, j = tilted(t, a0, a1, b0, b1), t * a1 - a0 * (b0 - b1) - a1 * (b0 + b1)
    assert sp.simplify((i * i + j * j).expand()) == (8 + 2 * t**2) * sp.eye(4)


def test_the_examples_inequalities_are_relabellings_of_it():
    alice, bob, alpha = sp.symbols("A0 A1"), sp.symbols("B0 B1"), sp.Rational(5, 6)
    relabelled = {
        sp.expand(6 * tilted(alpha, *(sign * m for sign, m in zip(signs, first[::i] + second[::j], strict=True))))
        for first, second in ((alice, bob), (bob, alice))
        for i, j, *signs in product((1, -1), repeat=6)
    }
    for inequality in json.loads((EXAMPLES / "tilted-chsh.json").read_text())["inequalities"]:
        terms = zip((c for row in inequality["coefficients"] for c in row), CELLS, strict=True)
        bell = sum(c * (1 + (-1) ** a * alice[x]) * (1 + (-1) ** b * bob[y]) / 4 for c, (x, y, a, b) in terms)
        assert sp.expand(bell) in relabelled and inequality["at_most"] == "13*sqrt2"
    assert 6 * sp.sqrt(8 + 2 * alpha**2) == 13 * ROOT


def test_the_polarised_photons_polytope_is_an_outer_one():
    m, n = sp.symbols("m n", real=True)
    assert vanishes((m + n * sp.cos(t)) ** 2 + (n * sp.sin(t)) ** 2 - (m**2 + n**2 + 2 * m * n * sp.cos(t)))
    assert sp.sin(2 * sp.rad(sp.Rational(28, 10))) < sp.Rational(1, 10)
    for inequality in json.loads((EXAMPLES / "polarised-photon.json").read_text())["inequalities"]:
        ((m, minus_m), (n, minus_n)), bound = inequality["coefficients"], Fraction(inequality["at_most"])
        assert (minus_m, minus_n) == (-m, -n) and bound > 0 and bound**2 >= m**2 + n**2 + Fraction(abs(m * n), 5)
