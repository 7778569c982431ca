"""What the product computes, against the algebra of proofs_notes as SymPy works it out."""

from fractions import Fraction
from itertools import combinations, product

import sympy as sp

from certificates import checker, load_model
from exact import Model, Pef, QSqrt2, certify, rates, verify
from exact.models.bell import chsh_signs
from exact.models.model import behaviours_of
from exact.proofs.goals import Goal
from exact.proofs.protocols import accumulation_trials
from tests.support.quantum import chsh_table
from tests.support.reference import CELLS, EXAMPLES

beta, t, u, v = sp.symbols("beta t u v", positive=True)
ROOT = sp.sqrt(2)


def vanishes(expression):
    return sp.simplify(expression) == 0


def encloses(bounds, expression):
    return sp.Rational(bounds.lower) <= sp.N(expression, 80) <= sp.Rational(bounds.upper)


def test_no_mixture_of_vertices_has_a_larger_constraint_than_the_proof_says():
    pef, model = Pef(chsh_table("1.1", "0.7"), "1/3"), Model.tsirelson()

    def constraint(behaviour):
        return sum(f * p ** sp.Rational(4, 3) for f, p in zip(pef.to_sympy(), behaviour, strict=True)) / 4

    vertices, largest = model.to_sympy(), verify(pef, model).max_constraint
    assert encloses(largest, max(sp.N(constraint(vertex), 80) for vertex in vertices))
    mixtures = ((one + 2 * other) / 3 for one, other in combinations(vertices[::11], 2))
    assert max(sp.N(constraint(mixture), 30) for mixture in mixtures) < largest.lower


def test_a_biased_product_is_a_mixture_of_the_models_corners():
    corners = [sp.Matrix(2, 2, mu) for mu in sorted(Model.ns(bias="0.1").settings, key=lambda mu: (mu[0] + mu[1], mu))]
    weights = [first * second for first in (1 - u, u) for second in (1 - v, v)]
    alice, bob = (sp.Matrix([zero, 1 - zero]) for zero in ((2 + u) / 5, (2 + v) / 5))
    mixture = sum((weight * corner for weight, corner in zip(weights, corners, strict=True)), sp.zeros(2))
    assert (mixture - alice * bob.T).expand() == sp.zeros(2)


def test_the_cut_points_and_the_field():
    values = {sp.expand(sp.Matrix(chsh_signs(0)).dot(list(vertex))) for vertex in Model.tsirelson().to_sympy()}
    assert max(values) == 2 * ROOT == -min(values)
    one, other = QSqrt2("1/3", -2), QSqrt2(5, "2/7")
    assert vanishes((one / other - one**3).to_sympy() - (one.to_sympy() / other.to_sympy() - one.to_sympy() ** 3))


def test_the_series_of_the_checker():
    for top, bottom in ((0, 1), (1, 3), (2, 7), (1, 10**9)):
        low, high = checker.atanh_bounds(top, bottom, 100)
        assert low <= sp.N(sp.atanh(sp.Rational(top, bottom)) * 2**100, 60) <= high


def test_theorem_1_in_logarithms():
    """The score is the b at which the paper's threshold 1/(p^β·ε) equals T, for p = 2^−b·κ^(1 + 1/β)."""
    pef, counts = Pef(chsh_table("1.01", "0.96"), "0.02"), chsh_table(853, 147)
    score = certify(pef, Model.tsirelson(), counts, epsilon="0.001", kappa="0.3", bits=1).score
    log_p = -t * sp.log(2) + 51 * sp.log(sp.Rational(3, 10))
    log_product = 8 * (853 * sp.log(sp.Rational(101, 100)) + 147 * sp.log(sp.Rational(96, 100)))
    equation = -log_p / 50 + sp.log(1000) - log_product
    assert encloses(score, -equation.subs(t, 0) / sp.diff(equation, t))


def test_the_threshold_powers():
    werner = chsh_table(4, 1)
    assert encloses(rates(werner, Model.ns()).threshold_power, sp.log(sp.Rational(4, 3), 2))
    box, both = (base ** (1 + beta) for base in ((ROOT - 1) / 2, (3 - ROOT) / 2))
    assert encloses(
        rates(werner, Model.tsirelson()).threshold_power, sp.nsolve(both + 5 * box / 3 - 1, beta, 0.2, prec=60)
    )


def test_the_slope_of_the_min_tradeoff_function():
    """For the first bit, entropy accumulation needs (spread/rate)² trials."""
    up, down = ((1 + sign * sp.sqrt(16 * t * (t - 1) + 3)) / 2 for sign in (1, -1))
    entropy, win = 1 + up * sp.log(up, 2) + down * sp.log(down, 2), sp.Rational(4, 5)
    spread = 2 * (sp.log(13, 2) + sp.diff(entropy, t)) * sp.sqrt(1 + 2 * 20)
    trials = accumulation_trials(Fraction(12, 5), Goal(Fraction(1, 2**20), Fraction(1), None), Fraction(12, 5))
    assert encloses(trials, ((spread / entropy) ** 2).subs(t, win))


def inequalities_of(name):
    return behaviours_of(load_model(EXAMPLES / name)).own.inequalities


def tilted(alpha, a0, a1, b0, b1):
    return alpha * a0 + a0 * (b0 + b1) + a1 * (b0 - b1)


def test_the_tilted_example_holds_every_quantum_behaviour():
    """Its inequalities are relabellings of one with a sum of squares, for observables at any angle (Jordan's lemma)."""

    def observable(angle):
        return sp.Matrix([[sp.cos(angle), sp.sin(angle)], [sp.sin(angle), -sp.cos(angle)]])

    a0, a1 = (sp.kronecker_product(observable(angle), sp.eye(2)) for angle in (0, u))
    b0, b1 = (sp.kronecker_product(sp.eye(2), observable(angle)) for angle in (0, v))
    i, j = tilted(t, a0, a1, b0, b1), t * a1 - a0 * (b0 - b1) - a1 * (b0 + b1)
    assert sp.simplify((i * i + j * j).expand()) == (8 + 2 * t**2) * sp.eye(4)
    alice, bob, alpha = sp.symbols("A0 A1"), sp.symbols("B0 B1"), sp.Rational(5, 6)
    relabelled = {
        sp.expand(6 * tilted(alpha, *(sign * m for sign, m in zip(signs, first[::i] + second[::j], strict=True))))
        for first, second in ((alice, bob), (bob, alice))
        for i, j, *signs in product((1, -1), repeat=6)
    }
    for inequality in inequalities_of("tilted-chsh.json"):
        terms = zip(inequality.coefficients, CELLS, strict=True)
        bell = sum(c * (1 + (-1) ** a * alice[x]) * (1 + (-1) ** b * bob[y]) / 4 for c, (x, y, a, b) in terms)
        assert sp.expand(bell) in relabelled and inequality.constant.to_sympy() == 6 * sp.sqrt(8 + 2 * alpha**2)


def test_the_polarised_photons_polytope_is_an_outer_one():
    m, n = sp.symbols("m n", real=True)
    assert vanishes((m + n * sp.cos(t)) ** 2 + (n * sp.sin(t)) ** 2 - (m**2 + n**2 + 2 * m * n * sp.cos(t)))
    assert sp.sin(2 * sp.rad(sp.Rational(28, 10))) < sp.Rational(1, 10)
    for inequality in inequalities_of("polarised-photon.json"):
        (m, minus_m, n, minus_n), bound = inequality.coefficients, inequality.constant
        assert (minus_m, minus_n) == (-m, -n) and bound > 0 and bound**2 >= m**2 + n**2 + Fraction(abs(m * n), 5)
