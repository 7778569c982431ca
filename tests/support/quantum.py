"""Small results about the quantum model, and the definition of a QEF evaluated directly with complex matrices."""

from fractions import Fraction
from functools import reduce
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np

from certificates import audit
from exact import Model, Pef, certify, certify_segments, design, verify
from tests.support import rounds


def chsh_table(high, low):
    """`high` where a ⊕ b = xy, and `low` elsewhere."""
    return [[high, low, low, high]] * 3 + [[low, high, high, low]]


def mermin_table(high, low):
    signs = {0: 0, 3: 1, 5: 1, 6: 1}
    return [[(high if c.bit_count() % 2 == signs[z] else low) if z in signs else 1 for c in range(8)] for z in range(8)]


QUANTUM, TRIO = Model.quantum(), Model.quantum(shape="3,2,2")
LOOSE = Pef(chsh_table("1.015", "0.92"), "0.01")
"""A QEF with much room, so that its cover is small. It gains about 0.08 bits a trial at Tsirelson's bound."""
UNEVEN = Pef(
    [["1.1", "0.5", "0.6", "1.05"], ["1.02", "0.7", "0.4", "1.1"], [1, "0.6", 0, "1.2"], ["0.3", 1, "1.1", "0.5"]],
    "1/3",
)
COUNTS = chsh_table(42_670, 7330)
_TWO_DISTRIBUTIONS = [["0.1", "0.2", "0.3", "0.4"], [0, 0, 0, 1]]


def _audit(skip):
    """A few trials, a large power and large errors keep it small."""
    generator = np.random.default_rng(1)
    x, y, a = generator.integers(0, 2, (3, 30_000))
    b = a ^ (x & y) ^ (generator.random(len(x)) > 0.853)
    data = rounds.encoded([np.stack([x + 1, y + 1, a, b], axis=1).astype(np.uint8)])
    changes = {"errorSmoothness": 0.5, "errorExtractor": 0.5, "nBitsOut": 4, "nBitsThreshold": 30, "epsilonBias": 0}
    document = rounds.parameters(**changes, pefs=chsh_table(1.015, 0.92), beta=0.01, isQuantum=True)
    with TemporaryDirectory() as folder:
        return audit(rounds.make_round(folder, data, document), trust_chain=rounds.chain_cid(), skip=skip)


RESULTS = {
    "qef": lambda: verify(LOOSE, QUANTUM),
    "qef-of-ones": lambda: verify(Pef([[1] * 4] * 4, 1), Model.quantum(bias="0.1")),
    "qef-uneven": lambda: verify(UNEVEN.scaled("0.9"), Model.quantum(inputs=_TWO_DISTRIBUTIONS)),
    "qef-trio": lambda: verify(Pef(mermin_table("1.02", "0.7"), "0.1"), TRIO),
    "qef-refutation": lambda: verify(Pef(chsh_table("1.026", "0.922"), "0.01"), QUANTUM, tolerance="0.1"),
    "qef-tiny-refutation": lambda: verify(Pef([[1] * 4] * 3 + [[1, 1 + Fraction(1, 10**200), 1, 1]], "0.5"), QUANTUM),
    "qef-biased-refutation": lambda: verify(UNEVEN, Model.quantum(inputs=_TWO_DISTRIBUTIONS), tolerance="0.1"),
    "qef-entropy": lambda: certify(LOOSE, QUANTUM, COUNTS, epsilon="2^-20", kappa="0.3", bits=512),
    "qef-segments": lambda: certify_segments(
        [(LOOSE, QUANTUM, COUNTS), (Pef([[1] * 4] * 4, "0.01"), Model.quantum(bias="0.1"), [[9] * 4] * 4)],
        epsilon="2^-20",
        bits=64,
        max_trials=10**6,
    ),
    "qef-classical-entropy": lambda: certify(
        LOOSE, QUANTUM, COUNTS, epsilon="2^-20", kappa="0.3", bits=512, side_information="classical"
    ),
    "qef-product": lambda: certify(LOOSE, QUANTUM, COUNTS, epsilon="2^-20"),
    "qef-zero": lambda: certify(Pef([[0, 1, 1, 1]] * 4, 1), QUANTUM, [[1] * 4] * 4, epsilon="0.5"),
    "qef-optimality": lambda: design([[3, 1, 1, 3]] * 4, QUANTUM, beta="0.5"),
    "qef-audit": lambda: _audit(()),
    "qef-audit-table": lambda: _audit(("threshold", "entropy")),
}


def power(matrix, exponent):
    """Of a positive semidefinite matrix, on its support."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-14 * values.max()
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].conj().T


def renyi(rho, sigma, beta):
    side = power(sigma, -beta / (2 + 2 * beta))
    return (np.maximum(np.linalg.eigvalsh(side @ rho @ side), 0) ** (1 + beta)).sum()


def gaussian(generator, *shape):
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def random_povms(generator, size, sharp):
    """For each of one party's settings, the operators of its two outcomes."""
    povms = []
    for _ in range(2):
        basis = np.linalg.qr(gaussian(generator, size, size)).Q
        values = generator.permutation(np.arange(size) % 2) if sharp else generator.random(size)
        first = (basis * values) @ basis.conj().T
        povms.append((first, np.eye(size) - first))
    return povms


def effects(povms):
    """The joint operator of each cell, in the order of a table."""
    choices = list(product((0, 1), repeat=len(povms)))
    return [
        reduce(np.kron, [own[x][a] for own, x, a in zip(povms, z, c, strict=True)]) for z in choices for c in choices
    ]


def qubit_povms(angles):
    """At the angles t of a certificate."""
    bases = [(np.eye(2), np.array([[1 - t, t], [-t, 1 - t]]) / np.hypot(1 - t, t)) for t in map(float, angles)]
    return [[[np.outer(v, v) for v in basis] for basis in own] for own in bases]


def adversary_states(amplitudes, povms):
    """`amplitudes` has a row for each basis state of the devices, and a column for each of the adversary's."""
    amplitudes = amplitudes / np.linalg.norm(amplitudes)
    return [(amplitudes.conj().T @ effect @ amplitudes).T for effect in effects(povms)]


def unreduced_constraint(pef, mu, amplitudes, povms):
    """Σ μ·F·R(ρ(c|z) | ρ_E)."""
    states = adversary_states(amplitudes, povms)
    weights = (np.array(pef.table, float) * np.array(mu, float)[:, None]).ravel()
    marginal = sum(states[: len(mu)])
    return sum(weight * renyi(rho, marginal, float(pef.beta)) for weight, rho in zip(weights, states, strict=True))
