"""The quantum checker's parts, against mpmath. These tests take no fixtures, for scripts/mutants.py."""

import random
from fractions import Fraction
from functools import reduce
from itertools import product

import pytest

from certificates import checker, quantum_checker
from tests.support.documents import sound
from tests.support.reference import mp, real

ONE = 2**128


def test_powers_are_bounded_on_the_right_side_and_closely():
    generator = random.Random(1)
    cases = [(1, 1), (2, 1), (1, 2), (255, 256), (2**70 + 1, 2**70), (3**200, 7), (7, 3**20), (257, 256)]
    cases += [
        (generator.getrandbits(90) + 1, generator.getrandbits(generator.choice([70, 100])) + 1) for _ in range(25)
    ]
    for beta in (Fraction(1), Fraction(2, 7), Fraction(1, 10**20)):
        powers, share = quantum_checker.Powers(beta), real(beta) * 2**-64
        for numerator, denominator in cases:
            true = real(Fraction(numerator, denominator)) ** real(beta) * ONE
            rounding = 40 * max(true / ONE, 1)
            assert true <= powers.above(numerator, denominator) <= true * (1 + share) + rounding
            assert true * (1 - share) - rounding * max(true / ONE, 1) <= powers.below(numerator, denominator) <= true
    assert [quantum_checker.divided_up(n, 3) for n in (-1, 0, 1, 3, 4)] == [0, 0, 1, 1, 2]


def test_definiteness():
    generator, seen = random.Random(2), set()
    for size in [1, 2, 3, 4, 8] * 12:
        rows = [[generator.randint(-3, 3) for _ in range(size)] for _ in range(size)]
        shift = generator.choice([-1, 0, 0, 1])
        matrix = mp.matrix(rows) * mp.matrix(rows).T + shift * mp.eye(size)
        expected = all(mp.det(matrix[:k, :k] + mp.eye(k) * mp.mpf(2) ** -300) > 0.5 for k in range(1, size + 1))
        upper = [[int(matrix[i, j]) for j in range(i, size)] for i in range(size)]
        assert quantum_checker.is_positive_definite(upper) == expected
        seen.add(expected)
    assert seen == {True, False} and not quantum_checker.is_positive_definite([[1, 1], [1]])


STATES = {
    2: {
        "eigenvalues": ["3", "1/7", "0.5", "1e-9"],
        "mirrors": [["1", "2", "-3", "5"], ["0", "7", "1", "1"], ["4", "0", "1", "-9"]],
    },
    3: {"eigenvalues": list("31415926"), "mirrors": [list("27182818"), list("01414213")]},
}


def matrices(fields, angles):
    """A function for the powers of S, and the unit vector of each cell, as the specification defines them."""
    frame = mp.eye(len(fields["eigenvalues"]))
    for mirror in fields["mirrors"]:
        h = mp.matrix(list(map(int, mirror)))
        frame = frame * (mp.eye(len(h)) - 2 * h * h.T / (h.T * h)[0])
    own = [[[(1, 0), (0, 1)], [(1 - real(t), real(t)), (-real(t), 1 - real(t))]] for t in angles]
    choices, vectors = list(product((0, 1), repeat=len(angles))), []
    for z, c in product(choices, choices):
        parts = [party[x][a] for party, x, a in zip(own, z, c, strict=True)]
        vector = mp.matrix(reduce(lambda left, right: [p * q for p in left for q in right], parts))
        vectors.append(vector / mp.norm(vector))
    return lambda exponent: frame * mp.diag([real(s) ** exponent for s in fields["eigenvalues"]]) * frame.T, vectors


def cases():
    for name, angles in (("qef-uneven", ("1/4", "7/8")), ("qef-trio", ("3/8", "1", "1/2"))):
        found = quantum_checker.read_table(sound(name)["claim"])
        yield found, tuple(map(Fraction, angles)), STATES[len(angles)]


def weights_of(found):
    size = found.model.shape.columns
    return [found.model.settings[0][cell // size] * factor for cell, factor in enumerate(found.factors)]


def test_the_bound_at_a_corner_is_the_largest_eigenvalue():
    for found, angles, fields in cases():
        (of_s, vectors), beta, weights = matrices(fields, angles), real(found.beta), weights_of(found)
        s, side = of_s(1), of_s(-beta / 2)
        gradient = sum(
            (real(w) * (v.T * s * v)[0] ** beta * v * v.T for w, v in zip(weights, vectors, strict=True)), 0 * s
        )
        bound = max(mp.eigsy(side * gradient * side, eigvals_only=True)) * ONE
        state, powers = quantum_checker.read_state(fields, len(s)), quantum_checker.Powers(found.beta)
        scaled = [weight * ONE // 1 for weight in weights]
        quantum_checker.require_corner_bounded(angles, state, int(bound * (1 + beta * 2**-62)), scaled, powers)
        for ceiling in (int(bound), 0, -ONE):
            with pytest.raises(checker.Rejected, match="validity"):
                quantum_checker.require_corner_bounded(angles, state, ceiling, scaled, powers)


def test_the_cut_entries_are_paid_for_on_the_diagonal():
    """With no weights, the matrix is the ceiling alone, in units of the last place."""
    state = quantum_checker.read_state({"eigenvalues": ["1"] * 4, "mirrors": []}, 4)
    arguments = [0] * 16, quantum_checker.Powers(Fraction(1))
    quantum_checker.require_corner_bounded((Fraction(0),) * 2, state, 6, *arguments)
    with pytest.raises(checker.Rejected):
        quantum_checker.require_corner_bounded((Fraction(0),) * 2, state, 4, *arguments)


def test_a_strategy_gives_its_constraint_from_below():
    for found, angles, fields in cases():
        (of_s, vectors), alpha, size = matrices(fields, angles), 1 + real(found.beta), found.model.shape.columns
        item = {"settings": 0, "angles": list(map(str, angles)), "state": fields}
        s, trace = of_s(1), sum(real(value) ** alpha for value in fields["eigenvalues"])
        for cell, lower in enumerate(quantum_checker.constraint_row(item, found, 100)):
            true = (
                real(found.model.settings[0][cell // size]) * (vectors[cell].T * s * vectors[cell])[0] ** alpha / trace
            )
            assert true - mp.mpf(2) ** -94 < real(lower) <= true


def true_loss(found, axis, low, high):
    """Lemma 4, pair by pair."""
    parties, beta, weights = found.model.shape.parties, real(found.beta), list(map(real, weights_of(found)))
    q = mp.sin(mp.atan2(real(high), 1 - real(high)) - mp.atan2(real(low), 1 - real(low))) ** 2
    eta, choices, total = q / (2 * (2 - q)), list(product((0, 1), repeat=parties)), 0
    at = dict(zip(product(choices, choices), weights, strict=True))
    for z in (z for z in choices if z[axis]):
        pairs = [[at[z, (*c[:axis], a, *c[axis + 1 :])] for a in (0, 1)] for c in choices]
        total += max((1 + beta) * max(pair) - eta**beta * min(pair) for pair in pairs)
    return 2**beta * eta * total


def test_the_ceilings_are_one_less_the_largest_loss():
    for found, angles, _ in cases():
        parties = len(angles)
        leaves = quantum_checker.require_cover_whole(f"0.{parties - 1}0...", parties)
        half, rest = Fraction(1, 2), ((0, 1),) * (parties - 2)
        assert leaves == [
            ((0, half), *rest, (0, 1)),
            ((half, 0.75), *rest, (0, half)),
            ((0.75, 1), *rest, (0, half)),
            ((half, 1), *rest, (half, 1)),
        ]
        assert quantum_checker.weights_of(found, found.model.settings[0]) == weights_of(found)
        ceilings = quantum_checker.ceilings(leaves, weights_of(found), found)
        assert list(ceilings) == list(dict.fromkeys(corner for box in leaves for corner in product(*box)))
        losses = {box: sum(true_loss(found, axis, *ends) for axis, ends in enumerate(box)) for box in leaves}
        for corner, ceiling in ceilings.items():
            true = (1 - max(loss for box, loss in losses.items() if corner in product(*box))) * ONE
            assert true - 20 < ceiling <= true
