"""Re-check pefcert certificates:  python3 -I -S checker.py [--model M] [--bias E] ... CERT...

This file stands alone. It uses Python's standard library, and integers and fractions only. It believes nothing in
a certificate's `proof`: it builds the model, finds its vertices and confirms each stated bound for itself.
Certificates about the quantum model need quantum_checker.py, which builds on this file.

Each condition of docs/specification.md is the function `require_NAME`, where NAME is the condition's name there.
proofs_notes/ proves the lemmas that the comments name. To follow a verdict, start at `check` in part 9, go on to
the `check_KIND` of part 7, and read the earlier parts as they are called.

1 reading JSON, 2 the field Q(√2), 3 series, 4 signs of sums, 5 vertices and models, 6 the proof of a table,
7 the five kinds of claim, 8 the auditor's requirements, 9 running.
"""

import argparse
import hashlib
import json
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import gcd, isqrt, lcm
from operator import mul
from time import monotonic_ns
from typing import IO, Any, NamedTuple

FORMAT = "pefcert/1"
QUANTUM_FORMAT = "pefcert/2"
LOG_OPENING = b'{"format": "pefcert/4", "kind": "log",'
MAX_BYTES = 64 << 20
MAX_CLAIM_BITS = 4096
MAX_EXACT_BITS = 1 << 17
MAX_PRECISION = 1 << 15
MAX_CELLS = 1024
MAX_VERTICES = 200_000
MAX_COORDINATES = 4 * 10**6
MAX_CONSTRAINTS = 10**6
MAX_TRIALS = 10**18
PHYSICS = (
    "Given the past and the side information, each trial's distribution lies in its model.",
    "The side information is classical, and learns nothing of the outputs while the trials run.",
    "Given the side information and past settings, each trial's settings are independent of past outputs.",
)
PROCEDURE = (
    "Beta, epsilon, kappa, the target and the largest number of trials were fixed before the data.",
    "Each PEF was chosen from earlier trials only, and the counts are those of the trials as they happened.",
    "The bound holds against someone who has not seen this certificate, whose counts, stopping point and hashes "
    "depend on the outputs. For private bits, keep it private.",
)
ASSUMPTIONS = (*PHYSICS, *PROCEDURE)
SUCCESS_ASSUMPTION = "The experiment meets its target with probability at least kappa."
ALL_PARTIES = "This is about all parties' outcomes, so it is no key."
FRESH_TRIALS = "The settings were drawn afresh for each trial, and no trial was dropped. No file can show that."


class Rejected(Exception):
    """The certificate does not establish its claim. The message starts with the step that failed."""


class Contradicted(Rejected):
    """The tables are confirmed, and the counts show that the assumptions are false."""


class OutOfReach(Rejected):
    """The file needs another checker, or a later release."""


class Undecided(Exception):
    """A limit of time, size or precision was reached."""


DEADLINE: ContextVar[int | None] = ContextVar("deadline", default=None)


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def consistent(condition: object, reason: str) -> None:
    if not condition:
        raise Contradicted(f"contradiction: {reason}")


def within(condition: bool, limit: str) -> None:
    if not condition:
        raise Undecided(f"limit: reached the limit of {limit}")


def tick() -> None:
    """Every loop that a file can make long calls this."""
    deadline = DEADLINE.get()
    within(deadline is None or monotonic_ns() <= deadline, "time; raise it with --time-limit")


# ---- 1. Reading JSON. Each function takes a JSON value and its path, and rejects all but one form.

NUMBER = re.compile(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999}|(\.[0-9]{1,4000})?(e[+-]?[0-9]{1,3})?)")
SHA256 = "[0-9a-f]{64}"


class Enclosure(NamedTuple):
    lower: Fraction
    upper: Fraction


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        need(key not in result, f"syntax: duplicate key {key[:40]!a}")
        result[key] = value
    return result


def no_float(text: str) -> None:
    raise Rejected(f"syntax: {text[:40]} is a JSON float; exact numbers are strings")


def record(value: Any, path: str, required: str, optional: str = "") -> dict[str, Any]:
    """An object with all the required fields, and no others but the optional ones."""
    need(isinstance(value, dict), f"syntax: {path} must be an object")
    for key in required.split():
        if key not in value:
            raise Rejected(f"syntax: {path} lacks the field {key}")
    known = required.split() + optional.split()
    for key in value:
        if key not in known:
            raise Rejected(f"syntax: {path} has the unknown field {key[:40]!a}")
    return dict(value)


def array(value: Any, path: str, least: int, most: int | None = None) -> list[Any]:
    """A list of `least` to `most` items, or without `most` of exactly `least`."""
    if most is None:
        need(isinstance(value, list) and len(value) == least, f"syntax: {path} must be a list of {least} items")
    else:
        fits = isinstance(value, list) and least <= len(value) <= most
        need(fits, f"syntax: {path} must be a list of {least} to {most} items")
    return list(value)


def whole(value: Any, path: str, least: int = 0, most: int = MAX_TRIALS) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Rejected(f"syntax: {path} must be an integer from {least} to {most}")
    return value


def word(value: Any, path: str, pattern: str) -> str:
    need(isinstance(value, str) and re.fullmatch(pattern, value), f"syntax: {path} must match {pattern}")
    return str(value)


def rational(value: Any, path: str) -> Fraction:
    """An exact number. Those of the claim are limited in length, and those of the proof only by NUMBER."""
    tick()
    need(isinstance(value, str) and NUMBER.fullmatch(value), f"syntax: {path} must be an exact number in a string")
    result = Fraction(value)
    if path.startswith("claim"):
        length = max(result.numerator.bit_length(), result.denominator.bit_length())
        need(length <= MAX_CLAIM_BITS, f"syntax: {path} is too long")
    return result


def probability(value: Any, path: str) -> Fraction:
    result = rational(value, path)
    need(0 < result <= 1, f"claim: {path} must lie in (0, 1]")
    return result


def distribution(values: list[Any], path: str) -> tuple[Fraction, ...]:
    result = tuple(rational(value, path) for value in values)
    numerators, denominator = integers(result)
    normalised = min(numerators) >= 0 and sum(numerators) == denominator
    need(normalised, f"distribution: {path} must be non-negative and sum to 1")
    return result


def enclosure(value: Any, path: str) -> Enclosure:
    bounds = record(value, path, "lower upper")
    return Enclosure(rational(bounds["lower"], path), rational(bounds["upper"], path))


def integers(values: Sequence[Fraction]) -> tuple[list[int], int]:
    """The numerators over a common denominator, and that denominator."""
    common = 1
    for value in values:
        common = lcm(common, value.denominator)
        within(common.bit_length() <= 2 * MAX_EXACT_BITS, "size for a common denominator")
    return [value.numerator * (common // value.denominator) for value in values], common


def decimal_exponent(value: Fraction) -> int:
    """The e with 10^e ≤ |value| < 10^(e+1). It starts from a guess that is too high, as log10 2 is near 0.30103."""
    exponent = (value.numerator.bit_length() - value.denominator.bit_length()) * 30103 // 100000 + 2
    while Fraction(10) ** exponent > abs(value):
        exponent -= 1
    return exponent


def show(value: Fraction, up: bool = False) -> str:
    """Up to 17 digits, rounded down or up, and followed by ~ if any were dropped. A small power of 2 is exact."""
    if value == 0:
        return "0"
    if value.numerator == 1 and value.denominator.bit_count() == 1 and value.denominator > 64:
        return f"2^-{value.denominator.bit_length() - 1}"
    exponent = decimal_exponent(value)
    unit = Fraction(10) ** (exponent - 16)
    units = -(-value // unit) if up else value // unit
    scientific = not -7 < exponent < 16
    places = 16 if scientific else 16 - exponent
    before, after = divmod(abs(units), 10**places)
    text = f"{before}.{after:0{places}}".rstrip("0").rstrip(".")
    if units < 0:
        text = f"-{text}"
    if scientific:
        text = f"{text}e{exponent}"
    return text if units * unit == value else f"{text}~"


def show_exactly(value: Fraction) -> str:
    """A non-negative number as a decimal, if one of at most 100 places is exact, and otherwise as a quotient."""
    units = value * 10**100
    if units.denominator != 1:
        return str(value)
    before, after = divmod(units.numerator, 10**100)
    return f"{before}.{after:0100}".rstrip("0").rstrip(".")


# ---- 2. The field Q(√2). The triple (a, b, d), in lowest terms with d > 0, is (a + b√2)/d.
# Each number has one such triple, so equal numbers are equal tuples.

Surd = tuple[int, int, int]
Vector = tuple[Surd, ...]
ZERO = (0, 0, 1)
ONE = (1, 0, 1)
MINUS_ONE = (-1, 0, 1)


def surd(a: int, b: int, d: int) -> Surd:
    common = gcd(a, b, d) if d > 0 else -gcd(a, b, d)
    return a // common, b // common, d // common


def embed(value: Fraction | int) -> Surd:
    return value.numerator, 0, value.denominator


def add(p: Surd, q: Surd) -> Surd:
    pa, pb, pd = p
    qa, qb, qd = q
    return surd(pa * qd + qa * pd, pb * qd + qb * pd, pd * qd)


def times(p: Surd, q: Surd) -> Surd:
    pa, pb, pd = p
    qa, qb, qd = q
    return surd(pa * qa + 2 * pb * qb, pa * qb + pb * qa, pd * qd)


def negative(p: Surd) -> Surd:
    a, b, d = p
    return -a, -b, d


def inverse(p: Surd) -> Surd:
    a, b, d = p
    return surd(a * d, -b * d, a * a - 2 * b * b)


def sign(p: Surd) -> int:
    """t·|t| rises with t, so a + b√2 has the sign of a·|a| + 2b·|b|."""
    a, b, _ = p
    value = a * abs(a) + 2 * b * abs(b)
    return (value > 0) - (value < 0)


def absolute(p: Surd) -> Surd:
    return negative(p) if sign(p) < 0 else p


def raised(p: Surd, exponent: int) -> Surd:
    if exponent == 0:
        return ONE
    half = raised(p, exponent // 2)
    square = times(half, half)
    return times(square, p) if exponent % 2 else square


def height(p: Surd) -> int:
    """The length of a number, as ties.md measures it."""
    a, b, d = p
    return max(abs(a) + 2 * abs(b), d).bit_length()


def dot(left: Sequence[Surd], right: Sequence[Surd]) -> Surd:
    total = ZERO
    for p, q in zip(left, right, strict=True):
        if p != ZERO and q != ZERO:
            total = add(total, times(p, q))
            within(total[2].bit_length() <= 4 * MAX_EXACT_BITS, "size for an exact sum")
    return total


def plus_multiple(vector: Vector, factor: Surd, other: Vector) -> Vector:
    """vector + factor·other."""
    if factor == ZERO:
        return vector
    return tuple(p if q == ZERO else add(p, times(factor, q)) for p, q in zip(vector, other, strict=True))


def divided(vector: Vector, divisor: Surd) -> Vector:
    tick()
    factor = inverse(divisor)
    return tuple(p if p == ZERO else times(factor, p) for p in vector)


def algebraic(value: Any, path: str) -> Surd:
    if not isinstance(value, dict):
        return embed(rational(value, path))
    parts = record(value, path, "rational sqrt2")
    multiple = rational(parts["sqrt2"], path)
    return add(embed(rational(parts["rational"], path)), (0, multiple.numerator, multiple.denominator))


# ---- 3. Series (proofs_notes/series.md). A function `NAME_bounds` gives integers with low ≤ value·2^bits ≤ high.
# Python's // and >> round down, also for negative numbers.

GUARD_BITS = 64


@lru_cache(maxsize=64)
def atanh_bounds(numerator: int, denominator: int, bits: int) -> tuple[int, int]:
    """For an argument in [0, 1/3] (lemma 1)."""
    term = (numerator << bits) // denominator
    square = (term * term) >> bits
    total = 0
    odd = 1
    while term:
        total += term // odd
        term = (term * square) >> bits
        odd += 2
    return total, total + 3 * odd


@lru_cache(maxsize=256)
def log_bounds(numerator: int, denominator: int, bits: int) -> tuple[int, int]:
    """The natural logarithm of a positive quotient 2^k·n/d, as k·ln 2 + 2·atanh((n − d)/(n + d)) (lemma 2)."""
    k = numerator.bit_length() - denominator.bit_length()
    n = numerator << max(-k, 0)
    d = denominator << max(k, 0)
    direction = 1 if n > d else -1
    of_twos = [2 * k * bound for bound in atanh_bounds(1, 3, bits)]
    of_rest = [2 * direction * bound for bound in atanh_bounds(abs(n - d), n + d, bits)]
    return min(of_twos) + min(of_rest), max(of_twos) + max(of_rest)


def exp_series_bounds(r: int, bits: int) -> tuple[int, int]:
    """The exponential of r/2^bits in [0, 1) (lemma 3)."""
    term = 1 << bits
    total = 0
    terms = 0
    while term:
        total += term
        terms += 1
        term = ((term * r) >> bits) // terms
    return total, total + 2 * terms + 4


def shifted(value: int, places: int) -> int:
    """value·2^places, rounded down."""
    return value << places if places >= 0 else value >> -places


def exp_bounds(x: int, bits: int) -> tuple[int, int]:
    """The exponential of x/2^bits, as 2^k·exp(f·ln 2) with a whole k and f in [0, 1). Each side has its own k, f."""
    ln2_low, ln2_high = log_bounds(2, 1, bits)
    quotients = [(x << bits) // ln2_low, (x << bits) // ln2_high]

    k_low, f_low = divmod(min(quotients), 1 << bits)
    series_low, _ = exp_series_bounds((f_low * ln2_low) >> bits, bits)

    k_high, f_high = divmod(max(quotients) + 1, 1 << bits)
    _, series_high = exp_series_bounds(((f_high * ln2_high) >> bits) + 1, bits)
    return shifted(series_low, k_low), shifted(series_high, k_high) + 1


@lru_cache(maxsize=256)
def power_bounds(base: Surd, exponent: Fraction, bits: int) -> tuple[int, int]:
    """base^exponent, for base ≥ 0 and exponent > 0 (lemma 4)."""
    if base == ZERO:
        return 0, 0
    if base == ONE:
        return 1 << bits, 1 << bits
    a, b, d = base
    fine = bits + GUARD_BITS
    shift = fine + height(base)
    root = isqrt((2 * b * b) << (2 * shift))
    # The base lies between floor/(d·2^shift) and (floor + 1)/(d·2^shift).
    floor = (a << shift) + (root if b >= 0 else -root - 1)
    log_low, _ = log_bounds(floor, d << shift, fine)
    _, log_high = log_bounds(floor + 1, d << shift, fine)
    low, _ = exp_bounds(log_low * exponent // 1, fine)
    _, high = exp_bounds(log_high * exponent // 1 + 1, fine)
    return low >> GUARD_BITS, (high >> GUARD_BITS) + 1


# ---- 4. Signs of sums, ties included (proofs_notes/ties.md).

FIRST_PRECISION = 256
Powers = list[tuple[int, Surd]]  # Σ weight·base^exponent, with weights ≥ 0 and bases ≥ 0
Logs = list[tuple[Fraction | int, Fraction | int]]  # Σ coefficient·log2(base), with positive bases


def doubled(bits: int) -> int:
    within(2 * bits <= MAX_PRECISION, f"{MAX_PRECISION} bits of precision")
    return 2 * bits


def root_guesses(base: Surd, degree: int, bits: int) -> Iterator[Surd]:
    """If a root of that degree lies in Q(√2), it is one of these two (lemma 3). Nothing rests on their accuracy."""
    a, b, d = base
    root = d * power_bounds(base, Fraction(1, degree), bits)[0]
    conjugate_size = d * power_bounds(absolute((a, -b, d)), Fraction(1, degree), bits)[0]
    for conjugate in (conjugate_size, -conjugate_size):
        rational_part = round(Fraction(root + conjugate, 2 << bits))
        sqrt2_part = round(Fraction(root - conjugate, isqrt(8 << (2 * bits))))
        yield surd(rational_part, sqrt2_part, d)


@lru_cache(maxsize=256)
def exact_power(base: Surd, exponent: Fraction) -> Surd | None:
    """base^exponent if it is found to lie in Q(√2). A guessed root is used only once it is confirmed."""
    if base in (ZERO, ONE):
        return base
    size = height(base)
    degree = exponent.denominator
    bits = 3 * size + 64
    if degree > 2 * size:  # Lemma 2: there is no such root.
        return None
    if size * exponent > MAX_EXACT_BITS or bits > MAX_PRECISION:
        return None
    for guess in root_guesses(base, degree, bits):
        short_enough = (height(guess) - 3) * degree <= 2 * size  # Lemma 2 again. It only saves time.
        if short_enough and sign(guess) > 0 and raised(guess, degree) == base:
            return raised(guess, exponent.numerator)
    return None


def power_sum_sign(terms: Powers, exponent: Fraction, bound: Fraction) -> int:
    """The sign of Σ weight·base^exponent − bound. Only a sum of exact powers can tie (lemma 1)."""
    weights = [weight for weight, _ in terms if weight]
    bases = [base for weight, base in terms if weight]
    attempts = [exact_power(base, exponent) for base in bases]
    exact = [power for power in attempts if power is not None]
    if len(exact) == len(bases):
        total = dot([embed(weight) for weight in weights], exact)
        return sign(add(total, embed(-bound)))
    if bound <= 0:  # A power that is not exact is positive.
        return 1
    bits = FIRST_PRECISION
    while True:
        lows, highs = zip(*(power_bounds(base, exponent, bits) for base in bases), strict=True)
        if sum(map(mul, weights, lows)) > bound * (1 << bits):
            return 1
        if sum(map(mul, weights, highs)) < bound * (1 << bits):
            return -1
        bits = doubled(bits)


def logs_vanish(terms: Logs) -> bool:
    """Split the bases by gcds until they are coprime. Then the sum is 0 only if no term is left (lemma 4)."""
    pending = []
    for coefficient, base in terms:
        pending += [(base.numerator, coefficient), (base.denominator, -coefficient)]
    # Invariant: the sum is that of coefficient·log2(integer) over `pending` and `coprime` together.
    coprime: dict[int, Fraction | int] = {}
    while pending:
        tick()
        integer, multiple = pending.pop()
        partner = next((known for known in coprime if gcd(known, integer) > 1), None)
        if partner is not None:
            common = gcd(partner, integer)
            partner_multiple = coprime.pop(partner)
            pending.append((partner // common, partner_multiple))
            pending.append((integer // common, multiple))
            pending.append((common, multiple + partner_multiple))
        elif integer > 1 and multiple != 0:
            coprime[integer] = multiple
    return not coprime


def natural_log_sum_bounds(terms: Logs, bits: int) -> tuple[int, int]:
    """Σ coefficient·ln(base), which has the sign of the sum of log2."""
    low = high = 0
    for coefficient, base in terms:
        tick()
        below, above = log_bounds(base.numerator, base.denominator, bits)
        ends = coefficient.numerator * below, coefficient.numerator * above
        low += min(ends) // coefficient.denominator
        high += max(ends) // coefficient.denominator + 1
    return low, high


def logs_sign(terms: Logs, bound: Fraction | int) -> int:
    """The sign of Σ coefficient·log2(base) − bound."""
    difference: Logs = [(coefficient, base) for coefficient, base in [*terms, (-bound, 2)] if coefficient]
    bits = FIRST_PRECISION
    while True:
        low, high = natural_log_sum_bounds(difference, bits)
        if low > 0:
            return 1
        if high < 0:
            return -1
        if bits == FIRST_PRECISION and logs_vanish(difference):
            return 0
        bits = doubled(bits)


def scaled(terms: Logs, factor: Fraction | int) -> Logs:
    return [(coefficient * factor, base) for coefficient, base in terms]


def require_logarithm_enclosed(terms: Logs, stated: Any, path: str) -> None:
    lower, upper = enclosure(stated, path)
    holds = logs_sign(terms, lower) >= 0 and logs_sign(terms, upper) <= 0
    need(holds, f"bounds: {path} does not enclose its value")


# ---- 5. Vertices and models (proofs_notes/vertices.md and convexity.md).

BUILT_IN = "local|ns|tsirelson(-one:[0-7])?"
MODEL_NAME = re.compile(f"{BUILT_IN}|quantum|sha256:{SHA256}")


class Shape(NamedTuple):
    parties: int
    settings: int
    outcomes: int

    @property
    def rows(self) -> int:
        return int(self.settings**self.parties)

    @property
    def columns(self) -> int:
        return int(self.outcomes**self.parties)

    @property
    def cells(self) -> int:
        return self.rows * self.columns


CHSH = Shape(2, 2, 2)
Linear = tuple[Vector, Surd]  # coefficients and a constant
Distribution = tuple[Fraction, ...]


class Ray(NamedTuple):
    """An extreme ray of the cone so far. Inequalities are numbered from 0 in the order in which they were added.

    Invariant: bit j of `tight` is set exactly when inequality j is 0 on `direction`.
    """

    direction: Vector
    tight: int


class Cone(NamedTuple):
    """The solutions of the constraints so far: all sums of multiples of lines and non-negative multiples of rays.

    Invariant: every constraint so far is 0 on each line, and the lines are independent. Modulo the lines, `rays`
    has each extreme ray once, and they span a space of that `dimension`. `inequalities` have been added.
    """

    lines: list[Vector]
    rays: list[Ray]
    dimension: int
    inequalities: int


def slid_onto(row: Vector, vector: Vector, pivot: Vector) -> Vector:
    """The vector moved along a line with row·pivot = 1, until `row` is 0 on it. No earlier constraint changes."""
    return plus_multiple(vector, negative(dot(row, vector)), pivot)


def split_lines(row: Vector, lines: list[Vector]) -> tuple[Vector | None, list[Vector]]:
    """A line with row·line = 1 if there is one, and a basis of the lines on which `row` is 0 (lemma 2)."""
    for position, line in enumerate(lines):
        value = dot(row, line)
        if value != ZERO:
            pivot = divided(line, value)
            others = lines[:position] + lines[position + 1 :]
            return pivot, [slid_onto(row, other, pivot) for other in others]
    return None, lines


def tight_rays(cone: Cone) -> list[int]:
    """For each inequality, the rays on which it is 0, as a bit set: bit i stands for cone.rays[i]."""
    sets = []
    for inequality in range(cone.inequalities):
        members = [position for position, ray in enumerate(cone.rays) if (ray.tight >> inequality) & 1]
        sets.append(sum(1 << position for position in members))
    return sets


def spans_an_edge(shared: int, cone: Cone, rays_of: list[int]) -> bool:
    """Whether two rays that have the tight inequalities `shared` in common are adjacent (lemma 3)."""
    if shared.bit_count() < cone.dimension - 2:
        return False
    tick()
    # Invariant: bit i of `face` is set exactly when ray i is tight on each shared inequality seen so far.
    face = (1 << len(cone.rays)) - 1
    for inequality, members in enumerate(rays_of):
        if (shared >> inequality) & 1:
            face &= members
    return face.bit_count() == 2


def crossing(inner: Vector, inner_value: Surd, outer: Vector, outer_value: Surd) -> Vector:
    """The positive combination on which the new inequality is 0. It is rescaled only to keep its numbers short."""
    ratio = times(negative(outer_value), inverse(inner_value))
    direction = plus_multiple(outer, ratio, inner)
    first = next(entry for entry in direction if entry != ZERO)
    return divided(direction, absolute(first))


def cut_rays(cone: Cone, row: Vector) -> list[Ray]:
    """The extreme rays after adding row·x ≥ 0, where `row` is 0 on every line (lemma 3)."""
    new_bit = 1 << cone.inequalities
    valued = [(ray, dot(row, ray.direction)) for ray in cone.rays]
    inside = [(ray, value) for ray, value in valued if sign(value) > 0]
    outside = [(ray, value) for ray, value in valued if sign(value) < 0]
    rays = [ray for ray, _ in inside]
    rays += [Ray(ray.direction, ray.tight | new_bit) for ray, value in valued if value == ZERO]
    rays_of = tight_rays(cone)
    for inner, inner_value in inside:
        for outer, outer_value in outside:
            # An earlier inequality is 0 on a positive combination exactly when it is 0 on both rays.
            shared = inner.tight & outer.tight
            if spans_an_edge(shared, cone, rays_of):
                direction = crossing(inner.direction, inner_value, outer.direction, outer_value)
                rays.append(Ray(direction, shared | new_bit))
        tick()
        within(len(rays) <= MAX_VERTICES, f"{MAX_VERTICES} vertices")
    return rays


def with_inequality(cone: Cone, row: Vector) -> Cone:
    """The part of the cone where row·x ≥ 0."""
    pivot, lines = split_lines(row, cone.lines)
    if pivot is None:
        return Cone(lines, cut_rays(cone, row), cone.dimension, cone.inequalities + 1)
    # Lemma 2. The old rays slide until the new inequality is 0 on them. The pivot was a line, so every earlier
    # inequality is 0 on it, and it becomes the one ray on which the new inequality is positive.
    new_bit = 1 << cone.inequalities
    all_earlier_bits = new_bit - 1
    rays = [Ray(slid_onto(row, ray.direction, pivot), ray.tight | new_bit) for ray in cone.rays]
    rays.append(Ray(pivot, all_earlier_bits))
    return Cone(lines, rays, cone.dimension + 1, cone.inequalities + 1)


def homogeneous(constraint: Linear, first_row_sum: Vector) -> Vector:
    """constant·S(x) − coefficients·x, where S(x), the sum of a table's first row, stands in for 1."""
    coefficients, constant = constraint
    tick()
    return plus_multiple(tuple(map(negative, coefficients)), constant, first_row_sum)


@lru_cache(maxsize=16)
def enumerate_vertices(
    shape: Shape, equalities: tuple[Linear, ...], inequalities: tuple[Linear, ...]
) -> frozenset[Vector]:
    """The vertices of the behaviours that satisfy the constraints, by the double description method (lemma 1)."""
    cells = range(shape.cells)
    units = [tuple(ONE if cell == chosen else ZERO for cell in cells) for chosen in cells]
    row_sums = [tuple(ONE if cell // shape.columns == z else ZERO for cell in cells) for z in range(shape.rows)]
    normalisation = [(row_sum, ONE) for row_sum in row_sums]

    lines = units
    for equality in [*normalisation, *equalities]:
        _, lines = split_lines(homogeneous(equality, row_sums[0]), lines)
    cone = Cone(lines, rays=[], dimension=0, inequalities=0)
    for unit in units:  # Each probability is non-negative. After these no line is left.
        cone = with_inequality(cone, unit)
    for inequality in inequalities:
        cone = with_inequality(cone, homogeneous(inequality, row_sums[0]))
    return frozenset(divided(ray.direction, dot(row_sums[0], ray.direction)) for ray in cone.rays)


def joint(count: int, parties: int) -> list[tuple[int, ...]]:
    """Every way to give each party one of `count` values, in the order of a table."""
    return list(product(range(count), repeat=parties))


def cells_of(shape: Shape) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The settings z and the outcomes c of each cell."""
    return list(product(joint(shape.settings, shape.parties), joint(shape.outcomes, shape.parties)))


def without(values: tuple[int, ...], party: int) -> tuple[int, ...]:
    return values[:party] + values[party + 1 :]


def non_signalling(shape: Shape) -> Iterator[Linear]:
    """Summed over one party's outcome, a probability at each of its settings equals that at its setting 0."""
    cells = cells_of(shape)
    for party, setting in product(range(shape.parties), range(1, shape.settings)):
        tick()
        rows: dict[tuple[tuple[int, ...], tuple[int, ...]], list[Surd]] = {}
        for position, (z, c) in enumerate(cells):
            of_the_others = without(z, party), without(c, party)
            row = rows.setdefault(of_the_others, [ZERO] * len(cells))
            if z[party] == setting:
                row[position] = ONE
            elif z[party] == 0:
                row[position] = MINUS_ONE
        for coefficients in rows.values():
            yield tuple(coefficients), ZERO


def chsh_bounds(name: str) -> Iterator[Linear]:
    """The bounds that a built-in model sets on the CHSH variants 4p + 2q + r: 2 for local, and otherwise 2√2."""
    bound = (2, 0, 1) if name == "local" else (0, 2, 1)
    for p, q, r in joint(2, 3):
        if name in ("local", "tsirelson", f"tsirelson-one:{4 * p + 2 * q + r}"):
            signs = [(-1) ** (a + b + x * y + p * x + q * y + r) for (x, y), (a, b) in cells_of(CHSH)]
            yield tuple(map(embed, signs)), bound


@lru_cache(maxsize=16)
def built_in_constraints(name: str, shape: Shape) -> tuple[tuple[Linear, ...], tuple[Linear, ...]]:
    """The equalities and the inequalities of a built-in model."""
    need(name == "ns" or shape == CHSH, f"model: the inequalities of {name} are defined for shape 2,2,2 only")
    return tuple(non_signalling(shape)), tuple(chsh_bounds(name))


def deterministic(shape: Shape) -> Iterator[Vector]:
    """The behaviours in which each party has a rule: an outcome for each of its own settings."""
    count = shape.outcomes ** (shape.settings * shape.parties)
    within(count <= MAX_VERTICES and count * shape.cells <= MAX_COORDINATES, "size for a local model")
    columns = joint(shape.outcomes, shape.parties)
    for rules in product(joint(shape.outcomes, shape.settings), repeat=shape.parties):
        tick()
        vertex: list[Surd] = []
        for z in joint(shape.settings, shape.parties):
            answer = tuple(rule[setting] for rule, setting in zip(rules, z, strict=True))
            vertex += [ONE if c == answer else ZERO for c in columns]
        yield tuple(vertex)


def table(value: Any, path: str, shape: Shape) -> list[Any]:
    """The cells of a table, row by row."""
    cells = []
    for row in array(value, path, shape.rows):
        cells += array(row, f"each row of {path}", shape.columns)
    return cells


def built_in_vertices(name: str, shape: Shape) -> frozenset[Vector]:
    nobody_can_signal = shape.parties == 1 or shape.settings == 1
    if name == "local" or (name == "ns" and nobody_can_signal):
        return frozenset(deterministic(shape))
    within(name != "ns" or shape.cells <= 36, "36 cells for the model ns")
    return enumerate_vertices(shape, *built_in_constraints(name, shape))


def require_behaviour(vertex: Vector, shape: Shape) -> None:
    for start in range(0, shape.cells, shape.columns):
        row = vertex[start : start + shape.columns]
        non_negative = all(sign(entry) >= 0 for entry in row)
        need(non_negative and dot(row, [ONE] * len(row)) == ONE, "model: a listed vertex is not a behaviour")


def listed_vertices(definition: dict[str, Any], shape: Shape) -> frozenset[Vector]:
    path = "claim.model.vertices"
    record(definition, "claim.model", "vertices")
    vertices = set()
    for item in array(definition["vertices"], path, 1, MAX_VERTICES):
        vertex = tuple(algebraic(entry, path) for entry in table(item, path, shape))
        require_behaviour(vertex, shape)
        vertices.add(vertex)
    return frozenset(vertices)


def own_constraints(items: Any, path: str, relation: str, shape: Shape) -> Iterator[Linear]:
    for item in array(items, path, 0, 2000):
        record(item, path, f"coefficients {relation}")
        coefficients = [rational(entry, path) for entry in table(item["coefficients"], path, shape)]
        yield tuple(map(embed, coefficients)), algebraic(item[relation], path)


def constrained_vertices(definition: dict[str, Any], shape: Shape) -> frozenset[Vector]:
    record(definition, "claim.model", "base equalities inequalities")
    base = word(definition["base"], "claim.model.base", f"behaviours|{BUILT_IN}")
    equalities, inequalities = ((), ()) if base == "behaviours" else built_in_constraints(base, shape)
    equalities += tuple(own_constraints(definition["equalities"], "claim.model.equalities", "equals", shape))
    inequalities += tuple(own_constraints(definition["inequalities"], "claim.model.inequalities", "at_most", shape))
    return enumerate_vertices(shape, equalities, inequalities)


def read_vertices(definition: Any, shape: Shape) -> frozenset[Vector]:
    if not isinstance(definition, dict):
        return built_in_vertices(word(definition, "claim.model", BUILT_IN), shape)
    if "vertices" in definition:
        return listed_vertices(definition, shape)
    return constrained_vertices(definition, shape)


def biased(bias: Fraction, shape: Shape) -> list[Distribution]:
    """The corners of a bias: party i chooses setting 0 with probability 1/2 − bias if its bit is 0, else 1/2 + bias."""
    if bias == 0:
        return [(Fraction(1, shape.rows),) * shape.rows]
    half = Fraction(1, 2)
    need(0 < bias < half and shape.settings == 2, "model: a bias needs two settings and must lie in [0, 1/2)")
    corners = []
    for bits in joint(2, shape.parties):
        chances = [Fraction(1)]
        for bit in bits:
            of_setting_0 = half + bias if bit else half - bias
            chances = [chance * own for chance in chances for own in (of_setting_0, 1 - of_setting_0)]
        corners.append(tuple(chances))
    return corners


def weak_source(bias: Fraction, alice_first: bool) -> list[Distribution]:
    """Two bits of a weak source: the first leans either way, and the second either way for each value of the first."""
    coins = biased(bias, Shape(1, 2, 2))
    pairs = [(x, y) if alice_first else (y, x) for x, y in joint(2, 2)]
    return [tuple(first[i] * seconds[i][j] for i, j in pairs) for first, *seconds in product(coins, repeat=3)]


def source_bias_of(settings: Sequence[Distribution]) -> Fraction:
    """The largest bias below 1/2 at which the list holds a weak source's vertices for one order, or 0."""
    biases = {abs(mu[0] + mu[1] - Fraction(1, 2)) for mu in settings if len(mu) == 4} - {Fraction(1, 2)}
    held = [e for e in biases for order in (True, False) if set(weak_source(e, order)) <= set(settings)]
    return max(held, default=Fraction(0))


def fingerprint(definition: Any, shape: Sequence[int]) -> str:
    """A built-in model's name, or the hash of an author's own definition."""
    if not isinstance(definition, dict):
        return str(definition)
    text = json.dumps([shape, definition], sort_keys=True, separators=(",", ":"))
    return f"sha256:{hashlib.sha256(text.encode()).hexdigest()}"


@dataclass(frozen=True)
class Model:
    name: str
    shape: Shape
    vertices: frozenset[Vector]
    bias: Fraction | None  # None if the settings were given as `inputs`
    settings: list[Distribution]

    @property
    def factor(self) -> str:
        """What a valid table is called."""
        return "PEF"

    def uses_row_of(self, cell: int) -> bool:
        return any(mu[cell // self.shape.columns] > 0 for mu in self.settings)

    def allows(self, cell: int) -> bool:
        return self.uses_row_of(cell) and any(vertex[cell] != ZERO for vertex in self.vertices)

    def is_deterministic(self) -> bool:
        """Whether every vertex fixes the outcomes, at the settings that can occur."""
        cells = [cell for cell in range(self.shape.cells) if self.uses_row_of(cell)]
        return all(vertex[cell] in (ZERO, ONE) for vertex in self.vertices for cell in cells)

    def settings_words(self) -> str:
        if self.bias == 0:
            return "uniform settings"
        if self.bias is not None:
            return f"settings bias {show(self.bias)}"
        weak = source_bias_of(self.settings)
        if set(self.settings) == {*weak_source(weak, True), *weak_source(weak, False)} and weak:
            return f"settings from a source of bias {show(weak)}"
        listed = " or ".join(f"({', '.join(map(show, mu))})" for mu in self.settings)
        if len(self.settings) > 1:
            listed += ", or any mixture"
        return f"settings distributed as {listed}"

    def words(self) -> str:
        name = f"the model {self.name}"
        if self.name.startswith("sha256:"):
            name = f"the AUTHOR'S OWN model {self.name}, not a built-in one"
        shape = ",".join(map(str, self.shape))
        return f"{name} (shape {shape}; {len(self.vertices)} vertices) with {self.settings_words()}"


def read_shape(claim: dict[str, Any]) -> Shape:
    if "shape" not in claim:
        return CHSH
    sizes = record(claim["shape"], "claim.shape", "parties settings outcomes")
    shape = Shape(
        whole(sizes["parties"], "claim.shape.parties", 1, 5),
        whole(sizes["settings"], "claim.shape.settings", 1),
        whole(sizes["outcomes"], "claim.shape.outcomes", 2),
    )
    need(shape.cells <= MAX_CELLS, f"model: the shape has over {MAX_CELLS} cells")
    return shape


def read_settings(claim: dict[str, Any], shape: Shape) -> tuple[Fraction | None, list[Distribution]]:
    """The bias if the claim has one, and the settings distributions."""
    need(("bias" in claim) != ("inputs" in claim), "syntax: the claim needs exactly one of bias and inputs")
    if "bias" in claim:
        bias = rational(claim["bias"], "claim.bias")
        return bias, biased(bias, shape)
    items = array(claim["inputs"], "claim.inputs", 1, MAX_CELLS)
    rows = array(items, "claim.inputs", 1, 256) if isinstance(items[0], list) else [items]
    return None, [distribution(array(row, "claim.inputs", shape.rows), "claim.inputs") for row in rows]


def read_model(claim: dict[str, Any]) -> Model:
    shape = read_shape(claim)
    bias, settings = read_settings(claim, shape)
    vertices = read_vertices(claim["model"], shape)
    need(vertices, "model: no behaviour satisfies the constraints")
    within(len(vertices) * len(settings) <= MAX_CONSTRAINTS, f"{MAX_CONSTRAINTS} constraints")
    return Model(fingerprint(claim["model"], shape), shape, vertices, bias, settings)


# ---- 6. The proof of a table.

PEF_FIELDS = "beta model pef"
MODEL_OPTIONS = "shape bias inputs"
PROOF_FIELDS = "powers vertices constraints max_constraint"


@dataclass(frozen=True)
class Table:
    """What a claim says of a table F. Nothing about it is confirmed yet."""

    model: Model
    beta: Fraction
    factors: list[Fraction]

    def words(self) -> str:
        return f"a {self.model.factor} with power {show(self.beta)} for {self.model.words()}"

    def rows(self) -> tuple[tuple[str, ...], ...]:
        """The entries with all their digits."""
        entries = tuple(map(show_exactly, self.factors))
        columns = self.model.shape.columns
        return tuple(entries[start : start + columns] for start in range(0, len(entries), columns))


@dataclass(frozen=True)
class TableProof:
    """What a proof states. A vertex is a position in `bases` for each cell."""

    bases: list[Surd]
    powers: list[Enclosure]  # for each base
    vertices: list[list[int]]
    constraints: list[list[Enclosure]]  # for each vertex and settings distribution
    max_constraint: Enclosure


class PowerSums:
    """Compares sums Σ weight·base^exponent, over one list of bases, with rationals."""

    def __init__(self, bases: list[Surd], exponent: Fraction, bits: int) -> None:
        self.bases = bases
        self.exponent = exponent
        self.bits = bits
        bounds = [power_bounds(base, exponent, bits) for base in bases]
        self.lows = [low for low, _ in bounds]
        self.highs = [high for _, high in bounds]

    def full_sign(self, weights: list[int], positions: list[int], bound: Fraction) -> int:
        terms = [(weight, self.bases[position]) for weight, position in zip(weights, positions, strict=True)]
        return power_sum_sign(terms, self.exponent, bound)

    def enclosed(self, weights: list[int], positions: list[int], denominator: int, bounds: Enclosure) -> bool:
        """Whether the bounds hold for the sum over `denominator`. The stored powers settle all but close cases."""
        lower, upper = bounds
        scale = denominator << self.bits
        low = sum(map(mul, weights, [self.lows[position] for position in positions]))
        high = sum(map(mul, weights, [self.highs[position] for position in positions]))
        clearly_above = low * lower.denominator >= lower.numerator * scale
        if not clearly_above and self.full_sign(weights, positions, lower * denominator) < 0:
            return False
        clearly_below = high * upper.denominator <= upper.numerator * scale
        return clearly_below or self.full_sign(weights, positions, upper * denominator) <= 0


def read_table(claim: dict[str, Any], model: Model) -> Table:
    beta = rational(claim["beta"], "claim.beta")
    need(Fraction(1, 10**20) <= beta <= 1000, "claim: beta must lie between 1e-20 and 1000")
    factors = [rational(entry, "claim.pef") for entry in table(claim["pef"], "claim.pef", model.shape)]
    need(min(factors) >= 0, "claim: the table has a negative entry")
    return Table(model, beta, factors)


def read_table_proof(proof: Any, model: Model) -> TableProof:
    record(proof, "the proof of a table", PROOF_FIELDS)
    bases, powers = [], []
    for item in array(proof["powers"], "proof.powers", 1, MAX_COORDINATES):
        record(item, "proof.powers", "base power")
        bases.append(algebraic(item["base"], "proof.powers"))
        powers.append(enclosure(item["power"], "proof.powers"))
    vertices = []
    for vertex in array(proof["vertices"], "proof.vertices", 0, MAX_VERTICES):
        positions = array(vertex, "each of proof.vertices", model.shape.cells)
        vertices.append([whole(entry, "each entry of proof.vertices", 0, len(bases) - 1) for entry in positions])
    require_vertices_complete(bases, vertices, model)
    constraints = []
    for row in array(proof["constraints"], "proof.constraints", len(vertices)):
        items = array(row, "each of proof.constraints", len(model.settings))
        constraints.append([enclosure(bounds, "proof.constraints") for bounds in items])
    return TableProof(bases, powers, vertices, constraints, enclosure(proof["max_constraint"], "proof.max_constraint"))


def require_vertices_complete(bases: list[Surd], vertices: list[list[int]], model: Model) -> None:
    """The list is the model's vertices, each once. Every base is then a probability, so its power is defined."""
    listed = {tuple(bases[position] for position in vertex) for vertex in vertices}
    need(listed >= model.vertices, "vertices: the list leaves out a vertex of the model")
    none_to_spare = len(vertices) == len(model.vertices)
    need(none_to_spare, "vertices: the list has a repeat, or a point that is no vertex of the model")
    used = {position for vertex in vertices for position in vertex}
    need(len(used) == len(bases), "vertices: a base in proof.powers belongs to no vertex")


def require_powers_enclosed(proof: TableProof, sums: PowerSums) -> None:
    for position, bounds in enumerate(proof.powers):
        holds = sums.enclosed([1], [position], 1, bounds)
        need(holds, f"bounds: proof.powers[{position}] does not enclose its power")


def require_constraints_enclosed(found: Table, proof: TableProof, sums: PowerSums) -> None:
    """Each stated enclosure holds for Σ F·μ·σ^(1+β). The weights F·μ are integers over one denominator."""
    columns = found.model.shape.columns
    factors, factor_denominator = integers(found.factors)
    for settings, mu in enumerate(found.model.settings):
        chances, chance_denominator = integers(mu)
        weights = [factor * chances[cell // columns] for cell, factor in enumerate(factors)]
        denominator = factor_denominator * chance_denominator
        for vertex, positions in enumerate(proof.vertices):
            tick()
            if not sums.enclosed(weights, positions, denominator, proof.constraints[vertex][settings]):
                raise Rejected(f"bounds: proof.constraints[{vertex}][{settings}] is false")


def require_maximum_follows(proof: TableProof) -> None:
    largest_lower = max(bounds.lower for row in proof.constraints for bounds in row)
    largest_upper = max(bounds.upper for row in proof.constraints for bounds in row)
    follows = proof.max_constraint.lower <= largest_lower and largest_upper <= proof.max_constraint.upper
    need(follows, "bounds: proof.max_constraint does not follow from the constraints")


def require_validity(proof: TableProof) -> None:
    """A table is a PEF if no pair of vertices has a constraint above 1 (convexity.md, theorem)."""
    need(proof.max_constraint.upper <= 1, "validity: a constraint is not shown to be at most 1")


def working_precision(proof: TableProof) -> int:
    """Some more bits than the stated powers have. The choice affects the speed alone."""
    finest = max(end.denominator for bounds in proof.powers for end in bounds)
    return min(finest.bit_length(), MAX_PRECISION // 2) + 200


def confirm_table(claim: dict[str, Any], value: Any) -> tuple[Table, TableProof]:
    """The table, and its proof with every stated bound confirmed."""
    found = read_table(claim, read_model(claim))
    proof = read_table_proof(value, found.model)
    sums = PowerSums(proof.bases, 1 + found.beta, working_precision(proof))
    require_powers_enclosed(proof, sums)
    require_constraints_enclosed(found, proof, sums)
    require_maximum_follows(proof)
    return found, proof


def confirm_pef(claim: dict[str, Any], value: Any) -> Table:
    found, proof = confirm_table(claim, value)
    require_validity(proof)
    return found


def read_pair(item: dict[str, Any], path: str, model: Model) -> tuple[int, int]:
    """The positions of a vertex in the proof's list, and of a settings distribution."""
    vertex = whole(item["vertex"], f"{path}.vertex", 0, len(model.vertices) - 1)
    settings = whole(item["settings"], f"{path}.settings", 0, len(model.settings) - 1)
    return vertex, settings


# ---- 7. The five kinds of claim.


@dataclass(frozen=True)
class Statement:
    """A confirmed claim. `epsilon`, `kappa` and `bits` are there if a requirement may rely on them."""

    words: str
    tables: list[Table]
    assumptions: tuple[str, ...] = ("The trials of interest lie in this model.",)
    not_checked: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    epsilon: Fraction | None = None
    kappa: Fraction | None = None
    bits: Fraction | None = None
    side_information: str = "classical"
    error: Fraction | None = None
    total_error: Fraction | None = None
    is_of_a_run: bool = False
    refutes: bool = False
    models: tuple[Model, ...] = ()  # besides those of the tables
    source_bias: Fraction | None = None  # of the seed that uniform bits rest on
    key: tuple[Fraction, ...] | None = None  # of a key table: K, and the probabilities of the five kinds of trial


def check_pef(claim: Any, proof: Any) -> Statement:
    record(claim, "claim", PEF_FIELDS, MODEL_OPTIONS)
    found = confirm_pef(claim, proof)
    return Statement(f"The table is {found.words()}.", [found])


def require_witness_exceeds_one(lower: Fraction) -> None:
    need(lower > 1, "witness: its constraint is not shown to exceed 1")


def refutation_statement(found: Table, lower: Fraction) -> Statement:
    words = f"The table is NOT {found.words()}: a constraint exceeds 1 by at least {show(lower - 1)}."
    return Statement(words, [found], assumptions=(), refutes=True)


def check_refutation(claim: Any, proof: Any) -> Statement:
    rest = record(proof, "proof", "witness", PROOF_FIELDS)
    witness = record(rest.pop("witness"), "proof.witness", "vertex settings")
    record(claim, "claim", PEF_FIELDS, MODEL_OPTIONS)
    found, confirmed = confirm_table(claim, rest)
    vertex, settings = read_pair(witness, "proof.witness", found.model)
    lower = confirmed.constraints[vertex][settings].lower
    require_witness_exceeds_one(lower)
    return refutation_statement(found, lower)


# Kind `entropy`: Theorem 1 of Zhang, Knill and Bierhorst (proofs_notes/entropy.md).

RUN_FIELDS = "beta epsilon kappa max_trials target_bits stopped_early assumptions"
DATA_NOT_CHECKED = "that the counts come from any data"
FIT_NOT_CHECKED = "that the counts are plausible under the model, which `pefcert check` tests"
SURPRISE_BITS = 64


def smoothing(epsilon: Fraction, side_information: str) -> Fraction:
    """What stands for ε in a score."""
    return epsilon**2 / 2 if side_information == "quantum" else epsilon


class Segment(NamedTuple):
    """Trials that were scored with one valid table."""

    table: Table
    counts: list[int]


@dataclass(frozen=True)
class Run:
    segments: list[Segment]
    epsilon: Fraction
    kappa: Fraction
    max_trials: int
    target: Fraction | None
    hashes: list[str]

    @property
    def beta(self) -> Fraction:
        return self.segments[0].table.beta

    @property
    def trials(self) -> int:
        return sum(sum(segment.counts) for segment in self.segments)

    def words(self) -> str:
        """The trials, and each model with the number of them that rest on it."""
        under: dict[str, int] = {}
        for found, counts in self.segments:
            under[found.model.words()] = under.get(found.model.words(), 0) + sum(counts)
        models = [model if len(under) == 1 else f"{model} for {trials} of them" for model, trials in under.items()]
        scoring = f"scored with power {show(self.beta)} under {', and under '.join(models)}"
        return f"{self.trials} trials (of at most {self.max_trials}), {scoring},"


def require_counts_possible(counts: list[int], model: Model) -> None:
    """No constraint limits F where the model allows no trial, so a count there could buy any score."""
    for cell, count in enumerate(counts):
        need(count == 0 or model.allows(cell), "counts: the model gives an observed result probability 0")


def read_segment(found: Table, value: Any) -> Segment:
    counts = [whole(count, "each count") for count in table(value, "claim.counts", found.model.shape)]
    require_counts_possible(counts, found.model)
    return Segment(found, counts)


def log_product(segments: Sequence[Segment]) -> Logs | None:
    """log2 T, or None if T is 0."""
    terms: Logs = []
    for found, counts in segments:
        terms += [(count, factor) for count, factor in zip(counts, found.factors, strict=True) if count]
    return terms if all(factor > 0 for _, factor in terms) else None


def segment_claims(claim: Any, run_fields: str) -> list[dict[str, Any]]:
    """The claim once for each segment, with the fields that they share."""
    if not (isinstance(claim, dict) and "segments" in claim):
        return [record(claim, "claim", f"{run_fields} model pef counts", f"{MODEL_OPTIONS} data_sha256")]
    record(claim, "claim", f"{run_fields} segments", "shape data_sha256")
    items = array(claim["segments"], "claim.segments", 1, 1000)
    return [claim | record(item, "each segment", "model pef counts", "bias inputs") for item in items]


def require_assumptions_stated(claim: dict[str, Any], assumptions: tuple[str, ...]) -> None:
    need(claim["assumptions"] == list(assumptions), "claim: the assumptions are not those of this kind")


def require_trials_within_maximum(run: Run) -> None:
    need(run.trials <= run.max_trials, "counts: there are more trials than max_trials")


def read_run(claims: list[dict[str, Any]], validity: Any, confirm: Callable[[dict[str, Any], Any], Table]) -> Run:
    """The run, with each segment's table shown to be valid by `confirm`."""
    shared = claims[0]
    listed_hashes = array(shared.get("data_sha256", []), "claim.data_sha256", 0, 10**5)
    hashes = [word(digest, "claim.data_sha256", SHA256) for digest in listed_hashes]
    target = None if shared["target_bits"] is None else rational(shared["target_bits"], "claim.target_bits")
    need(target is None or target > 0, "claim: the target must be positive")
    stopped = shared["stopped_early"]
    need(stopped is False or (stopped is True and target is not None), "syntax: claim.stopped_early is wrong")
    proofs = array(validity, "proof.validity", len(claims))
    run = Run(
        [read_segment(confirm(claim, proof), claim["counts"]) for claim, proof in zip(claims, proofs, strict=True)],
        probability(shared["epsilon"], "claim.epsilon"),
        probability(shared["kappa"], "claim.kappa"),
        whole(shared["max_trials"], "claim.max_trials", 1),
        target,
        hashes,
    )
    require_trials_within_maximum(run)
    return run


def require_zero_product_claims_nothing(run: Run, stated: list[Any]) -> None:
    need(run.target is None, "success: the product of the PEFs is 0")
    need(all(bounds is None for bounds in stated), "bounds: log2 of 0 must be null")


def require_success(score: Logs, target: Fraction) -> None:
    need(logs_sign(score, target) >= 0, "success: the product of the PEFs misses the target")


def require_side_condition(run: Run, target: Fraction) -> None:
    shape = run.segments[0].table.model.shape
    room: Logs = [(run.max_trials * shape.parties, shape.outcomes), (1 + 1 / run.beta, run.kappa)]
    need(logs_sign(room, target) >= 0, "success: max_trials outputs cannot hold the target")


def description_length(segments: Sequence[Segment]) -> Logs:
    """L = H + cells·log2(n + 1) + 64: the outputs hold no more bits (entropy.md, "Counts that contradict")."""
    shape = segments[0].table.model.shape
    counts = [sum(segment.counts[cell] for segment in segments) for cell in range(shape.cells)]
    terms: Logs = [(shape.cells, sum(counts) + 1), (SURPRISE_BITS, 2)]
    for start in range(0, shape.cells, shape.columns):
        row = counts[start : start + shape.columns]
        terms += [(count, Fraction(sum(row), count)) for count in row if count]
    return terms


def whole_and_each(segments: Sequence[Segment]) -> list[Sequence[Segment]]:
    return [segments, *([segment] for segment in segments if len(segments) > 1)]


def require_product_explained(segments: Sequence[Segment]) -> None:
    """Under the assumptions, log2 T ≤ 64 + β·L but for a chance of 2^-63. That holds of each segment alone too."""
    beta = segments[0].table.beta
    for part in whole_and_each(segments):
        product_logs = log_product(part)
        if product_logs is not None:
            excess = product_logs + scaled(description_length(part), -beta)
            reason = "the product of the PEFs is larger than the model allows for outputs as regular as these"
            consistent(logs_sign(excess, SURPRISE_BITS) <= 0, reason)


def require_settings_plausible(segments: Sequence[Segment]) -> None:
    """The bet frequency(z)/μ_max(z) wins little, on the run and on each segment (plausibility.md, lemma 4)."""
    shape = segments[0].table.model.shape
    for part in whole_and_each(segments):
        totals = [[sum(s.counts[z * shape.columns : (z + 1) * shape.columns]) for s in part] for z in range(shape.rows)]
        trials = sum(map(sum, totals))
        winnings: Logs = [(-shape.cells - 2, trials + 1)]
        for z, row in enumerate(totals):
            caps = [max(mu[z] for mu in segment.table.model.settings) for segment in part]
            winnings += [(n, Fraction(sum(row), trials) / cap) for n, cap in zip(row, caps, strict=True) if n]
        reason = "the settings were not drawn at random, or have a bias that was not declared"
        consistent(logs_sign(winnings, SURPRISE_BITS) <= 0, reason)


def require_outputs_hold_target(segments: Sequence[Segment], target: Fraction) -> None:
    holds = logs_sign(description_length(segments), target) >= 0
    consistent(holds, "the counts show that the outputs hold fewer bits than are claimed")


def require_success_possible(segments: Sequence[Segment], errors: Logs, target: Fraction) -> None:
    """A deterministic model gives success a chance below κ, so the target must be met without such segments."""
    others = [segment for segment in segments if not segment.table.model.is_deterministic()]
    if len(others) < len(segments):
        product_logs = log_product(others) or []
        met = bool(others) and logs_sign(product_logs + errors, segments[0].table.beta * target) >= 0
        consistent(met, "the claim rests on a deterministic model, in which success is less likely than kappa")


def require_files_distinct(hashes: list[str]) -> None:
    consistent(len(set(hashes)) == len(hashes), "a data file is listed twice, so its trials are counted twice")


def require_target_sound(run: Run, errors: Logs, target: Fraction) -> None:
    """All that a target needs, once the product is known to be positive. `errors` is what the score adds to log2 T."""
    need(run.epsilon < 1, "claim: at epsilon = 1 any source meets any target")
    product_logs = log_product(run.segments) or []
    require_success(scaled(product_logs + errors, 1 / run.beta), target)
    require_side_condition(run, target)
    require_files_distinct(run.hashes)
    require_success_possible(run.segments, errors, target)
    require_settings_plausible(run.segments)
    require_product_explained(run.segments)
    require_outputs_hold_target(run.segments, target)


def estimate_warnings(run: Run, bits: Fraction) -> tuple[str, ...]:
    """A run without a target keeps its verdict. What would reject a target of `bits` is its warning."""
    try:
        require_files_distinct(run.hashes)
        require_settings_plausible(run.segments)
        require_product_explained(run.segments)
        require_outputs_hold_target(run.segments, bits)
        if bits > 0:
            require_success_possible(run.segments, [(1, run.epsilon)], bits)
    except Rejected as contradiction:
        return (f"{contradiction}; this shows no randomness",)
    return ()


def entropy_statement(run: Run, proof: dict[str, Any], assumptions: tuple[str, ...]) -> Statement:
    """The claim of a run against classical side information."""
    tables = [segment.table for segment in run.segments]
    plain = Statement(
        "", tables, assumptions, (DATA_NOT_CHECKED, FIT_NOT_CHECKED), epsilon=run.epsilon, is_of_a_run=True
    )
    product_logs = log_product(run.segments)
    if product_logs is None:
        require_zero_product_claims_nothing(run, [proof["log2_product"], proof["score"], proof["log2_estimate"]])
        words = f"{run.words()} have a product of 0, and certify nothing."
        return replace(plain, words=words, warnings=estimate_warnings(run, Fraction(0)))
    errors: Logs = [(1, run.epsilon), (1 + run.beta, run.kappa)]
    score = scaled(product_logs + errors, 1 / run.beta)
    estimate = scaled([*product_logs, (1, run.epsilon)], -1 / run.beta)
    require_logarithm_enclosed(product_logs, proof["log2_product"], "proof.log2_product")
    require_logarithm_enclosed(score, proof["score"], "proof.score")
    require_logarithm_enclosed(estimate, proof["log2_estimate"], "proof.log2_estimate")
    if run.target is None:
        epsilon = show(run.epsilon, up=True)
        log2_u = enclosure(proof["log2_estimate"], "proof.log2_estimate").upper
        gives = f"give a probability estimate with log2 U <= {show(log2_u, up=True)} against classical side information"
        words = f"{run.words()} {gives}, at level epsilon = {epsilon}. This is not a min-entropy bound."
        return replace(plain, words=words, warnings=estimate_warnings(run, -log2_u))
    require_target_sound(run, errors, run.target)
    return target_statement(run, run.target, plain)


def target_statement(run: Run, target: Fraction, plain: Statement) -> Statement:
    entropy = f"{show(target)} bits of smooth min-entropy, given success"
    level = f"at epsilon = {show(run.epsilon, up=True)} and kappa = {show(run.kappa, up=True)}"
    words = f"{run.words()} certify {entropy}, {level}, against {plain.side_information} side information."
    if run.kappa == 1:
        words += " That kappa assumes that success was certain."
    return replace(plain, words=words, epsilon=run.epsilon, kappa=run.kappa, bits=target)


def check_entropy(claim: Any, proof: Any) -> Statement:
    claims = segment_claims(claim, RUN_FIELDS)
    record(proof, "proof", "validity log2_product score log2_estimate")
    run = read_run(claims, proof["validity"], confirm_pef)
    assumptions = ASSUMPTIONS if run.target is None else (*ASSUMPTIONS, SUCCESS_ASSUMPTION)
    require_assumptions_stated(claim, assumptions)
    return entropy_statement(run, proof, assumptions)


# Kind `optimality`: the table's gain from below, and every valid table's from above (proofs_notes/optimality.md).


def read_calibration(claim: dict[str, Any], shape: Shape) -> None:
    """Only the form is checked. No claim rests on these."""
    for source in array(claim.get("calibration", []), "claim.calibration", 0, 10**5):
        record(source, "claim.calibration", "counts", "sha256")
        for count in table(source["counts"], "claim.calibration", shape):
            whole(count, "each count")
        if "sha256" in source:
            word(source["sha256"], "claim.calibration", SHA256)


def dual_mixture(dual: Any, model: Model, proof: TableProof) -> list[Fraction]:
    """For each cell, a lower bound q on the weighted mean of μ·σ^(1+β) over the dual's pairs."""
    items = array(dual, "proof.dual", 1, 4 * MAX_CELLS)
    for item in items:
        record(item, "proof.dual", "vertex settings weight")
    weights = distribution([item["weight"] for item in items], "proof.dual")
    mixture = [Fraction(0)] * model.shape.cells
    for item, weight in zip(items, weights, strict=True):
        vertex, settings = read_pair(item, "proof.dual", model)
        for cell, position in enumerate(proof.vertices[vertex]):
            tick()
            chance = model.settings[settings][cell // model.shape.columns]
            mixture[cell] += weight * chance * max(proof.powers[position].lower, Fraction(0))
    return mixture


def require_positive_where_seen(nu: Distribution, factors: list[Fraction], mixture: list[Fraction]) -> None:
    for chance, factor, q in zip(nu, factors, mixture, strict=True):
        positive = factor > 0 and q > 0
        need(chance == 0 or positive, "optimality: the PEF or the dual is 0 where the distribution is not")


def require_gain_reached(rate: Logs, beta: Fraction, lower: Fraction) -> None:
    need(logs_sign(rate, beta * lower) >= 0, "optimality: the PEF does not reach gain.lower")


def require_gain_unbeaten(nu: Distribution, mixture: list[Fraction], beta: Fraction, upper: Fraction) -> None:
    divergence: Logs = [(chance, chance / q) for chance, q in zip(nu, mixture, strict=True) if chance]
    need(logs_sign(divergence, beta * upper) <= 0, "optimality: the dual does not prove gain.upper")


class Plan(NamedTuple):
    bits: Fraction
    epsilon: Fraction
    kappa: Fraction
    trials: int


def read_plan(value: Any) -> Plan:
    record(value, "claim.plan", "target_bits epsilon kappa trials_needed")
    return Plan(
        rational(value["target_bits"], "claim.plan.target_bits"),
        probability(value["epsilon"], "claim.plan.epsilon"),
        probability(value["kappa"], "claim.plan.kappa"),
        whole(value["trials_needed"], "claim.plan.trials_needed", 1),
    )


def require_plan_met(plan: Plan, rate: Logs, beta: Fraction, side_information: str) -> None:
    errors: Logs = [(1, smoothing(plan.epsilon, side_information)), (1 + beta, plan.kappa)]
    expected = scaled(rate, plan.trials) + errors
    need(plan.bits > 0 and logs_sign(expected, beta * plan.bits) >= 0, "optimality: the plan falls short")


def optimality_statement(claim: dict[str, Any], found: Table, mixture: list[Fraction], side: str) -> Statement:
    """The claim of a valid table, given a lower bound on a mixture of the constraints that every valid table meets."""
    shape = found.model.shape
    read_calibration(claim, shape)
    nu = distribution(table(claim["distribution"], "claim.distribution", shape), "claim.distribution")
    gain = enclosure(claim["gain"], "claim.gain")
    require_positive_where_seen(nu, found.factors, mixture)
    rate: Logs = [(chance, factor) for chance, factor in zip(nu, found.factors, strict=True) if chance]
    require_gain_reached(rate, found.beta, gain.lower)
    require_gain_unbeaten(nu, mixture, found.beta, gain.upper)
    words = (
        f"The table is {found.words()}. At the stated distribution it gains at least {show(gain.lower)} bits a "
        f"trial, and no {found.model.factor} of that power for that model gains more than {show(gain.upper, up=True)}."
    )
    if "plan" in claim:
        plan = read_plan(claim["plan"])
        require_plan_met(plan, rate, found.beta, side)
        level = f"At epsilon = {show(plan.epsilon, up=True)} and kappa = {show(plan.kappa, up=True)}"
        trials = f"{plan.trials} trials that follow that distribution"
        words += f" {level}, the expected score of {trials} is at least {show(plan.bits)} bits"
        words += f" against {side} side information; this certifies no entropy."
    not_checked = ("that the distribution describes any device or data",)
    return Statement(words, [found], not_checked=not_checked, side_information=side)


def check_optimality(claim: Any, proof: Any) -> Statement:
    record(claim, "claim", f"{PEF_FIELDS} distribution gain", f"{MODEL_OPTIONS} plan calibration")
    record(proof, "proof", "validity dual")
    found, confirmed = confirm_table(claim, proof["validity"])
    require_validity(confirmed)
    return optimality_statement(claim, found, dual_mixture(proof["dual"], found.model, confirmed), "classical")


# Kind `audit`: the mathematical part of the audit of a beacon's round.

AUDIT_NOT_CHECKED = (
    "the round's number, identifiers, links, signatures and hashes, which the issuer only reports",
    "that the counts and parameters are the round's",
    "the seed and the extractor's output",
)


def read_audit_fields(claim: Any, proof: Any) -> None:
    """The counts, epsilon, the assumptions and the score come together or not at all."""
    claim_fields = f"{PEF_FIELDS} threshold_bits reported"
    proof_fields = "validity"
    if isinstance(claim, dict) and "counts" in claim:
        claim_fields += " counts epsilon assumptions"
        proof_fields += " score"
    record(claim, "claim", claim_fields, f"{MODEL_OPTIONS} extractor round request_cid")
    record(proof, "proof", proof_fields)
    if "round" in claim:
        whole(claim["round"], "claim.round")
    if "request_cid" in claim:
        word(claim["request_cid"], "claim.request_cid", "[a-z2-7]{1,200}")
    need(isinstance(claim["reported"], dict), "syntax: claim.reported must be an object")
    for name, status in claim["reported"].items():
        word(name, "each name in claim.reported", "[A-Za-z-]{1,40}")
        word(status, "each status in claim.reported", "pass|note|not-checked")


def require_statuses_backed(claim: dict[str, Any]) -> None:
    backed = {"pef": True, "threshold": "extractor" in claim, "entropy": "counts" in claim}
    for name, is_backed in backed.items():
        passes = claim["reported"].get(name) == "pass"
        need(passes == is_backed, f"audit: the status reported for {name} is not backed")


def read_extractor(value: Any) -> tuple[int, Fraction]:
    record(value, "claim.extractor", "bits error")
    return whole(value["bits"], "claim.extractor.bits", 1), probability(value["error"], "claim.extractor.error")


def require_threshold_meets_need(threshold: Fraction, bits: int, error: Fraction) -> None:
    logarithms: Logs = [(4, bits), (-4, error)]
    need(logs_sign(logarithms, threshold - bits - 6) <= 0, "audit: the threshold is below the extractor's need")


def require_score_exceeds_threshold(segment: Segment, epsilon: Fraction, threshold: Fraction) -> Logs:
    """Gives the score, (log2 T + log2 ε)/β."""
    product_logs = log_product([segment])
    if product_logs is None:
        raise Rejected("audit: the score misses the threshold")
    score = scaled([*product_logs, (1, epsilon)], 1 / segment.table.beta)
    need(logs_sign(score, threshold) > 0, "audit: the score misses the threshold")
    return score


def audit_statement(claim: dict[str, Any], found: Table, side: str) -> Statement:
    """What an audit says of its valid table, and of its threshold."""
    require_statuses_backed(claim)
    threshold = rational(claim["threshold_bits"], "claim.threshold_bits")
    words = f"The mathematical part of an audit holds. The table is {found.words()}."
    if "extractor" in claim:
        bits, error = read_extractor(claim["extractor"])
        require_threshold_meets_need(threshold, bits, smoothing(error, side))
        words += f" A threshold of {show(threshold)} bits meets the beacon's formula for extracting {bits}"
        words += f" at error {show(error, up=True)}."
    if "counts" not in claim:
        words += " Nothing is claimed about entropy."
    return Statement(words, [found], not_checked=AUDIT_NOT_CHECKED, side_information=side)


def confirm_audit_score(claim: dict[str, Any], stated: Any, found: Table, side: str) -> tuple[Fraction, Fraction]:
    """The counts exceed the threshold, and do not contradict the model. Gives the threshold and ε."""
    segment = read_segment(found, claim["counts"])
    threshold = rational(claim["threshold_bits"], "claim.threshold_bits")
    epsilon = probability(claim["epsilon"], "claim.epsilon")
    score = require_score_exceeds_threshold(segment, smoothing(epsilon, side), threshold)
    require_logarithm_enclosed(score, stated, "proof.score")
    require_settings_plausible([segment])
    require_product_explained([segment])
    require_outputs_hold_target([segment], threshold)
    consistent(not found.model.is_deterministic(), "the model has no randomness to estimate")
    return threshold, epsilon


def check_audit(claim: Any, proof: Any) -> Statement:
    read_audit_fields(claim, proof)
    found = confirm_pef(claim, proof["validity"])
    statement = audit_statement(claim, found, "classical")
    if "counts" not in claim:
        return statement
    require_assumptions_stated(claim, ASSUMPTIONS)
    threshold, epsilon = confirm_audit_score(claim, proof["score"], found, "classical")
    words = f"{statement.words} The counts give a probability estimate U < 2^-({show(threshold)})"
    words += f" at level epsilon = {show(epsilon, up=True)}, against classical side information."
    words += " This is not a min-entropy bound."
    return Statement(
        words, [found], ASSUMPTIONS, (*AUDIT_NOT_CHECKED, FIT_NOT_CHECKED), epsilon=epsilon, is_of_a_run=True
    )


Kinds = dict[str, Callable[[Any, Any], Statement]]
KINDS: Kinds = {
    "pef": check_pef,
    "refutation": check_refutation,
    "entropy": check_entropy,
    "optimality": check_optimality,
    "audit": check_audit,
}
Formats = dict[str, Kinds]
FORMATS: Formats = {FORMAT: KINDS}


# ---- 8. The auditor's requirements. A true certificate passes only if it implies them.


@dataclass(frozen=True)
class Policy:
    """What is None is not required. But a model is required in shape 2,2,2 and under uniform settings by default,
    and with it the side information that it is made for: quantum for the model quantum, and otherwise classical.
    """

    model: str | None = None
    shape: tuple[int, ...] | None = None
    bias: Fraction | None = None
    min_bits: Fraction | None = None
    max_epsilon: Fraction | None = None
    max_kappa: Fraction | None = None
    inputs: Sequence[Distribution] | None = None
    pef: Sequence[Sequence[Fraction]] | None = None
    beta: Fraction | None = None
    side_information: str | None = None
    max_error: Fraction | None = None
    max_total_error: Fraction | None = None
    no_seed_reuse: bool = False
    key: tuple[Fraction, ...] | None = None


def contains(outer: str, inner: str) -> bool:
    """local ⊂ quantum ⊂ tsirelson ⊂ tsirelson-one:K ⊂ ns. An author's own model is comparable with itself alone."""
    if outer == inner:
        return True
    if outer.startswith("sha256:") or inner.startswith("sha256:"):
        return False
    if inner == "local" or outer == "ns":
        return True
    if inner == "quantum":
        return outer.startswith("tsirelson")
    return inner == "tsirelson" and outer.startswith("tsirelson-one:")


def is_mixture(point: Distribution, corners: Sequence[Distribution]) -> bool:
    """Whether some weights on the corners give the point. Such weights are the behaviours of a one-row table."""
    if point in corners:
        return True
    equalities = []
    for row, chance in enumerate(point):
        equalities.append((tuple(embed(corner[row]) for corner in corners), embed(chance)))
    return bool(enumerate_vertices(Shape(1, 1, len(corners)), tuple(equalities), ()))


def required_settings(policy: Policy, shape: Shape) -> list[Distribution] | None:
    if policy.inputs is not None:
        for mu in policy.inputs:
            fits = len(mu) == shape.rows and min(mu) >= 0 and sum(mu) == 1
            need(fits, f"policy: the required inputs are no distribution of the claim's {shape.rows} joint settings")
        return [tuple(mu) for mu in policy.inputs]
    if policy.bias is not None:
        fits = policy.bias == 0 or (shape.settings == 2 and 0 < policy.bias < Fraction(1, 2))
        need(fits, "policy: the required bias needs two settings, and must lie in [0, 1/2)")
        return biased(policy.bias, shape)
    return None if policy.model is None else biased(Fraction(0), shape)


def require_shape_settled(policy: Policy, model: Model) -> None:
    """The name of an author's model fixes its shape already."""
    shape = policy.shape
    if shape is None and policy.model is not None and not policy.model.startswith("sha256:"):
        shape = CHSH
    same = shape is None or tuple(shape) == model.shape
    need(same, f"policy: a claim about {model.words()} does not settle the required shape")


def require_model_settled(policy: Policy, model: Model, refutation: bool) -> None:
    """Validity passes from a model to those inside it, and a refutation to those around it."""
    if policy.model is None:
        return
    exists = model.shape == CHSH or not policy.model.startswith("tsirelson")
    if policy.model == "quantum":
        exists = model.shape in (CHSH, Shape(3, 2, 2))
    nested = contains(policy.model, model.name) if refutation else contains(model.name, policy.model)
    need(exists and nested, f"policy: a claim about {model.words()} does not settle {policy.model}")


def require_settings_settled(policy: Policy, model: Model, refutation: bool) -> None:
    """The same holds for the polytopes of settings distributions."""
    required = required_settings(policy, model.shape)
    if required is None:
        return
    inner, outer = (model.settings, required) if refutation else (required, model.settings)
    what = "uniform settings" if policy.bias is None and policy.inputs is None else "the required bias or inputs"
    need(all(is_mixture(mu, outer) for mu in inner), f"policy: a claim about {model.words()} does not settle {what}")


def require_side_information_met(policy: Policy, statement: Statement, refutation: bool) -> None:
    """What holds against quantum side information holds against classical. A table that is no QEF may be a PEF."""
    required = policy.side_information
    if required is None and policy.model is not None:
        required = "quantum" if policy.model == "quantum" else "classical"
    stated = statement.side_information
    met = required in (None, stated) or (stated == "quantum" and not refutation)
    need(met, f"policy: the claim is about {stated} side information, and does not settle {required} side information")


def require_table_published(policy: Policy, found: Table) -> None:
    if policy.beta is not None:
        powers = f"{show_exactly(found.beta)}, and the required one is {show_exactly(policy.beta)}"
        need(found.beta == policy.beta, f"policy: the certificate's power is {powers}")
    if policy.pef is None:
        return
    shape = found.model.shape
    same_shape = [len(row) for row in policy.pef] == [shape.columns] * shape.rows
    need(same_shape, "policy: the certificate's table has another shape than the required one")
    for cell, factor in enumerate(found.factors):
        row, column = divmod(cell, shape.columns)
        required = policy.pef[row][column]
        if factor != required:
            entries = f"{show_exactly(factor)}, and the required one has {show_exactly(required)}"
            raise Rejected(f"policy: in row {row + 1}, column {column + 1}, the certificate's table has {entries}")


def require_number_met(name: str, stated: Fraction | None, least: Fraction | None, most: Fraction | None) -> None:
    if least is None and most is None:
        return
    if stated is None:
        raise Rejected(f"policy: the certificate states no {name}")
    if least is not None:
        need(stated >= least, f"policy: the {name} is {show(stated)}, and the requirement is {show(least)}")
    if most is not None:
        need(stated <= most, f"policy: the {name} is {show(stated)}, and the requirement is {show(most)}")


def require_key_table_told_apart(policy: Policy, statement: Statement) -> None:
    """The 16 numbers of a key table are no QEF. Only its own file, or a claim about a key, settles a model."""
    if policy.pef is not None:
        need((policy.key is None) == (statement.key is None), "policy: one table is for a key, and the other is not")
        need(policy.key == statement.key, "policy: the key table has another K or other inputs than the required one")
    if statement.key and not statement.is_of_a_run and policy.key is None:
        is_asked = any(value is not None for value in (policy.model, policy.bias, policy.inputs))
        need(not is_asked, "policy: a key table is no PEF or QEF, and settles no model; require it by its file")


def enforce(policy: Policy, statement: Statement) -> None:
    require_key_table_told_apart(policy, statement)
    if policy.key and policy.bias is None and policy.inputs is None:
        policy = replace(policy, inputs=statement.tables[0].model.settings)
    for model in (*statement.models, *(found.model for found in statement.tables)):
        require_shape_settled(policy, model)
        require_model_settled(policy, model, statement.refutes)
        require_settings_settled(policy, model, statement.refutes)
    need(statement.tables or (policy.pef is None and policy.beta is None), "policy: the claim is about no one table")
    for found in statement.tables:
        require_table_published(policy, found)
    require_side_information_met(policy, statement, statement.refutes)
    bits = "target of min-entropy" if statement.error is None else "number of bits"
    require_number_met(bits, statement.bits, least=policy.min_bits, most=None)
    require_number_met("error of uniform bits", statement.error, least=None, most=policy.max_error)
    require_number_met("total error", statement.total_error, least=None, most=policy.max_total_error)
    if statement.source_bias is not None and policy.inputs is not None:
        require_number_met("seed's bias", statement.source_bias, least=source_bias_of(policy.inputs), most=None)
    require_number_met("epsilon", statement.epsilon, least=None, most=policy.max_epsilon)
    require_number_met("kappa", statement.kappa, least=None, most=policy.max_kappa)


def asks_for_less(policy: Policy, model: Model) -> bool:
    """Whether a requirement that is met names a smaller model or fewer settings than the certificate."""
    required = required_settings(policy, model.shape) or model.settings
    same_settings = all(is_mixture(mu, required) for mu in model.settings)
    return policy.model not in (None, model.name) or not same_settings


# ---- 9. Running.


@dataclass(frozen=True)
class Outcome:
    """`claim` is the statement that was checked, in words. `reason` names the step at which a check stopped.

    `tables` holds the distinct tables that the claim is about, in rows of exact numbers as text. `notes` say
    how the files beside the certificate were read. `side_information` is the kind that the claim holds against.
    """

    verdict: str
    kind: str | None = None
    claim: str | None = None
    reason: str | None = None
    assumptions: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    tables: tuple[tuple[tuple[str, ...], ...], ...] = ()
    notes: tuple[str, ...] = ()
    side_information: str | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return f"<Outcome {self.verdict}: {textwrap.shorten(self.reason or self.claim or '', 130, placeholder='...')}>"

    def lines(self) -> list[str]:
        lines = [f"{self.verdict}: {self.reason or self.claim}"]
        lines += [f"  warning: {text}" for text in self.warnings]
        for rows in self.tables:
            lines.append("  table, with a row for each joint setting:")
            lines += [f"    {' '.join(row)}" for row in rows]
        lines += [f"  assumes: {text}" for text in self.assumptions]
        lines += [f"  not checked: {text}" for text in self.not_checked]
        lines += [f"  read: {text}" for text in self.notes]
        return lines


class Contradiction(Outcome):
    """A rejection for counts that contradict the assumptions."""


class NeedsAnother(Outcome):
    """A rejection only by this checker, which does not know the file's format."""


def parse(data: bytes) -> Any:
    containers = data.count(b"[") + data.count(b"{")
    if len(data) > MAX_BYTES or containers > 2 * 10**6 or data.count(b",") > 8 * 10**6:
        raise ValueError("the file is past the limit of 64 MiB, 2 million lists and objects, or 8 million values")
    try:
        return json.loads(data, object_pairs_hook=unique_keys, parse_float=no_float, parse_constant=no_float)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the file is not JSON within the limits ({error})") from None


def require_known_format(document: Any, formats: Formats) -> Kinds:
    name = document.get("format") if isinstance(document, dict) else None
    need(isinstance(name, str), "format: this is not a certificate, as it names no format")
    kind = str(document.get("kind"))
    needed = {QUANTUM_FORMAT: "quantum", "pefcert/3": "receipt"}.get(str(name)) if name not in formats else None
    if name == "pefcert/4" and kind not in formats.get("pefcert/4", ()):
        needed = {"review": "review", "key": "key", "key-table": "key", "key-refutation": "key"}.get(kind)
    if needed:
        raise OutOfReach(f"format: for this {name}, run {needed}_checker.py or the one file from `pefcert checker`")
    if name not in formats and re.fullmatch("pefcert/([5-9]|[1-9][0-9]{1,8})", str(name)):
        raise OutOfReach(f"format: {name} is unknown, and needs the checkers of a later release of pefcert")
    need(name in formats, f"format: {str(name)[:40]!a} is unknown; this checker reads {' and '.join(formats)}")
    return formats[str(name)]


def outcome_of(statement: Statement, kind: str, policy: Policy) -> Outcome:
    enforce(policy, statement)
    words = statement.words
    if (statement.is_of_a_run or kind in ("optimality", "receipt", "log")) and statement.key is None:
        words += f" {ALL_PARTIES}"
    if kind == "optimality" and asks_for_less(policy, statement.tables[0].model):
        words += " To the smaller model that is required, only its validity carries over, and not its optimality."
    return Outcome(
        verdict="refuted" if statement.refutes else "proved",
        kind=kind,
        claim=words,
        assumptions=(FRESH_TRIALS,) * statement.is_of_a_run + statement.assumptions,
        not_checked=statement.not_checked,
        warnings=statement.warnings,
        tables=tuple(dict.fromkeys(found.rows() for found in statement.tables)),
        side_information=statement.side_information,
    )


def accepted(document: Any, policy: Policy, formats: Formats) -> Outcome:
    """The outcome of a certificate that meets every condition. Any other raises Rejected or Undecided."""
    kinds = require_known_format(document, formats)
    record(document, "the certificate", "format kind claim proof")
    kind = word(document["kind"], "kind", "|".join(kinds))
    return outcome_of(kinds[kind](document["claim"], document["proof"]), kind, policy)


def set_deadline(size: int, seconds: int | None) -> None:
    DEADLINE.set(monotonic_ns() + (20 + size // 10_000 if seconds is None else seconds) * 10**9)


def guarded(confirm: Callable[[], Outcome], size: int, seconds: int | None) -> Outcome:
    """Run a check of so many bytes under the time limit, and turn a failed condition into its outcome."""
    token = DEADLINE.set(None)
    try:
        set_deadline(size, seconds)
        return confirm()
    except Rejected as error:
        return {Contradicted: Contradiction, OutOfReach: NeedsAnother}.get(type(error), Outcome)(
            "rejected", reason=str(error)
        )
    except Undecided as error:
        return Outcome("undecided", reason=str(error))
    finally:
        DEADLINE.reset(token)


def check(data: bytes, policy: Policy = Policy(), seconds: int | None = None, formats: Formats = FORMATS) -> Outcome:
    """Check a certificate's bytes. Raises ValueError if they are too many or not JSON."""
    if data.startswith(LOG_OPENING):
        raise ValueError("this is a log; run log_checker.py beside this file")
    return guarded(lambda: accepted(parse(data), policy, formats), len(data), seconds)


def number(text: str) -> Fraction:
    """A flag's value: a rational like 0.001, 1/3 or 1e-6, a power like 2^-64, or their product, like 0.8*2^-64."""
    if NUMBER.fullmatch(text):
        return Fraction(text)
    match = re.fullmatch(r"(?:(?P<factor>[^*^]+)\*)?(?P<base>2|10)(?:\^|\*\*)(?P<exponent>-?[0-9]{1,4})", text)
    if match is None or not NUMBER.fullmatch(match["factor"] or "1"):
        raise ValueError(text)
    return Fraction(match["factor"] or 1) * Fraction(match["base"]) ** int(match["exponent"])


def distributions(text: str) -> list[Distribution]:
    return [tuple(map(number, row.split(","))) for row in text.split(";")]


def weak_source_flag(text: str) -> list[Distribution]:
    if not 0 <= number(text) < Fraction(1, 2):
        raise ValueError(text)
    return weak_source(number(text), True) + weak_source(number(text), False)


def spot_check_flag(text: str) -> list[Distribution]:
    return [(1 - 3 * number(text) / 4, *[number(text) / 4] * 3)]


def shape_flag(text: str) -> Shape:
    parties, settings, outcomes = map(int, text.split(","))
    return Shape(parties, settings, outcomes)


def argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Re-check pefcert certificates.")
    parser.add_argument("files", nargs="+", metavar="CERT")
    parser.add_argument("--model", help="require this built-in model, or an author's model by its sha256:HEX")
    parser.add_argument("--shape", type=shape_flag, help="require this shape (with --model, 2,2,2 by default)")
    settings = parser.add_mutually_exclusive_group()
    settings.add_argument("--bias", type=number, help="require this bias or a larger one")
    settings.add_argument("--inputs", type=distributions, help="require these settings distributions: P,P,...;P,P,...")
    settings.add_argument("--source-bias", dest="inputs", type=weak_source_flag, help="require this weak source")
    settings.add_argument("--spot-check", dest="inputs", type=spot_check_flag, help="require these spot checks")
    parser.add_argument("--no-seed-reuse", action="store_true", help="reject a log whose blocks share one seed")
    for flag in ("--min-bits", "--max-epsilon", "--max-kappa", "--max-error", "--max-total-error"):
        parser.add_argument(flag, type=number, help="require this of the claim")
    parser.add_argument(
        "--side-information", choices=("classical", "quantum"), help="require a claim against this kind"
    )
    parser.add_argument("--pef", metavar="FILE", help="require the table and the power of this JSON file")
    parser.add_argument("--beta", type=number, help="require this power, in place of the one in the file of --pef")
    parser.add_argument("--time-limit", type=int, metavar="SECONDS", help="for each file")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each file")
    return parser


def key_terms(fields: dict[str, Any]) -> tuple[Fraction, ...] | None:
    """K and the five probabilities, if the fields are those of a key table."""
    fields = {name.strip().lower(): value for name, value in fields.items()}
    if "test_share" in fields:
        share = rational(fields["test_share"], "test_share")
        return rational(fields.get("key"), "key"), *[share / 4] * 4, 1 - share
    if "key" in fields and (fields.get("model") == "quantum" or len(fields.get("inputs") or ()) == 5):
        return rational(fields["key"], "key"), *distribution(array(fields.get("inputs"), "inputs", 5), "inputs")
    return None


def published_table(path: str) -> tuple[list[list[Fraction]], Fraction | None, tuple[Fraction, ...] | None]:
    """The table, power and key terms of a certificate or a JSON file, with each decimal read as it is written."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES)
        fields = json.loads(data, object_pairs_hook=unique_keys, parse_float=str.lower, parse_int=str)
        if isinstance(fields, dict) and "format" in fields:
            fields = fields.get("claim")
        need(isinstance(fields, dict) and "pef" in fields, 'it must be a design, or a JSON object with the field "pef"')
        need(fields.get("layout", "canonical") == "canonical", "its layout must be canonical")
        rows = [array(row, "each row of pef", 1, MAX_CELLS) for row in array(fields["pef"], "pef", 1, MAX_CELLS)]
        factors = [[rational(entry, "claim.pef") for entry in row] for row in rows]
        need(min(map(min, factors)) >= 0, "its table has a negative entry")
        return factors, rational(fields["beta"], "claim.beta") if "beta" in fields else None, key_terms(fields)
    except (OSError, ValueError, TypeError, RecursionError, Rejected) as error:
        raise ValueError(f"--pef {path!a}: {error}; `pefcert check` reads more forms") from None


def policy_of(options: argparse.Namespace) -> Policy:
    if options.model is not None and not MODEL_NAME.fullmatch(options.model):
        raise ValueError("--model takes local, ns, tsirelson, tsirelson-one:K, quantum or sha256:HEX")
    if options.side_information == "quantum" and options.model not in (None, "quantum"):
        raise ValueError("quantum side information goes with --model quantum, and with no polytope")
    policy = Policy(**{name: getattr(options, name) for name in asdict(Policy()) if name != "key"})
    if options.pef is not None:
        factors, beta, key = published_table(options.pef)
        policy = replace(policy, pef=factors, key=key, beta=beta if options.beta is None else options.beta)
        if policy.beta is None:
            raise ValueError("the file of --pef names no power; give --beta")
    if policy.beta is not None and policy.beta <= 0:
        raise ValueError("the required power must be above 0")
    return policy


def folded(line: str) -> str:
    """For a terminal. In a file or a pipe each sentence stays on one line, where a search can find it."""
    if line.startswith("    "):  # A row of a table.
        return line
    return textwrap.fill(line, 80, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def check_whole(file: IO[bytes], policy: Policy, seconds: int | None, formats: Formats) -> tuple[bytes, Outcome]:
    data = file.read(MAX_BYTES + 1)
    return data, check(data, policy, seconds, formats)


def opened(path: str, check_file: Callable[[IO[bytes]], tuple[bytes, Outcome]]) -> tuple[bytes, Outcome] | None:
    try:
        with open(path, "rb") as file:
            data, outcome = check_file(file)
        if isinstance(outcome, NeedsAnother):
            raise ValueError(outcome.reason)
        return data, outcome
    except (OSError, ValueError) as error:
        print(f"error: {path!a}: {error}", file=sys.stderr)
        return None


def print_outcome(path: str, outcome: Outcome, as_json: bool) -> int:
    """Gives the exit status that it calls for."""
    if as_json:
        print(json.dumps({"file": path, **asdict(outcome)}))
    else:
        for line in [*outcome.lines(), f"  file: {path!a}"]:
            print(folded(line) if sys.stdout.isatty() else line)
    return {"proved": 0, "refuted": 1, "rejected": 1, "undecided": 3}[outcome.verdict]


Checked = tuple[str, bytes, Outcome]
"""A file's name, its bytes and its outcome."""


def each_alone(files: Iterable[Checked]) -> Iterable[tuple[str, Outcome]]:
    return ((path, outcome) for path, _, outcome in files)


def main(
    arguments: Sequence[str] | None = None,
    formats: Formats = FORMATS,
    together: Callable[[Iterable[Checked]], Iterable[tuple[str, Outcome]]] = each_alone,
    check_file: Callable[[IO[bytes], Policy, int | None, Formats], tuple[bytes, Outcome]] = check_whole,
) -> int:
    parser = argument_parser()
    options = parser.parse_args(arguments)
    try:
        policy = policy_of(options)
    except ValueError as error:
        parser.error(str(error))
    try:
        read = (
            (path, opened(path, lambda file: check_file(file, policy, options.time_limit, formats)))
            for path in options.files
        )
        outcomes = together((path, *found) for path, found in read if found)
        statuses = [print_outcome(path, outcome, options.json) for path, outcome in outcomes]
    except Exception as error:  # Python's own status for this is 1, which here means rejected.
        parser.error(f"the checker has failed, and decided nothing: {error!a}")
    failures = [status for status in statuses if status != 0] + [2] * (len(statuses) < len(options.files))
    return min(failures, default=0)


if __name__ == "__main__":
    sys.exit(main())
