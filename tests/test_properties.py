"""Properties of vertex enumeration and of the checker's arithmetic, against methods that share nothing with them."""

from fractions import Fraction
from itertools import combinations

import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from certificates import checker, quantum_checker
from exact import InputError, Model, QSqrt2
from exact.models.tables import flat
from exact.numbers.quadratic import integer_parts
from tests.support.reference import mp, real

positive = st.fractions(Fraction(1, 10**6), 10**6, max_denominator=10**9).filter(bool)
surds = st.builds(QSqrt2, *[st.fractions(-9, 9, max_denominator=12)] * 2)
cuts = st.lists(
    st.tuples(
        st.lists(st.integers(-2, 2), min_size=6, max_size=6), st.builds(QSqrt2, st.integers(-1, 3), st.integers(0, 1))
    ),
    max_size=3,
)


def as_surd(value):
    return checker.surd(*integer_parts(value))


def corners_by_brute_force(inequalities):
    """One party with three settings has a cube of behaviours. A vertex is where three of the planes meet."""
    planes = [
        ([Fraction(sign * (i == axis)) for i in range(3)], QSqrt2(max(sign, 0)))
        for axis in range(3)
        for sign in (1, -1)
    ]
    planes += [
        ([Fraction(row[2 * i] - row[2 * i + 1]) for i in range(3)], top - sum(row[1::2])) for row, top in inequalities
    ]
    found = set()
    for three in combinations(planes, 3):
        if (matrix := sp.Matrix([row for row, _ in three])).det():
            inverse = [[Fraction(entry.p, entry.q) for entry in row] for row in matrix.inv().tolist()]
            point = [sum(top * own for (_, top), own in zip(three, row, strict=True)) for row in inverse]
            if all(sum(p * own for p, own in zip(point, row, strict=True)) <= top for row, top in planes):
                found.add(flat((p, 1 - p) for p in point))
    return found


@settings(max_examples=40)
@given(cuts)
def test_both_enumerations_find_every_vertex_and_no_other(inequalities):
    wanted = corners_by_brute_force(inequalities)
    linears = tuple((tuple(map(checker.embed, row)), as_surd(top)) for row, top in inequalities)
    theirs = checker.enumerate_vertices(checker.Shape(1, 3, 2), (), linears)
    assert theirs == {tuple(map(as_surd, vertex)) for vertex in wanted}
    try:
        ours = Model.from_constraints(inequalities=inequalities, base="behaviours", shape="1,3,2").vertices
    except InputError:
        ours = ()
    assert sorted(map(flat, ours)) == sorted(wanted)


@given(surds, surds)
def test_the_checkers_field_is_the_provers(one, other):
    first, second = as_surd(one), as_surd(other)
    assert checker.add(first, second) == as_surd(one + other)
    assert checker.times(first, second) == as_surd(one * other)
    assert checker.sign(first) == (one > 0) - (one < 0)
    assert not other or checker.times(first, checker.inverse(second)) == as_surd(one / other)


@given(positive, st.integers(20, 300))
def test_logarithms_are_enclosed_narrowly(value, bits):
    low, high = checker.log_bounds(value.numerator, value.denominator, bits)
    assert low <= mp.log(real(value)) * 2**bits <= high < low + 200 * bits


@given(surds, st.fractions(Fraction(1, 10**9), 5), st.integers(20, 200))
def test_powers_are_enclosed_narrowly(base, exponent, bits):
    assume(0 < base < 4)
    low, high = checker.power_bounds(as_surd(base), exponent, bits)
    value = (real(base.rational) + real(base.sqrt2) * mp.sqrt(2)) ** real(exponent)
    assert low <= value * 2**bits <= high <= low + 3


@given(positive, st.fractions(Fraction(1, 10**6), 1))
def test_the_quick_powers_of_a_cover_lie_on_their_sides(base, beta):
    powers, value = quantum_checker.Powers(beta), real(base) ** real(beta) * quantum_checker.ONE
    low, high = powers.below(base.numerator, base.denominator), powers.above(base.numerator, base.denominator)
    assert low <= value <= high <= low + (high >> 60)


@given(st.lists(st.tuples(st.integers(-50, 50), positive), max_size=4), st.integers(-1, 1))
def test_a_sum_of_logarithms_has_the_sign_of_its_product_less_one(terms, nudge):
    whole = Fraction(1)
    for exponent, base in terms:
        whole *= base**exponent
    assume(whole.denominator.bit_length() + whole.numerator.bit_length() < 2000)
    assert checker.logs_sign([*terms, (-1, whole * (1 - Fraction(nudge, 10**30)))], 0) == nudge
