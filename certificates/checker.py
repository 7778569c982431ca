"""Re-check pefcert certificates:  python3 -I -S checker.py [--model M] [--bias E] ... CERT...

This file stands alone. It uses Python's standard library, and integers and fractions only. It believes nothing in
a certificate's `proof`: it builds the model, finds its vertices and confirms each stated bound for itself.
docs/specification.md defines what it checks, and proofs_notes/ proves the lemmas that the comments name.

Parts: 1 reading, 2 the field Q(√2), 3 series, 4 deciding signs, 5 models, 6 claims, 7 policy, 8 running.
"""

import argparse
import hashlib
import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import product
from math import gcd, isqrt, lcm, prod
from time import monotonic_ns
from typing import Any

FORMAT = "pefcert/1"
MAX_BYTES, MAX_CLAIM_BITS, MAX_EXACT_BITS, MAX_PRECISION = 64 << 20, 4096, 1 << 17, 1 << 15
MAX_CELLS, MAX_VERTICES, MAX_CONSTRAINTS, MAX_TRIALS = 1024, 200_000, 10**6, 10**18
ASSUMPTIONS = (
    "Given the past and the side information, each trial's distribution lies in its model.",
    "The side information is classical, and learns nothing of the outputs while the trials run.",
    "Given the side information and past settings, each trial's settings are independent of past outputs.",
    "Beta, epsilon, kappa, the target and the largest number of trials were fixed before the data.",
    "Each PEF was chosen from earlier trials only, and the counts are those of the trials as they happened.",
    "The bound holds against someone who has not seen this certificate, whose counts, stopping point and hashes "
    "depend on the outputs. For private bits, keep it private.",
)
SUCCESS_ASSUMPTION = "The experiment meets its target with probability at least kappa."


class Rejected(Exception):
    """The certificate does not establish its claim. The message starts with the step that failed."""


class Undecided(Exception):
    """A limit of time, size or precision was reached."""


DEADLINE: ContextVar[int] = ContextVar("deadline")


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def within(condition: bool, limit: str) -> None:
    if not condition:
        raise Undecided(f"limit: reached the limit of {limit}")


def tick() -> None:
    within(monotonic_ns() <= DEADLINE.get(1 << 99), "time; raise it with --time-limit")


# ---- 1. Reading. Each function takes a JSON value and its path, and rejects all but one form.

NUMBER = re.compile(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999}|(\.[0-9]{1,4000})?(e[+-]?[0-9]{1,3})?)")


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        need(key not in result, f"syntax: duplicate key {key[:40]!a}")
        result[key] = value
    return result


def no_float(text: str) -> None:
    raise Rejected(f"syntax: {text[:40]} is a JSON float; exact numbers are strings")


def record(value: Any, path: str, required: str, optional: str = "") -> dict[str, Any]:
    need(isinstance(value, dict), f"syntax: {path} must be an object")
    for key in required.split():
        need(key in value, f"syntax: {path} lacks the field {key}")
    for key in value:
        need(key in f"{required} {optional}".split(), f"syntax: {path} has the unknown field {key[:40]!a}")
    return dict(value)


def array(value: Any, path: str, least: int, most: int | None = None) -> list[Any]:
    most = least if most is None else most
    size = least if least == most else f"{least} to {most}"
    need(isinstance(value, list) and least <= len(value) <= most, f"syntax: {path} must be a list of {size} items")
    return list(value)


def whole(value: Any, path: str, least: int = 0, most: int = MAX_TRIALS) -> int:
    need(type(value) is int and least <= value <= most, f"syntax: {path} must be an integer from {least} to {most}")
    return int(value)


def word(value: Any, path: str, pattern: str) -> str:
    need(isinstance(value, str) and re.fullmatch(pattern, value), f"syntax: {path} must match {pattern}")
    return str(value)


def rational(value: Any, path: str) -> Fraction:
    tick()
    need(isinstance(value, str) and NUMBER.fullmatch(value), f"syntax: {path} must be an exact number in a string")
    result = Fraction(value)
    if path.startswith("claim"):
        need(max(abs(result.numerator), result.denominator) >> MAX_CLAIM_BITS == 0, f"syntax: {path} is too long")
    return result


def probability(value: Any, path: str) -> Fraction:
    result = rational(value, path)
    need(0 < result <= 1, f"claim: {path} must lie in (0, 1]")
    return result


def distribution(values: list[Any], path: str) -> tuple[Fraction, ...]:
    result = tuple(rational(value, path) for value in values)
    scaled, denominator = integers(result)
    need(min(scaled) >= 0 and sum(scaled) == denominator, f"distribution: {path} must be non-negative and sum to 1")
    return result


def enclosure(value: Any, path: str) -> tuple[Fraction, Fraction]:
    bounds = record(value, path, "lower upper")
    return rational(bounds["lower"], path), rational(bounds["upper"], path)


def integers(values: Sequence[Fraction]) -> tuple[list[int], int]:
    """The numerators over a common denominator, and that denominator."""
    common = 1
    for value in values:
        common = lcm(common, value.denominator)
        within(common.bit_length() <= 2 * MAX_EXACT_BITS, "size for a common denominator")
    return [value.numerator * (common // value.denominator) for value in values], common


def show(value: Fraction, up: bool = False) -> str:
    """Up to 17 digits, rounded down or up, and followed by ~ if any were dropped."""
    exponent = (value.numerator.bit_length() - value.denominator.bit_length()) * 30103 // 100000 + 2
    while value and Fraction(10) ** exponent > abs(value):
        exponent -= 1
    unit = Fraction(10) ** (exponent - 16)
    units = -(-value // unit) if up else value // unit
    places = 16 - exponent if -7 < exponent < 16 else 16
    text = f"{'-' * (units < 0)}{abs(units) // 10**places}.{abs(units) % 10**places:0{places}}".rstrip("0").rstrip(".")
    return text + ("" if -7 < exponent < 16 else f"e{exponent}") + "~" * (units * unit != value)


# ---- 2. The field Q(√2). The triple (a, b, d), in lowest terms with d > 0, is (a + b√2)/d.

Surd = tuple[int, int, int]
Vector = tuple[Surd, ...]
ZERO, ONE, MINUS_ONE = (0, 0, 1), (1, 0, 1), (-1, 0, 1)


def surd(a: int, b: int, d: int) -> Surd:
    common = gcd(a, b, d) if d > 0 else -gcd(a, b, d)
    return a // common, b // common, d // common


def embed(value: Fraction | int) -> Surd:
    return value.numerator, 0, value.denominator


def add(p: Surd, q: Surd) -> Surd:
    return surd(p[0] * q[2] + q[0] * p[2], p[1] * q[2] + q[1] * p[2], p[2] * q[2])


def times(p: Surd, q: Surd) -> Surd:
    return surd(p[0] * q[0] + 2 * p[1] * q[1], p[0] * q[1] + p[1] * q[0], p[2] * q[2])


def inverse(p: Surd) -> Surd:
    return surd(p[0] * p[2], -p[1] * p[2], p[0] * p[0] - 2 * p[1] * p[1])


def sign(p: Surd) -> int:
    """t·|t| rises with t, so a + b√2 has the sign of a·|a| + 2b·|b|."""
    value = p[0] * abs(p[0]) + 2 * p[1] * abs(p[1])
    return (value > 0) - (value < 0)


def raised(p: Surd, exponent: int) -> Surd:
    if exponent == 0:
        return ONE
    half = raised(p, exponent // 2)
    return times(times(half, half), p if exponent % 2 else ONE)


def height(p: Surd) -> int:
    return max(abs(p[0]) + 2 * abs(p[1]), p[2]).bit_length()


def dot(left: Sequence[Surd], right: Sequence[Surd]) -> Surd:
    total = ZERO
    for p, q in zip(left, right, strict=True):
        if ZERO not in (p, q):
            total = add(total, times(p, q))
            within(total[2].bit_length() <= 4 * MAX_EXACT_BITS, "size for an exact sum")
    return total


def algebraic(value: Any, path: str) -> Surd:
    if not isinstance(value, dict):
        return embed(rational(value, path))
    parts = record(value, path, "rational sqrt2")
    root = rational(parts["sqrt2"], path)
    return add(embed(rational(parts["rational"], path)), (0, root.numerator, root.denominator))


# ---- 3. Series (proofs_notes/series.md). Each returns integers with low ≤ value·2^bits ≤ high.


@lru_cache(maxsize=64)
def atanh_bounds(numerator: int, denominator: int, bits: int) -> tuple[int, int]:
    """For an argument in [0, 1/3] (lemma 1)."""
    term = (numerator << bits) // denominator
    square, total, k = term * term >> bits, 0, 1
    while term:
        total, term, k = total + term // k, term * square >> bits, k + 2
    return total, total + 3 * k


def log_bounds(numerator: int, denominator: int, bits: int) -> tuple[int, int]:
    """The natural logarithm of a positive quotient, as k·ln 2 + 2·atanh((n − d)/(n + d)) (lemma 2)."""
    tick()
    k = numerator.bit_length() - denominator.bit_length()
    n, d = numerator << max(-k, 0), denominator << max(k, 0)
    twos = [2 * k * bound for bound in atanh_bounds(1, 3, bits)]
    rest = [(2 if n > d else -2) * bound for bound in atanh_bounds(abs(n - d), n + d, bits)]
    return min(twos) + min(rest), max(twos) + max(rest)


def exp_bounds(x: int, bits: int) -> tuple[int, int]:
    """The exponential of x/2^bits, as 2^k·exp(r) with r in [0, 1) (lemma 3)."""
    ln2 = log_bounds(2, 1, bits)
    quotients = [(x << bits) // bound for bound in ln2]
    result = []
    for up, exponent in enumerate((min(quotients), max(quotients) + 1)):
        k, fraction = divmod(exponent, 1 << bits)
        r, term, total, n = (fraction * ln2[up] >> bits) + up, 1 << bits, 0, 0
        while term:
            total, term, n = total + term, (term * r >> bits) // (n + 1), n + 1
        total += up * (2 * n + 4)
        result.append((total << k if k >= 0 else total >> -k) + up)
    return result[0], result[1]


@lru_cache(maxsize=256)
def power_bounds(base: Surd, exponent: Fraction, bits: int) -> tuple[int, int]:
    """base^exponent, for base ≥ 0 and exponent > 0 (lemma 4)."""
    if base in (ZERO, ONE):
        return base[0] << bits, base[0] << bits
    a, b, d = base
    fine, shift = bits + 64, bits + 64 + height(base)
    root = isqrt(2 * b * b << 2 * shift)
    floor = (a << shift) + (root if b >= 0 else -root - 1)
    low, high = log_bounds(floor, d << shift, fine)[0], log_bounds(floor + 1, d << shift, fine)[1]
    return exp_bounds(low * exponent // 1, fine)[0] >> 64, (exp_bounds(high * exponent // 1 + 1, fine)[1] >> 64) + 1


# ---- 4. Deciding signs, ties included (proofs_notes/ties.md).


def precisions(bits: int) -> Iterator[int]:
    while True:
        within(bits <= MAX_PRECISION, f"{MAX_PRECISION} bits of precision")
        yield bits
        bits *= 2


@lru_cache(maxsize=256)
def exact_power(base: Surd, exponent: Fraction) -> Surd | None:
    """base^exponent if it lies in Q(√2) (lemmas 2 and 3). A root is guessed, and used only if it is confirmed."""
    if base in (ZERO, ONE):
        return base
    (a, b, d), size, degree = base, height(base), exponent.denominator
    bits = 3 * size + 64
    if degree > 2 * size or size * exponent > MAX_EXACT_BITS or bits > MAX_PRECISION:
        return None
    conjugate = times((a, -b, d), embed(sign((a, -b, d))))
    root, other = (d * power_bounds(p, Fraction(1, degree), bits)[0] for p in (base, conjugate))
    for twin in (other, -other):
        guess = surd(round(Fraction(root + twin, 2 << bits)), round(Fraction(root - twin, isqrt(8 << 2 * bits))), d)
        if (height(guess) - 3) * degree <= 2 * size and sign(guess) > 0 and raised(guess, degree) == base:
            return raised(guess, exponent.numerator)
    return None


def power_sum_sign(terms: list[tuple[int, Surd]], exponent: Fraction, bound: Fraction) -> int:
    """The sign of Σ weight·base^exponent − bound, for weights ≥ 0. Only exact powers can tie (lemma 1)."""
    terms = [(weight, base) for weight, base in terms if weight]
    exact = [power for _, base in terms if (power := exact_power(base, exponent)) is not None]
    if len(exact) == len(terms):
        return sign(add(dot([embed(weight) for weight, _ in terms], exact), embed(-bound)))
    if bound <= 0:
        return 1
    bits = precisions(256)
    while True:
        n = next(bits)
        low, high = (sum(w * power_bounds(base, exponent, n)[side] for w, base in terms) for side in (0, 1))
        if not low <= bound * (1 << n) <= high:
            return 1 if low > bound * (1 << n) else -1


Logs = list[tuple[Fraction | int, Fraction | int]]  # Σ coefficient·log2(base), with positive bases


def logs_vanish(terms: Logs) -> bool:
    """Split the bases by gcds until they are coprime. Then the sum is 0 only if every coefficient is (lemma 4)."""
    pending = [pair for c, base in terms for pair in ((base.numerator, c), (base.denominator, -c))]
    coprime: dict[int, Fraction | int] = {}
    while pending:
        tick()
        n, c = pending.pop()
        m = next((m for m in coprime if gcd(m, n) > 1), None)
        if m is not None:
            common, other = gcd(m, n), coprime.pop(m)
            pending += [(m // common, other), (n // common, c), (common, c + other)]
        elif n > 1 and c:
            coprime[n] = c
    return not coprime


def logs_sign(terms: Logs, bound: Fraction | int) -> int:
    """The sign of Σ coefficient·log2(base) − bound."""
    terms, bits = [(c, base) for c, base in [*terms, (-bound, 2)] if c], precisions(256)
    while True:
        n = next(bits)
        products = [[c * end // 1 for end in log_bounds(base.numerator, base.denominator, n)] for c, base in terms]
        low, high = sum(map(min, products)), sum(map(max, products)) + len(products)
        if low > 0 or high < 0:
            return 1 if low > 0 else -1
        if n == 256 and logs_vanish(terms):
            return 0


def confirm_logs(terms: Logs, factor: Fraction | int, stated: Any, path: str) -> None:
    lower, upper = enclosure(stated, path)
    scaled: Logs = [(c * factor, base) for c, base in terms]
    need(logs_sign(scaled, lower) >= 0 >= logs_sign(scaled, upper), f"bounds: {path} does not enclose its value")


# ---- 5. Models (proofs_notes/vertices.md and convexity.md).

BUILT_IN = "local|ns|tsirelson(-one:[0-7])?"
MODEL_NAME = re.compile(BUILT_IN + "|sha256:[0-9a-f]{64}")
Shape = tuple[int, int, int]  # parties, settings, outcomes
Linear = tuple[Vector, Surd]  # coefficients and a constant
Ray = tuple[Vector, int]  # a direction, and as bits the inequalities that it meets with equality
CHSH = (2, 2, 2)


@dataclass(frozen=True)
class Model:
    name: str  # a built-in name, or sha256:HEX of the author's own definition
    shape: Shape
    vertices: frozenset[Vector]
    bias: Fraction | None
    settings: list[tuple[Fraction, ...]]

    def words(self) -> str:
        name = f"the model {self.name}"
        if self.name.startswith("sha256:"):
            name = f"the AUTHOR'S OWN model {self.name}, not a built-in one"
        listed = " or ".join(f"({', '.join(map(show, mu))})" for mu in self.settings[:4]) + " ..." * (
            len(self.settings) > 4
        )
        settings = f"settings distributed as {listed}" + ", or any mixture" * (len(self.settings) > 1)
        if self.bias is not None:
            settings = f"settings bias {show(self.bias)}" if self.bias else "uniform settings"
        return f"{name} (shape {','.join(map(str, self.shape))}; {len(self.vertices)} vertices) with {settings}"


def joint(count: int, parties: int) -> list[tuple[int, ...]]:
    return list(product(range(count), repeat=parties))


def table(value: Any, path: str, shape: Shape) -> list[Any]:
    rows = array(value, path, shape[1] ** shape[0])
    return [entry for row in rows for entry in array(row, f"each row of {path}", shape[2] ** shape[0])]


def combine(vector: Vector, factor: Surd, other: Vector) -> Vector:
    """vector + factor·other."""
    return tuple(p if ZERO in (q, factor) else add(p, times(factor, q)) for p, q in zip(vector, other, strict=True))


def divided(vector: Vector, divisor: Surd) -> Vector:
    tick()
    return combine((ZERO,) * len(vector), inverse(divisor), vector)


def cut(rays: list[Ray], row: Vector, bit: int, dimension: int) -> list[Ray]:
    """The extreme rays after adding row·x ≥ 0: those kept, and one for each edge that crosses (lemma 3)."""
    values = [dot(row, vector) for vector, _ in rays]
    signs = list(map(sign, values))
    holders = [sum(1 << i for i, ray in enumerate(rays) if ray[1] >> j & 1) for j in range(bit.bit_length() - 1)]
    result = [(vector, tight if s else tight | bit) for (vector, tight), s in zip(rays, signs, strict=True) if s >= 0]
    outside = [(ray, value) for ray, value, s in zip(rays, values, signs, strict=True) if s < 0]
    for (inner, tight), value in ((ray, v) for ray, v, s in zip(rays, values, signs, strict=True) if s > 0):
        for (outer, other), deficit in outside:
            common = tight & other
            if common.bit_count() >= dimension - 2:
                tick()
                face = reduce(int.__and__, (h for j, h in enumerate(holders) if common >> j & 1), (1 << len(rays)) - 1)
                if face.bit_count() == 2:
                    crossing = combine(outer, times(times(deficit, MINUS_ONE), inverse(value)), inner)
                    first = next(p for p in crossing if p != ZERO)
                    result.append((divided(crossing, times(first, embed(sign(first)))), common | bit))
        tick()
        within(len(result) <= MAX_VERTICES, f"{MAX_VERTICES} vertices")
    return result


@lru_cache(maxsize=16)
def enumerate_vertices(
    shape: Shape, equalities: tuple[Linear, ...], inequalities: tuple[Linear, ...]
) -> frozenset[Vector]:
    """The vertices of the behaviours that satisfy the constraints, by the double description method (lemmas 1-3)."""
    inputs, outputs = shape[1] ** shape[0], shape[2] ** shape[0]
    cells = range(inputs * outputs)
    sums = [tuple(embed(i // outputs == z) for i in cells) for z in range(inputs)]
    lines = [tuple(embed(i == j) for i in cells) for j in cells]

    def homogeneous(constraints: Sequence[Linear]) -> list[Vector]:
        return [combine(divided(coefficients, MINUS_ONE), constant, sums[0]) for coefficients, constant in constraints]

    flat = homogeneous([*((row, ONE) for row in sums), *equalities])
    rays: list[Ray] = []
    dimension = 0
    for number, row in enumerate([*flat, *lines, *homogeneous(inequalities)], -len(flat)):
        bit = 1 << number if number >= 0 else 0
        pivot = next((line for line in lines if dot(row, line) != ZERO), None)
        if pivot is not None:
            down = divided(pivot, times(dot(row, pivot), MINUS_ONE))
            lines = [combine(line, dot(row, line), down) for line in lines if line is not pivot]
            rays = [(combine(vector, dot(row, vector), down), tight | bit) for vector, tight in rays]
            if bit:
                rays, dimension = [*rays, (divided(down, MINUS_ONE), bit - 1)], dimension + 1
        elif bit:
            rays = cut(rays, row, bit, dimension)
    return frozenset(divided(vector, dot(sums[0], vector)) for vector, _ in rays)


@lru_cache(maxsize=16)
def built_in_constraints(name: str, shape: Shape) -> tuple[tuple[Linear, ...], tuple[Linear, ...]]:
    """The non-signalling equalities, and the bounds on the CHSH variants 4p + 2q + r."""
    need(name == "ns" or shape == CHSH, f"model: the inequalities of {name} are defined for shape 2,2,2 only")
    cells = list(product(joint(shape[1], shape[0]), joint(shape[2], shape[0])))
    equalities, inequalities = [], []
    for party, x in product(range(shape[0]), range(1, shape[1])):
        tick()
        rest = [(z[:party] + z[party + 1 :], c[:party] + c[party + 1 :]) for z, c in cells]
        signs = [(z[party] == x) - (z[party] == 0) for z, _ in cells]
        for others in dict.fromkeys(rest):
            equalities.append((tuple(embed(s * (r == others)) for s, r in zip(signs, rest, strict=True)), ZERO))
    for p, q, r in joint(2, 3):
        if name in ("local", "tsirelson", f"tsirelson-one:{4 * p + 2 * q + r}"):
            row = tuple(embed((-1) ** (a + b + x * y + p * x + q * y + r)) for (x, y), (a, b) in cells)
            inequalities.append((row, (2, 0, 1) if name == "local" else (0, 2, 1)))
    return tuple(equalities), tuple(inequalities)


def deterministic(shape: Shape) -> Iterator[Vector]:
    parties, settings, outcomes = shape
    count = outcomes ** (settings * parties)
    within(count <= MAX_VERTICES and count * (settings * outcomes) ** parties <= 4 * 10**6, "size for a local model")
    for rules in product(joint(outcomes, settings), repeat=parties):
        tick()
        answers = [tuple(rule[x] for rule, x in zip(rules, z, strict=True)) for z in joint(settings, parties)]
        yield tuple(ONE if c == answer else ZERO for answer, c in product(answers, joint(outcomes, parties)))


def read_vertices(definition: Any, shape: Shape) -> frozenset[Vector]:
    if not isinstance(definition, dict):
        name = word(definition, "claim.model", BUILT_IN)
        if name == "local" or (name == "ns" and 1 in shape[:2]):
            return frozenset(deterministic(shape))
        within(name != "ns" or (shape[1] * shape[2]) ** shape[0] <= 36, "36 cells for the model ns")
        return enumerate_vertices(shape, *built_in_constraints(name, shape))
    if "vertices" in definition:
        path, vertices, outputs = "claim.model.vertices", set(), shape[2] ** shape[0]
        for item in array(record(definition, "claim.model", "vertices")["vertices"], path, 1, MAX_VERTICES):
            vertex = tuple(algebraic(entry, path) for entry in table(item, path, shape))
            sums = {dot(vertex[i : i + outputs], [ONE] * outputs) for i in range(0, len(vertex), outputs)}
            need(sums == {ONE} and min(map(sign, vertex)) >= 0, "model: a listed vertex is not a behaviour")
            vertices.add(vertex)
        return frozenset(vertices)
    record(definition, "claim.model", "base equalities inequalities")
    base = word(definition["base"], "claim.model.base", f"behaviours|{BUILT_IN}")
    systems = list(((), ()) if base == "behaviours" else built_in_constraints(base, shape))
    for i, (key, relation) in enumerate((("equalities", "equals"), ("inequalities", "at_most"))):
        for item in array(definition[key], path := f"claim.model.{key}", 0, 2000):
            entries = table(record(item, path, f"coefficients {relation}")["coefficients"], path, shape)
            systems[i] += ((tuple(embed(rational(e, path)) for e in entries), algebraic(item[relation], path)),)
    return enumerate_vertices(shape, *systems)


def biased(bias: Fraction, shape: Shape) -> list[tuple[Fraction, ...]]:
    """The vertices of the settings polytope: each party chooses setting 0 with probability 1/2 − bias or 1/2 + bias."""
    need(0 <= 2 * bias < 1 and (shape[1] == 2 or not bias), "model: a bias needs two settings and must lie in [0, 1/2)")
    corners = joint(2 if bias else 1, shape[0])
    chance = (Fraction(1, shape[1]) - bias, Fraction(1, shape[1]) + bias)
    return [
        tuple(
            Fraction(prod(chance[(s + x) % 2] for s, x in zip(corner, z, strict=True)))
            for z in joint(shape[1], shape[0])
        )
        for corner in corners
    ]


def fingerprint(definition: Any, shape: Shape) -> str:
    text = json.dumps([shape, definition], sort_keys=True, separators=(",", ":"))
    return f"sha256:{hashlib.sha256(text.encode()).hexdigest()}" if isinstance(definition, dict) else str(definition)


def read_model(claim: dict[str, Any]) -> Model:
    shape = CHSH
    if "shape" in claim:
        sizes = record(claim["shape"], "claim.shape", "parties settings outcomes")
        parties = whole(sizes["parties"], "claim.shape.parties", 1, 5)
        shape = parties, whole(sizes["settings"], "claim.shape", 1), whole(sizes["outcomes"], "claim.shape", 2)
        need((shape[1] * shape[2]) ** parties <= MAX_CELLS, f"model: the shape has over {MAX_CELLS} cells")
    need(("bias" in claim) != ("inputs" in claim), "syntax: the claim needs exactly one of bias and inputs")
    if "bias" in claim:
        bias = rational(claim["bias"], "claim.bias")
        settings = biased(bias, shape)
    else:
        bias, rows = None, array(claim["inputs"], "claim.inputs", 1, MAX_CELLS)
        rows = array(rows, "claim.inputs", 1, 256) if isinstance(rows[0], list) else [rows]
        settings = [distribution(array(row, "claim.inputs", shape[1] ** shape[0]), "claim.inputs") for row in rows]
    vertices = read_vertices(claim["model"], shape)
    need(vertices, "model: no behaviour satisfies the constraints")
    within(len(vertices) * len(settings) <= MAX_CONSTRAINTS, f"{MAX_CONSTRAINTS} constraints")
    return Model(fingerprint(claim["model"], shape), shape, vertices, bias, settings)


# ---- 6. Claims.

PEF_FIELDS, MODEL_OPTIONS = "beta model pef", "shape bias inputs"


@dataclass(frozen=True)
class Table:
    """A table whose stated bounds are all confirmed."""

    model: Model
    beta: Fraction
    factors: list[Fraction]
    powers: list[list[Fraction]]  # for each listed vertex and cell, a lower bound on σ^(1+β)
    lower: list[list[Fraction]]  # for each listed vertex and settings distribution, a lower bound on the constraint
    largest: Fraction  # an upper bound on every constraint

    def words(self) -> str:
        return f"a PEF with power {show(self.beta)} for {self.model.words()}"


@dataclass(frozen=True)
class Statement:
    words: str
    models: list[Model]
    assumptions: tuple[str, ...] = ("The trials of interest lie in this model.",)
    not_checked: tuple[str, ...] = ()
    numbers: dict[str, Fraction] = field(default_factory=dict)  # those that a policy can ask about


def confirm_table(claim: dict[str, Any], proof: Any) -> Table:
    """Confirm that the vertex list is the model's, and that each power and each constraint lies within its bounds."""
    proof = record(proof, "the proof of a table", "powers vertices constraints max_constraint")
    beta, model = rational(claim["beta"], "claim.beta"), read_model(claim)
    need(Fraction(1, 10**20) <= beta <= 1000, "claim: beta must lie between 1e-20 and 1000")
    factors = [rational(entry, "claim.pef") for entry in table(claim["pef"], "claim.pef", model.shape)]
    need(min(factors) >= 0, "claim: the table has a negative entry")

    powers = [
        record(item, "proof.powers", "base power") for item in array(proof["powers"], "proof.powers", 1, 4 * 10**6)
    ]
    bases = [algebraic(item["base"], "proof.powers") for item in powers]
    rows = [
        array(row, "each of proof.vertices", len(factors))
        for row in array(proof["vertices"], "proof.vertices", 0, MAX_VERTICES)
    ]
    used = {whole(i, "each entry of proof.vertices", 0, len(bases) - 1) for row in rows for i in row}
    listed = {tuple(bases[i] for i in row) for row in rows}
    need(listed >= model.vertices, "vertices: the list leaves out a vertex of the model")
    need(len(rows) == len(model.vertices), "vertices: the list has a repeat, or a point that is no vertex of the model")
    need(len(used) == len(bases), "vertices: a base in proof.powers belongs to no vertex")

    scaled, denominator = integers(factors)
    chances, other = integers([p for mu in model.settings for p in mu])
    inputs, outputs, denominator = len(model.settings[0]), model.shape[2] ** model.shape[0], denominator * other
    weights = [[f * chances[k + i // outputs] for i, f in enumerate(scaled)] for k in range(0, len(chances), inputs)]
    stated = [enclosure(item["power"], "proof.powers") for item in powers]
    bits = min(max(end.denominator for pair in stated for end in pair).bit_length(), MAX_PRECISION // 2) + 200
    ends = list(zip(*(power_bounds(base, 1 + beta, bits) for base in bases), strict=True))

    def encloses(bounds: tuple[Fraction, Fraction], weights: list[int], row: list[int], denominator: int) -> bool:
        """Whether the bounds hold for Σ weight·base^(1+β)/denominator: at the first precision, or else in full."""
        for side, (direction, bound) in enumerate(zip((1, -1), bounds, strict=True)):
            total = sum(weight * ends[side][i] for weight, i in zip(weights, row, strict=True))
            if direction * (total * bound.denominator - (bound.numerator * denominator << bits)) < 0:
                terms = [(weight, bases[i]) for weight, i in zip(weights, row, strict=True)]
                if direction * power_sum_sign(terms, 1 + beta, bound * denominator) < 0:
                    return False
        return True

    for i, bounds in enumerate(stated):
        need(encloses(bounds, [1], [i], 1), f"bounds: proof.powers[{i}] does not enclose its power")
    constraints = []
    for v, items in enumerate(array(proof["constraints"], "proof.constraints", len(rows))):
        constraints.append(
            [enclosure(item, "proof.constraints") for item in array(items, "each of proof.constraints", len(weights))]
        )
        for s, bounds in enumerate(constraints[v]):
            need(encloses(bounds, weights[s], rows[v], denominator), f"bounds: proof.constraints[{v}][{s}] is false")
    low, high = enclosure(proof["max_constraint"], "proof.max_constraint")
    lowers, uppers = zip(*(bounds for row in constraints for bounds in row), strict=True)
    need(
        low <= max(lowers) and max(uppers) <= high, "bounds: proof.max_constraint does not follow from the constraints"
    )
    floors = [max(bounds[0], Fraction(0)) for bounds in stated]
    return Table(
        model,
        beta,
        factors,
        [[floors[i] for i in row] for row in rows],
        [[b[0] for b in row] for row in constraints],
        high,
    )


def confirm_pef(claim: dict[str, Any], proof: Any) -> Table:
    """A table is a PEF if no pair of vertices has a constraint above 1 (convexity.md, theorem)."""
    result = confirm_table(claim, proof)
    need(result.largest <= 1, "validity: a constraint is not shown to be at most 1")
    return result


def pair(item: dict[str, Any], path: str, found: Table) -> tuple[int, int]:
    vertex = whole(item["vertex"], f"{path}.vertex", 0, len(found.powers) - 1)
    return vertex, whole(item["settings"], f"{path}.settings", 0, len(found.model.settings) - 1)


def read_counts(value: Any, found: Table) -> Logs:
    """The terms of log2 T. Counts where the model allows no trial contradict its assumption, so they are rejected."""
    counts = [whole(count, "each count") for count in table(value, "claim.counts", found.model.shape)]
    outputs = found.model.shape[2] ** found.model.shape[0]
    for i, count in enumerate(counts):
        possible = any(mu[i // outputs] for mu in found.model.settings) and any(
            v[i] != ZERO for v in found.model.vertices
        )
        need(possible or not count, "counts: the model gives an observed result probability 0")
    return [(count, factor) for count, factor in zip(counts, found.factors, strict=True) if count]


def check_pef(claim: Any, proof: Any) -> Statement:
    found = confirm_pef(record(claim, "claim", PEF_FIELDS, MODEL_OPTIONS), proof)
    return Statement(f"The table is {found.words()}.", [found.model])


def check_refutation(claim: Any, proof: Any) -> Statement:
    proof = record(proof, "proof", "witness", "powers vertices constraints max_constraint")
    witness = record(proof.pop("witness"), "proof.witness", "vertex settings")
    found = confirm_table(record(claim, "claim", PEF_FIELDS, MODEL_OPTIONS), proof)
    vertex, settings = pair(witness, "proof.witness", found)
    excess = found.lower[vertex][settings] - 1
    need(excess > 0, "witness: its constraint is not shown to exceed 1")
    return Statement(
        f"The table is NOT {found.words()}: a constraint exceeds 1 by at least {show(excess)}.", [found.model], ()
    )


def check_entropy(claim: Any, proof: Any) -> Statement:
    """Theorem 1 of Zhang, Knill and Bierhorst (proofs_notes/entropy.md)."""
    fields = "beta epsilon kappa max_trials target_bits stopped_early assumptions"
    if isinstance(claim, dict) and "segments" in claim:
        segments = array(
            record(claim, "claim", f"{fields} segments", "shape data_sha256")["segments"], "claim.segments", 1, 1000
        )
        segments = [claim | record(item, "each segment", "model pef counts", "bias inputs") for item in segments]
    else:
        segments = [record(claim, "claim", f"{fields} model pef counts", f"{MODEL_OPTIONS} data_sha256")]
    proof = record(proof, "proof", "validity log2_product score log2_estimate")
    for digest in array(claim.get("data_sha256", []), "claim.data_sha256", 0, 10**5):
        word(digest, "claim.data_sha256", "[0-9a-f]{64}")
    targeted = claim["target_bits"] is not None
    need(
        claim["stopped_early"] is False or (claim["stopped_early"] is True and targeted),
        "syntax: claim.stopped_early is wrong",
    )
    assumptions = ASSUMPTIONS + (SUCCESS_ASSUMPTION,) * targeted
    need(claim["assumptions"] == list(assumptions), "claim: the assumptions are not those of this kind")
    tables = list(map(confirm_pef, segments, array(proof["validity"], "proof.validity", len(segments))))
    logs = [
        term for segment, found in zip(segments, tables, strict=True) for term in read_counts(segment["counts"], found)
    ]
    beta, (parties, _, outcomes) = tables[0].beta, tables[0].model.shape
    epsilon, kappa = probability(claim["epsilon"], "claim.epsilon"), probability(claim["kappa"], "claim.kappa")
    trials, most = sum(count for count, _ in logs), whole(claim["max_trials"], "claim.max_trials", 1)
    need(trials <= most, "counts: there are more trials than max_trials")
    models = "; ".join(dict.fromkeys(found.model.words() for found in tables))
    run = f"{trials} trials (of at most {most}), scored with power {show(beta)} under {models},"
    statement = Statement(
        "",
        [found.model for found in tables],
        assumptions,
        ("that the counts come from any data",),
        {"epsilon": epsilon},
    )
    if any(factor == 0 for _, factor in logs):
        need(not targeted, "success: the product of the PEFs is 0")
        need(
            proof["log2_product"] is proof["score"] is proof["log2_estimate"] is None, "bounds: log2 of 0 must be null"
        )
        return replace(statement, words=f"{run} have a product of 0, and certify nothing.")
    score: Logs = [*logs, (1, epsilon), (1 + beta, kappa)]
    confirm_logs(logs, 1, proof["log2_product"], "proof.log2_product")
    confirm_logs(score, 1 / beta, proof["score"], "proof.score")
    confirm_logs([*logs, (1, epsilon)], -1 / beta, proof["log2_estimate"], "proof.log2_estimate")
    if not targeted:
        estimate = (
            f"log2 U <= {show(Fraction(proof['log2_estimate']['upper']), up=True)} at level epsilon = "
            f"{show(epsilon, up=True)}"
        )
        return replace(
            statement, words=f"{run} give a probability estimate with {estimate}. This is not a min-entropy bound."
        )
    bits = rational(claim["target_bits"], "claim.target_bits")
    need(bits > 0, "claim: the target must be positive")
    need(logs_sign(score, beta * bits) >= 0, "success: the product of the PEFs misses the target")
    need(
        logs_sign([(most * parties, outcomes), (1 + 1 / beta, kappa)], bits) >= 0,
        "success: max_trials outputs cannot hold the target",
    )
    entropy = (
        f"{show(bits)} bits of smooth min-entropy, given success, "
        f"at epsilon = {show(epsilon, up=True)} and kappa = {show(kappa, up=True)}"
    )
    return replace(
        statement,
        words=f"{run} certify {entropy}.",
        numbers={"epsilon": epsilon, "kappa": kappa, "target of min-entropy": bits},
    )


def check_optimality(claim: Any, proof: Any) -> Statement:
    """The PEF's rate from below, and every PEF's rate from above by a dual witness (proofs_notes/optimality.md)."""
    claim = record(claim, "claim", f"{PEF_FIELDS} distribution gain", f"{MODEL_OPTIONS} plan calibration")
    found = confirm_pef(claim, record(proof, "proof", "validity dual")["validity"])
    shape, beta = found.model.shape, found.beta
    for source in array(claim.get("calibration", []), "claim.calibration", 0, 10**5):
        for count in table(
            record(source, "claim.calibration", "counts", "sha256")["counts"], "claim.calibration", shape
        ):
            whole(count, "each count")
        word(source.get("sha256", "0" * 64), "claim.calibration", "[0-9a-f]{64}")
    nu = distribution(table(claim["distribution"], "claim.distribution", shape), "claim.distribution")
    dual = [
        record(item, "proof.dual", "vertex settings weight")
        for item in array(proof["dual"], "proof.dual", 1, 4 * MAX_CELLS)
    ]
    mixture = [Fraction(0)] * len(nu)
    for item, weight in zip(dual, distribution([item["weight"] for item in dual], "proof.dual"), strict=True):
        vertex, settings = pair(item, "proof.dual", found)
        for i, power in enumerate(found.powers[vertex]):
            tick()
            mixture[i] += weight * found.model.settings[settings][i // shape[2] ** shape[0]] * power
    seen = [(p, factor, q) for p, factor, q in zip(nu, found.factors, mixture, strict=True) if p]
    need(
        all(factor and q for _, factor, q in seen), "optimality: the PEF or the dual is 0 where the distribution is not"
    )
    lower, upper = enclosure(claim["gain"], "claim.gain")
    rate: Logs = [(p, factor) for p, factor, _ in seen]
    need(logs_sign(rate, beta * lower) >= 0, "optimality: the PEF does not reach gain.lower")
    need(
        logs_sign([(p, p / q) for p, _, q in seen], beta * upper) <= 0, "optimality: the dual does not prove gain.upper"
    )
    words = f"The table is {found.words()}. At the stated distribution it gains at least {show(lower)} bits a trial, "
    words += f"and no PEF of that power gains more than {show(upper, up=True)}."
    if "plan" in claim:
        plan = record(claim["plan"], "claim.plan", "target_bits epsilon kappa trials_needed")
        trials, bits = (
            whole(plan["trials_needed"], "claim.plan.trials_needed", 1),
            rational(plan["target_bits"], "claim.plan"),
        )
        errors: Logs = [
            (1, probability(plan["epsilon"], "claim.plan")),
            (1 + beta, probability(plan["kappa"], "claim.plan")),
        ]
        need(
            bits > 0 and logs_sign([(trials * p, f) for p, f in rate] + errors, beta * bits) >= 0,
            "optimality: the plan falls short",
        )
        words += (
            f" The expected score of {trials} such trials is at least {show(bits)} bits; this certifies no entropy."
        )
    return Statement(words, [found.model], not_checked=("that the distribution describes any device or data",))


def check_audit(claim: Any, proof: Any) -> Statement:
    """The mathematical part of an audit: the PEF, the extractor's need and the probability estimate."""
    scored = isinstance(claim, dict) and "counts" in claim
    fields = f"{PEF_FIELDS} threshold_bits reported" + " counts epsilon assumptions" * scored
    claim = record(claim, "claim", fields, f"{MODEL_OPTIONS} extractor round request_cid")
    found = confirm_pef(claim, record(proof, "proof", "validity" + " score" * scored)["validity"])
    whole(claim.get("round", 0), "claim.round")
    word(claim.get("request_cid", "b"), "claim.request_cid", "[a-z2-7]{1,200}")
    need(isinstance(claim["reported"], dict), "syntax: claim.reported must be an object")
    for name, status in claim["reported"].items():
        word(name, "each name in claim.reported", "[A-Za-z-]{1,40}")
        word(status, "each status in claim.reported", "pass|note|not-checked")
    for name, present in (("pef", True), ("threshold", "extractor" in claim), ("entropy", scored)):
        need((claim["reported"].get(name) == "pass") == present, f"audit: the status reported for {name} is not backed")
    threshold = rational(claim["threshold_bits"], "claim.threshold_bits")
    words = f"The mathematical part of an audit holds. The table is {found.words()}."
    if "extractor" in claim:
        extractor = record(claim["extractor"], "claim.extractor", "bits error")
        k, error = (
            whole(extractor["bits"], "claim.extractor.bits", 1),
            probability(extractor["error"], "claim.extractor"),
        )
        need(
            logs_sign([(4, k), (-4, error)], threshold - k - 6) <= 0,
            "audit: the threshold is below the extractor's need",
        )
        words += (
            f" A threshold of {show(threshold)} bits meets the need for extracting {k} at error {show(error, up=True)}."
        )
    unchecked = (
        "the round's number, identifiers, links, signatures and hashes, which the issuer only reports",
        "that the counts and parameters are the round's",
        "the seed and the extractor's output",
    )
    if not scored:
        return Statement(f"{words} Nothing is claimed about entropy.", [found.model], not_checked=unchecked)
    need(claim["assumptions"] == list(ASSUMPTIONS), "claim: the assumptions are not those of this kind")
    logs: Logs = [*read_counts(claim["counts"], found), (1, epsilon := probability(claim["epsilon"], "claim.epsilon"))]
    need(
        all(base for _, base in logs) and logs_sign(logs, found.beta * threshold) > 0,
        "audit: the score misses the threshold",
    )
    confirm_logs(logs, 1 / found.beta, proof["score"], "proof.score")
    words += (
        f" The counts give a probability estimate U < 2^-({show(threshold)}) at level epsilon = "
        f"{show(epsilon, up=True)}."
    )
    return Statement(
        f"{words} This is not a min-entropy bound.", [found.model], ASSUMPTIONS, unchecked, {"epsilon": epsilon}
    )


KINDS = {
    "pef": check_pef,
    "refutation": check_refutation,
    "entropy": check_entropy,
    "optimality": check_optimality,
    "audit": check_audit,
}


# ---- 7. Policy. A true certificate passes only if it implies what the auditor requires.


@dataclass(frozen=True)
class Policy:
    model: str | None = None
    shape: Shape = CHSH
    bias: Fraction | None = None
    min_bits: Fraction | None = None
    max_epsilon: Fraction | None = None
    max_kappa: Fraction | None = None
    inputs: Sequence[tuple[Fraction, ...]] | None = None


def contains(outer: str, inner: str) -> bool:
    """local ⊂ tsirelson ⊂ tsirelson-one:K ⊂ ns. An author's own model is comparable with itself alone."""
    if outer.startswith("sha256:") or inner.startswith("sha256:"):
        return outer == inner
    return outer in (inner, "ns") or inner == "local" or (inner == "tsirelson" and outer != "local")


def enforce(policy: Policy, statement: Statement, refutation: bool) -> None:
    """Validity passes from a model to those inside it, and a refutation to those around it."""
    for model in statement.models:
        if policy.model is not None:
            same_shape = model.shape == policy.shape or policy.model.startswith("sha256:")
            nested = contains(policy.model, model.name) if refutation else contains(model.name, policy.model)
            need(same_shape and nested, f"policy: a claim about {model.words()} does not settle {policy.model}")
        # A model that is required without settings is required under uniform ones.
        bias = Fraction(0) if policy.bias is None and policy.model and not refutation else policy.bias
        if policy.inputs is None and bias is not None and model.bias is not None:
            covered = model.bias <= bias if refutation else model.bias >= bias
        else:
            required = set(policy.inputs or ([] if bias is None else biased(bias, model.shape)))
            covered = not required or (
                set(model.settings) <= required if refutation else required <= set(model.settings)
            )
        need(covered, f"policy: a claim about {model.words()} does not settle the required bias or inputs")
    limits = {"target of min-entropy": policy.min_bits, "epsilon": policy.max_epsilon, "kappa": policy.max_kappa}
    for name, limit in limits.items():
        if limit is not None:
            need(name in statement.numbers, f"policy: the certificate states no {name}")
            value = statement.numbers[name]
            met = value <= limit if name in ("epsilon", "kappa") else value >= limit
            need(met, f"policy: the {name} is {show(value)}, and the requirement is {show(limit)}")


# ---- 8. Running.


@dataclass(frozen=True)
class Outcome:
    """`claim` is the statement that was checked, in words. `reason` names the step at which a check stopped."""

    verdict: str
    kind: str | None = None
    claim: str | None = None
    reason: str | None = None
    assumptions: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def lines(self) -> list[str]:
        notes = [f"  assumes: {text}" for text in self.assumptions] + [
            f"  not checked: {text}" for text in self.not_checked
        ]
        return [f"{self.verdict}: {self.reason or self.claim}", *notes]


def check(data: bytes, policy: Policy = Policy(), seconds: int | None = None) -> Outcome:
    """Check a certificate's bytes. Raises ValueError if they are too many or not JSON."""
    if len(data) > MAX_BYTES or data.count(b"[") + data.count(b"{") > 2 * 10**6 or data.count(b",") > 8 * 10**6:
        raise ValueError("the file is past the limit of 64 MiB, 2 million lists and objects, or 8 million values")
    token = DEADLINE.set(monotonic_ns() + (20 + len(data) // 10_000 if seconds is None else seconds) * 10**9)
    try:
        try:
            document = json.loads(data, object_pairs_hook=unique_keys, parse_float=no_float, parse_constant=no_float)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"the file is not JSON within the limits ({error})") from None
        name = document.get("format") if isinstance(document, dict) else None
        need(isinstance(name, str), "format: this is not a certificate, as it names no format")
        need(name == FORMAT, f"format: {str(name)[:40]!a} is unknown; this checker reads {FORMAT}")
        kind = word(record(document, "the certificate", "format kind claim proof")["kind"], "kind", "|".join(KINDS))
        statement = KINDS[kind](document["claim"], document["proof"])
        enforce(policy, statement, kind == "refutation")
    except (Rejected, Undecided) as error:
        return Outcome("rejected" if isinstance(error, Rejected) else "undecided", reason=str(error))
    finally:
        DEADLINE.reset(token)
    verdict = "refuted" if kind == "refutation" else "proved"
    return Outcome(verdict, kind, statement.words, None, statement.assumptions, statement.not_checked)


def number(text: str) -> Fraction:
    """A flag's value, like 0.001, 1/3, 1e-6, 2^-64 or 0.8*2^-64."""
    match = re.fullmatch(r"(?:([^*^]+)(?:\*(?=.)|$))?(?:(2|10)(?:\^|\*\*)(-?[0-9]{1,4}))?", text)
    if not text or not match or not NUMBER.fullmatch(match[1] or "1"):
        raise ValueError(text)
    return Fraction(match[1] or 1) * Fraction(match[2] or 1) ** int(match[3] or 0)


def distributions(text: str) -> list[tuple[Fraction, ...]]:
    return [tuple(map(number, row.split(","))) for row in text.split(";")]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__ and __doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", metavar="CERT")
    parser.add_argument("--model", help="require this built-in model, or an author's model by its sha256:HEX")
    parser.add_argument("--shape", type=lambda text: tuple(map(int, text.split(","))), default=CHSH, help="of --model")
    settings = parser.add_mutually_exclusive_group()
    settings.add_argument("--bias", type=number, help="require this bias or a larger one")
    settings.add_argument("--inputs", type=distributions, help="require these settings distributions: P,P,...;P,P,...")
    for flag in ("--min-bits", "--max-epsilon", "--max-kappa"):
        parser.add_argument(flag, type=number, help="require this of the claim")
    parser.add_argument("--time-limit", type=int, metavar="SECONDS", help="for each file")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each file")
    options = parser.parse_args(arguments)
    if options.model is not None and not MODEL_NAME.fullmatch(options.model):
        parser.error("--model takes local, ns, tsirelson, tsirelson-one:K or sha256:HEX")
    policy = Policy(**{name: getattr(options, name) for name in asdict(Policy())})
    statuses = set()
    for path in options.files:
        try:
            with open(path, "rb") as file:
                outcome = check(file.read(MAX_BYTES + 1), policy, options.time_limit)
        except (OSError, ValueError) as error:
            print(f"error: {path!a}: {error}", file=sys.stderr)
            statuses.add(2)
            continue
        text = "\n".join(outcome.lines()) + f"\n  file: {path!a}"
        print(json.dumps({"file": path, **asdict(outcome)}) if options.json else text)
        statuses.add({"proved": 0, "undecided": 3}.get(outcome.verdict, 1))
    return min(statuses - {0}, default=0)


if __name__ == "__main__":
    sys.exit(main())
