from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact import InputError, LimitError, QSqrt2
from exact.numbers.algebraic import to_number
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import nearest_double, to_fraction
from exact.numbers.powers import exact_power, power_bounds
from exact.numbers.rounding import exact_text, figure
from tests.support.reference import mp, real
from tests.support.strategies import betas, rationals, surds


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0.1", "1/10"), (" +1/3 ", "1/3"), ("1e-6", "1/1000000"), ("2^-3", "1/8"), ("2**-3", "1/8"), ("2^(-3)", "1/8"),
        ("0.8*2^-2", "1/5"), ("0x1.8p-1", "3/4"), ("-2^2", "-4"), ("1.", "1"), (".5E1", "5"), ("\u22121", "-1"),
        (0.1, "3602879701896397/36028797018963968"), (np.float32(0.1), "13421773/134217728"), (np.int8(3), "3"),
        (Decimal("0.1"), "1/10"), ("5e-324", "1/2" + "0" * 323),
    ],
)  # fmt: skip
def test_a_number_means_what_it_says(value, expected):
    assert to_fraction(value) == Fraction(expected)


@pytest.mark.parametrize(
    "value",
    ["", "nan", "inf", "1/0", "0^-1", "1 2", "1*", "--1", "1_0", "\uff11", "__import__('os')", "0x", ".", "1e",
     None, True, [], 1j, float("nan"), np.inf, Decimal("NaN")],
)  # fmt: skip
def test_what_is_no_number_is_refused(value):
    with pytest.raises(InputError):
        to_fraction(value)


@pytest.mark.parametrize(
    "value", ["1e999999999", "1e-999999999", "9^999999999", "0x1p99999999", "1" * 5000, "9^999*" * 400 + "1"]
)
def test_huge_numbers_are_past_the_limit(value):
    with pytest.raises(LimitError):
        to_fraction(value)


def test_only_decimals_become_doubles():
    assert [nearest_double(text) for text in ("0.1", "1/10")] == [Fraction(0.1), "1/10"]
    with pytest.raises(InputError, match="too large"):
        nearest_double("1e400")


@given(surds, surds)
def test_field_arithmetic_and_order_match_the_reals(p, q):
    assert abs(real(p * q - p + q) - (real(p) * real(q) - real(p) + real(q))) < 1e-150
    assert (p < q, p == q, p >= q) == (real(p) < real(q), real(p) == real(q), real(p) >= real(q))
    assert to_number(str(p)) == p
    if q:
        assert p / q * q == p


def test_a_rational_of_the_field_is_interchangeable_with_a_fraction():
    assert {QSqrt2("1/2")} == {Fraction(1, 2)}
    with pytest.raises(TypeError):
        QSqrt2(0, 1) < 1.5  # noqa: B015


@given(st.integers(1, 60), betas)
def test_power_bounds_overlap_mpmaths_intervals(k, beta):
    """(√2 − 1)^k has huge parts that nearly cancel."""
    iv = mpmath.MPIntervalContext()
    iv.prec = 400
    theirs = iv.exp(iv.log(iv.sqrt(2) - 1) * k * (1 + iv.mpf(beta.numerator) / beta.denominator)) * 2**200
    [low], [high] = power_bounds([QSqrt2(-1, 1) ** k], 1 + beta, 200)
    assert low <= theirs.b and theirs.a <= high <= low + 3


@given(surds.filter(bool), st.integers(1, 9), st.integers(1, 9))
def test_roots_in_the_field_are_found(root, degree, power):
    assert exact_power(abs(root) ** degree, Fraction(power, degree)) == abs(root) ** power


@pytest.mark.parametrize(("base", "exponent"), [("1/2", "4/3"), ("1/3", "3/2"), ("1/2", f"{10**17 + 1}/{10**17}")])
def test_other_roots_are_ruled_out(base, exponent):
    assert exact_power(Fraction(base), Fraction(exponent)) is None


@given(st.lists(st.tuples(rationals, st.integers(1, 500), st.integers(1, 500)), max_size=5))
def test_ties_of_logarithms_are_decided(terms):
    whole = LogSum.of((c, Fraction(m * n, 7)) for c, m, n in terms)
    parts = LogSum.of(pair for c, m, n in terms for pair in ((c, m), (c, n), (-c, 7)))
    tiny = Fraction(1, 10**200)
    assert [(whole - parts + shift).sign() for shift in (-tiny, 0, tiny)] == [-1, 0, 1]
    bounds, value = whole.enclosure(), sum(real(c) * mp.log(mp.mpf(m * n) / 7, 2) for c, m, n in terms)
    assert real(bounds.lower) - 1e-150 <= value <= real(bounds.upper) + 1e-150


@given(st.fractions(), st.integers(-60, 60), st.integers(1, 20))
def test_text_is_exact_and_figures_are_rounded_in_the_direction_asked(value, exponent, digits):
    value *= Fraction(10) ** exponent
    low, high = Fraction(figure(value, digits)), Fraction(figure(value, digits, up=True))
    assert Fraction(exact_text(value)) == value
    assert low <= value <= high <= low + abs(value) * Fraction(10) ** (1 - digits)
