"""The checker's arithmetic against mpmath and cddlib. These tests take no fixtures, for scripts/mutants.py."""

import random
from fractions import Fraction
from functools import cache
from unittest.mock import patch

import pytest

from certificates import checker
from exact import InputError, Model, Shape
from exact.models import bell
from exact.models.tables import flat
from exact.numbers.quadratic import integer_parts
from tests.support.reference import mp, real


def value(surd):
    return (surd[0] + surd[1] * mp.sqrt(2)) / surd[2]


def surds(count):
    draw = random.Random(1).randint
    return [checker.surd(draw(-40, 40), draw(-30, 30), draw(1, 30) * (-1) ** i) for i in range(count)]


def test_the_field():
    for p, q in zip(surds(60), surds(61)[1:], strict=True):
        assert p[2] > 0 and checker.sign(p) == mp.sign(value(p))
        assert abs(value(checker.add(p, checker.times(p, checker.inverse(q)))) - value(p) * (1 + 1 / value(q))) < 1e-100
        assert abs(value(checker.raised(p, 5)) - value(p) ** 5) < 1e-100
    assert checker.surd(2, -4, -6) == (-1, 2, 3) and checker.sign(checker.ZERO) == 0


def test_series_enclose_their_values_tightly_also_at_low_precision():
    draw = random.Random(2).randint
    for bits in (12, 16, 24, 64, 200):
        for _ in range(60):
            n, d, x = draw(1, 2 ** draw(1, 20)), draw(1, 2 ** draw(1, 20)), draw(-6 << bits, 3 << bits)
            small = min(n, d), 3 * max(n, d)
            for (low, high), true, width in (
                (checker.atanh_bounds(*small, bits), mp.atanh(mp.mpf(small[0]) / small[1]), 3 * bits + 9),
                (checker.log_bounds(n, d, bits), mp.log(mp.mpf(n) / d), 100 * bits + 400),
                (checker.exp_bounds(x, bits), mp.exp(mp.ldexp(x, -bits)), 2000 * bits),
            ):
                assert low <= mp.ldexp(true, bits) <= high <= low + width


def test_series_are_those_of_the_proof():
    """The slack in a remainder hides a wrong constant from any test of containment, so pin the values of series.md."""
    assert checker.atanh_bounds(1, 3, 8) == (85 + 9 // 3, 88 + 3 * 5)
    assert checker.log_bounds(2, 1, 8) == (2 * 88 - 6, 2 * 103)
    assert checker.exp_bounds(0, 8) == (256, 256 + 1 + (2 * 2 + 4) + 1)
    assert checker.exp_bounds(1, 8) == (256, 256 + 2 + (2 * 2 + 4) + 1)
    # 85/170 is 128/256, so r is ⌊129·206/256⌋ + 1 = 104 from above, and ⌊105·170/256⌋ = 69 from below.
    assert checker.exp_bounds(85, 8) == (256 + 69 + 9, 256 + 104 + 21 + 2 + (2 * 4 + 4) + 1)
    assert [checker.height(p) for p in ((-4, 2, 1), (3, -2, 1), (8, 0, 1), (1, 0, 8), (0, 8, 1))] == [4, 3, 4, 4, 5]


def test_powers():
    bases = [p for p in surds(60) if checker.sign(p) > 0] + [checker.raised((-1, 1, 1), 90), (1, 0, 10**50)]
    for base in bases:
        for exponent in (Fraction(101, 100), Fraction(7, 2), Fraction(1, 3)):
            low, high = checker.power_bounds(base, exponent, 120)
            assert low <= mp.ldexp(value(base) ** real(exponent), 120) <= high <= low + 3
        for degree in (1, 2, 3, 5):
            assert checker.exact_power(checker.raised(base, degree), Fraction(7, degree)) == checker.raised(base, 7)
    assert checker.exact_power((1, 0, 2), Fraction(3, 2)) == (0, 1, 4)
    assert checker.exact_power((1, 0, 2**20), Fraction(1, 40)) == (0, 1, 2)
    assert checker.exact_power((1, 0, 2), Fraction(4, 3)) is checker.exact_power((1, 0, 2), Fraction(1, 10**17)) is None
    assert [checker.power_bounds(base, Fraction(3, 2), 8) for base in (checker.ZERO, checker.ONE)] == [
        (0, 0),
        (256, 256),
    ]


def test_signs_of_sums_at_and_beside_ties():
    hair, ninth, half = Fraction(1, 10**150), (1, 0, 9), (1, 0, 2)
    terms = [(54, ninth), (0, (1, 0, 3)), (5, checker.ZERO), (1, checker.ONE)]
    assert [checker.power_sum_sign(terms, Fraction(3, 2), 3 + step) for step in (-hair, 0, hair)] == [1, 0, -1]
    root = Fraction(int(mp.floor((1 + 3 * mp.mpf(2) ** (-mp.mpf(4) / 3)) * 10**150)), 10**150)
    bounds = (root, root + hair, Fraction(0), Fraction(1, 2), Fraction(3))
    assert [checker.power_sum_sign([(3, half), (1, checker.ONE)], Fraction(4, 3), b) for b in bounds] == [
        1,
        -1,
        1,
        1,
        -1,
    ]
    assert checker.power_sum_sign([(1, half)], Fraction(4, 3), Fraction(1, 2)) == -1
    logs = [(2, Fraction(15, 14)), (-1, 45), (Fraction(-1, 2), 25), (1, Fraction(49)), (0, 0), (3, 1)]
    assert [checker.logs_sign(logs, -2 + step) for step in (-hair, 0, hair)] == [1, 0, -1]
    assert not checker.logs_vanish([(1, 6), (-1, 2)]) and not checker.logs_vanish([(1, 2)])
    assert checker.doubled(2**14) == 2**15
    with pytest.raises(checker.Undecided):
        checker.doubled(2**15)


@cache
def random_polytopes():
    """Small coefficients make degenerate vertices and redundant constraints common."""
    generator, found = random.Random(3), []
    for shape in [(1, 2, 3), (1, 3, 2), (1, 1, 5), (1, 4, 2)] * 10:
        rows = [[generator.randint(-1, 2) for _ in range(shape[1] * shape[2])] for _ in range(generator.randint(1, 7))]
        pairs = [(row, generator.choice(["1", "2", "3/2", "sqrt2"])) for row in rows]
        split = generator.choice([0, 0, 1])
        model = Model.from_constraints(
            base="behaviours", equalities=pairs[:split], inequalities=pairs[split:], shape=shape
        )
        try:
            vertices = {tuple(map(integer_parts, flat(vertex))) for vertex in model.vertices}
        except InputError:
            vertices = set()
        constants = {"1": (1, 0, 1), "2": (2, 0, 1), "3/2": (3, 0, 2), "sqrt2": (0, 1, 1)}
        linears = tuple((tuple((c, 0, 1) for c in row), constants[constant]) for row, constant in pairs)
        found.append((shape, linears[:split], linears[split:], vertices))
    for name, shape in (
        ("ns", (2, 2, 2)),
        ("local", (2, 2, 2)),
        *((f"tsirelson-one:{k}", (2, 2, 2)) for k in (1, 2, 4)),
    ):
        vertices = {tuple(map(integer_parts, flat(vertex))) for vertex in Model.named(name).vertices}
        found.append((shape, name, None, vertices))
    return found


def test_enumeration_agrees_with_cddlib():
    for shape, equalities, inequalities, vertices in random_polytopes():
        shape = checker.Shape(*shape)
        system = checker.built_in_constraints(equalities, shape) if inequalities is None else (equalities, inequalities)
        assert checker.enumerate_vertices(shape, *system) == vertices
    assert [len(set(checker.deterministic(checker.Shape(*shape)))) for shape in ((2, 2, 3), (2, 3, 2), (3, 2, 2))] == [
        81,
        64,
        64,
    ]
    assert len(checker.read_vertices("ns", checker.Shape(1, 7, 2))) == 128


def test_figures():
    cases = {"0": "0", "100": "100", "-1/8": "-0.125", "1e-6": "0.000001", "1e-7": "1e-7", "1e15": "1000000000000000"}
    cases |= {"1e16": "1e16", "25e-301": "2.5e-300", "7e300": "7e300", "2/3": "0.66666666666666666~"}
    assert {text: checker.show(Fraction(text)) for text in cases} == cases


def test_a_power_takes_the_safe_side_of_each_step():
    """The guard bits would hide a wrong side, so the series are replaced by bounds that are wide and easy to follow."""
    quotients, exponents = [], []

    def logarithm(numerator, denominator, bits):
        quotients.append(mp.mpf(numerator) / denominator)
        return -1000, 1001

    def exponential(x, bits):
        exponents.append(x)
        return (5 << 64) + 1, (9 << 64) + 1

    with patch.object(checker, "log_bounds", logarithm), patch.object(checker, "exp_bounds", exponential):
        for base in ((-1, 1, 1), (2, -1, 1), (1, 0, 3)):
            assert checker.power_bounds.__wrapped__(base, Fraction(4, 3), 8) == (5, 10)
            assert quotients[-2] <= value(base) + 1e-150 < quotients[-1] and exponents[-2:] == [-1334, 1335]


def test_a_tie_of_logarithms_is_not_lost_to_rounding():
    """With bounds that have no slack, only the sum's own rounding stands between a tie and a sign."""
    with patch.object(checker, "log_bounds", lambda n, d, bits: (n.bit_length() - 1,) * 2):
        for terms, bound in (([(Fraction(1, 3), 2)] * 3, 1), ([(1, 4)], 2), ([], 0)):
            assert checker.logs_sign(terms, bound) == 0


@cache
def provers_equalities(shape):
    rows = bell.system("ns", Shape(*shape)).equalities
    return {tuple((int(c), 0, 1) for c in row.coefficients) for row in rows if not row.constant}


def test_non_signalling_in_other_shapes():
    for shape in ((2, 2, 3), (2, 3, 2), (3, 2, 2)):
        equalities, inequalities = checker.built_in_constraints("ns", checker.Shape(*shape))
        assert ({row for row, _ in equalities}, inequalities) == (provers_equalities(shape), ())
    assert len(checker.enumerate_vertices(checker.Shape(3, 1, 2), (), ())) == 8
    assert len(checker.read_vertices("ns", checker.Shape(2, 2, 3))) == 1161
