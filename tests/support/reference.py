"""Reference data, and an evaluation of constraints by mpmath that shares no code with the provers."""

import json
from fractions import Fraction
from itertools import product
from pathlib import Path

import mpmath

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
INPUTS = ROOT / "tests" / "inputs"
SHARED = ROOT.parent / "shared"
PUBLISHED = SHARED / "published" / "curby"

# NIST, as documented in CURBy's analysis software.
PHOTON_COUNTS = [
    [3587826, 64304, 66849, 2000],
    [3642347, 6879, 47090, 22013],
    [3644178, 44673, 7733, 21698],
    [3681573, 9913, 10585, 18796],
]
PHOTON_PEF = json.loads((EXAMPLES / "photons-pef.json").read_text())["pef"]
# Pironio et al., Nature 464, 1021 (2010), Table 1.
ION_COUNTS = [[293, 94, 70, 295], [298, 70, 74, 309], [283, 69, 64, 291], [68, 340, 309, 89]]
WERNER = [[4, 1, 1, 4]] * 3 + [[1, 4, 4, 1]]
PR_BOX = [["1/2", 0, 0, "1/2"]] * 3 + [[0, "1/2", "1/2", 0]]
ONES = [[1] * 4] * 4
CELLS = list(product((0, 1), repeat=4))

mp = mpmath.MPContext()
mp.prec = 600


def real(value):
    if hasattr(value, "sqrt2"):
        return real(value.rational) + real(value.sqrt2) * mp.sqrt(2)
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def closed_form_vertices(name, root):
    """The vertices as tuples, from their textbook description. `root` is √2 in the arithmetic wanted."""
    half = (root * root) / 4 if hasattr(root, "sqrt2") else mp.mpf(1) / 2
    strategies = [tuple(int((a, b) == (s[x], s[2 + y])) for x, y, a, b in CELLS) for s in CELLS]
    vertices = list(strategies)
    for variant, (p, q, r) in enumerate(product((0, 1), repeat=3) if name != "local" else ()):
        wins = [int((a + b + x * y + p * x + q * y + r) % 2 == 0) for x, y, a, b in CELLS]
        if name in ("tsirelson", f"tsirelson-one:{variant}"):
            neighbours = [d for d in strategies if sum(w * e for w, e in zip(wins, d, strict=True)) == 3]
            vertices += [
                tuple((root - 1) * half * w + (2 - root) * e for w, e in zip(wins, d, strict=True)) for d in neighbours
            ]
        else:
            vertices.append(tuple(half * w for w in wins))
    return vertices


def corners(bias):
    ends = (Fraction(1, 2) - Fraction(bias), Fraction(1, 2) + Fraction(bias))
    return [(u * v, u * (1 - v), (1 - u) * v, (1 - u) * (1 - v)) for u, v in set(product(ends, ends))]


def largest_constraint(table, beta, name, settings):
    factors, exponent = [real(entry) for row in table for entry in row], 1 + real(beta)
    vertices = closed_form_vertices(name, mp.sqrt(2))
    powers = {p: mp.power(p, exponent) for p in {p for vertex in vertices for p in vertex}}
    weights = [[factor * real(mu[i // 4]) for i, factor in enumerate(factors)] for mu in settings]
    return max(mp.fdot(row, [powers[p] for p in vertex]) for vertex in vertices for row in weights)


def agrees(enclosure, text):
    """Whether an enclosure lies within one unit in the last place of a printed reference value."""
    digits, _, exponent = text.partition("e")
    unit = Fraction(10) ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return Fraction(text) - unit <= enclosure.lower <= enclosure.upper <= Fraction(text) + unit
