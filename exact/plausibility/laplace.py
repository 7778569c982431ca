"""The probability that Laplace's rule gives to a sequence, which depends on its counts alone."""

from collections.abc import Iterable, Sequence
from math import lgamma, log

from flint import arb

from exact.numbers.balls import enclose
from exact.numbers.enclosure import Enclosure


def log2_factorials(above: Iterable[int], below: Iterable[int]) -> Enclosure:
    """log2 of a quotient of two products of factorials."""
    terms = [*((1, n) for n in above if n > 1), *((-1, n) for n in below if n > 1)]
    return enclose(lambda: sum((sign * arb(n + 1).lgamma() for sign, n in terms), arb(0)) / arb.const_log2(), 3)


def roughly_above_laplace(rows: Sequence[Sequence[int]]) -> float:
    """More than `log2_laplace` by far more than its rounding. It can spare a test the exact sum, and never fail one."""
    below = sum(lgamma(sum(row) + len(row)) for row in rows)
    above = sum(lgamma(n + 1) for row in rows for n in row) + sum(lgamma(len(row)) for row in rows)
    return (above - below + 1e-12 * below) / log(2) + 1


def log2_laplace(rows: Sequence[Sequence[int]]) -> Enclosure:
    """Each row counts the k symbols that followed one context. One that came m times in n gets (m + 1)/(n + k)."""
    above = [n for row in rows for n in (*row, len(row) - 1)]
    return log2_factorials(above, [sum(row) + len(row) - 1 for row in rows])
