"""Each step of proofs_notes/generation.md against its definition, on cases in which every seed is enumerated."""

import hashlib
from fractions import Fraction
from functools import cache, reduce
from itertools import product
from math import comb, log2

import numpy as np
import pytest
from flint import fmpz
from hypothesis import given
from hypothesis import strategies as st

from certificates import checker, receipt_checker
from exact import Model, Pef, Shape, design, family
from exact.extractors.polynomial import hashed, polynomial
from exact.extractors.toeplitz import toeplitz
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.proofs.prices import MERSENNE_EXPONENTS, Rule
from tests.support.reference import PHOTON_COUNTS, PHOTON_PEF, mp, real

BETAS = (0.05, 0.5, 1)


def packed(value, length):
    return (value << -length % 8).to_bytes(-(-length // 8), "big")


def power(matrices, exponent):
    values, vectors = np.linalg.eigh(matrices)
    values = np.where(values > 1e-14, np.abs(values), np.inf if exponent < 0 else 0) ** exponent
    return (vectors * values[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def norms(matrices, exponent):
    """‖·‖_p^p of each Hermitian matrix."""
    return (np.abs(np.linalg.eigvalsh(matrices)) ** exponent).sum(axis=-1)


def states(count, size, seed):
    """Unnormalised states of rank 1 that do not commute, with uneven weights that sum to 1."""
    generator = np.random.default_rng(seed)
    vectors = generator.normal(size=(count, size, 2)) @ [1, 1j] * generator.random((count, 1)) ** (seed % 3)
    matrices = vectors[:, :, None] * vectors[:, None, :].conj()
    return matrices / np.trace(matrices.sum(axis=0)).real


def seed_chances(length, bias):
    """A weak source whose next bit leans toward the parity of the earlier ones."""
    chances = np.ones(1)
    for _ in range(length):
        lean = np.where(np.bitwise_count(np.arange(len(chances))) % 2, -bias, bias)
        chances = (chances[:, None] * np.stack([0.5 + lean, 0.5 - lean], axis=1)).ravel()
    return chances


@cache
def all_polynomials(inputs, field):
    """The hash of each input, for each value of the seed."""
    return np.array(
        [[polynomial(packed(x, inputs), inputs, g, field) for x in range(2**inputs)] for g in range(2**field)]
    )


@cache
def all_toeplitz(inputs, outputs):
    length, table = inputs + outputs - 1, []
    for seed in range(2**length):
        row = np.zeros(1, int)
        for place in range(inputs):
            unit = toeplitz(packed(1 << place, inputs), inputs, packed(seed, length), outputs)[0] >> 8 - outputs
            row = np.concatenate([row, row ^ unit])
        table.append(row)
    return np.array(table)


def grouped(matrices, values, count):
    """For each row of hash values, the sum of the matrices at each value."""
    return np.tensordot((values[:, None, :] == np.arange(count)[:, None]).astype(float), matrices, 1)


def collision_bound(inputs, field, bias):
    return -(-inputs // (field - 1)) * (0.5 + bias) ** field


@pytest.mark.parametrize("bias", [0, 0.1])
@pytest.mark.parametrize(("inputs", "field"), [(5, 3), (6, 3), (7, 5)])
def test_two_inputs_collide_no_more_often_than_there_are_words(inputs, field, bias):
    values = all_polynomials(inputs, field)
    chances = np.tensordot(seed_chances(field, bias), values[:, :, None] == values[:, None, :], 1)
    largest = (chances - np.eye(2**inputs)).max()
    assert values.max() < 2**field - 1 and largest <= collision_bound(inputs, field, bias) + 1e-12
    assert bias or largest == collision_bound(inputs, field, 0)


@pytest.mark.parametrize(("beta", "size", "seed"), list(product(BETAS, (1, 3), range(3))))
def test_lemma_1(beta, size, seed):
    x, alpha = states(64, size, seed), 1 + beta
    assert norms(x, alpha).sum() <= norms(x.sum(axis=0), alpha)
    for bias in (0, 0.1):
        mean = seed_chances(5, bias) @ norms(grouped(x, all_polynomials(6, 5), 32), alpha).sum(axis=1)
        assert (
            norms(x, alpha).sum()
            < mean
            <= norms(x, alpha).sum() + collision_bound(6, 5, bias) ** beta * norms(x.sum(axis=0), alpha)
        )


@pytest.mark.parametrize(("beta", "size", "outputs"), list(product(BETAS, (1, 3), (1, 3))))
def test_lemma_2(beta, size, outputs):
    y, alpha, length = states(16, size, outputs), 1 + beta, 4 + outputs - 1
    differences = grouped(y, all_toeplitz(4, outputs), 2**outputs) - y.sum(axis=0) / 2**outputs
    for bias in (0, 0.2):
        mean = seed_chances(length, bias) @ norms(differences, alpha).sum(axis=1)
        assert mean <= 2 ** (1 - beta) * (1 + 2 * bias) ** (beta * length) * norms(y, alpha).sum()
        assert bias or beta < 1 or np.isclose(mean, (1 - 2**-outputs) * norms(y, 2).sum())


def tiny_run(size, seed):
    """Up to 11 coins, of which the adversary's system tells a little. The receipt is the length and the parity.

    The run stops after 10 coins if the last two are equal. Each receipt comes with its length and its states.
    """
    generator = np.random.default_rng(seed)
    turns = [np.linalg.qr(generator.normal(size=(size, size, 2)) @ [1, 1j])[0] for _ in range(11)]
    hints = np.linspace(0.42, 0.58, size)
    rho = np.eye(size)[None] / size
    for trial, turn in enumerate(turns):
        kraus = np.array([turn * np.sqrt(hints), turn * np.sqrt(1 - hints)])
        if trial == 10:
            stops = (np.arange(1024) ^ np.arange(1024) >> 1) & 1 == 0
            parts, rho = [(10, rho * stops[:, None, None])], rho * ~stops[:, None, None]
        rho = (kraus @ rho[:, None] @ kraus.conj().swapaxes(-1, -2)).reshape(-1, size, size)
    for length, part in [*parts, (11, rho)]:
        for parity in (0, 1):
            yield length, part * (np.bitwise_count(np.arange(len(part))) % 2 == parity)[:, None, None]


@pytest.mark.parametrize(("size", "field", "bias"), list(product((1, 2), (None, 7), (0, 0.02))))
def test_the_whole_bound_with_a_length_that_depends_on_the_outcomes(size, field, bias):
    receipts, leak = list(tiny_run(size, seed=size)), 2
    sigma = sum(part.sum(axis=0) for _, part in receipts)
    distance, bounds = 0, dict.fromkeys(BETAS, 0)
    for length, part in receipts:
        bits, width = 12 - length, field or length
        firsts = grouped(part, all_polynomials(length, field), 2**field) if field else part[None]
        hashes = (all_toeplitz(width, bits)[:, None, :] == np.arange(2**bits)[:, None]).astype(float)
        real_outputs = np.einsum("syv,gvij->gsyij", hashes, firsts, optimize=True)
        gaps = norms(real_outputs - part.sum(axis=0) / 2**bits, 1).sum(axis=2)
        distance += seed_chances((field or 0) + width + bits - 1, bias) @ gaps.ravel() / 2
        gamma = collision_bound(length, field, bias) if field else 0
        for beta in BETAS:
            side = power(sigma, -beta / (2 + 2 * beta))
            x, factor = side @ part @ side, 2 ** (beta * (bits + leak + log2(1 + 2 * bias) * (width + bits - 1)))
            bounds[beta] += factor * (norms(x, 1 + beta).sum() + gamma**beta * norms(x.sum(axis=0), 1 + beta))
    least = min(total ** (1 / (1 + beta)) for beta, total in bounds.items())
    assert np.isclose(np.trace(sigma), 1) and least / 20 < distance <= least < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_a_stopped_run_of_a_qef_meets_equation_1(seed):
    """Two trials on entangled qubits, of which the second is idle after a loss. Its setting is imagined."""
    best = design(family("werner:chsh=2.7"), Model.quantum(), beta="0.2")
    factors, generator = np.array(best.pef.table, float), np.random.default_rng(seed)
    pure = np.eye(4)[0] + np.eye(4)[3] + 0.1 * generator.normal(size=(4, 4)) * [[0], [1], [1], [1]] * 1j
    pure[1:] -= np.eye(4)[0] + np.eye(4)[3]
    pure /= np.linalg.norm(pure)

    def basis(angle):
        return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    bases = [np.kron(basis(x), basis(y)) for x in (0, np.pi / 4) for y in (np.pi / 8, -np.pi / 8)]
    one = np.array([[np.outer(pure @ v, (pure @ v).conj()) for v in rows] for rows in bases]) / 4
    total = 0
    for first, second in product(range(4), repeat=2):
        side = power(np.kron(one[first].sum(axis=0), one[second].sum(axis=0)), -0.2 / 2.4)
        for outcome, factor in enumerate(factors[first]):
            later = zip(factors[second], one[second], strict=True) if factor > 1 else [(1, one[second].sum(axis=0))]
            total += sum(factor * f * norms(side @ np.kron(one[first, outcome], rho) @ side, 1.2) for f, rho in later)
    assert 0.7 < total <= 1


def test_the_weights_of_all_receipts_sum_to_at_most_1():
    rule = Rule(Shape(1, 2, 3), Fraction(1), Fraction(1, 2), False, Fraction(0))
    for totals in product(range(6), repeat=2):
        rows = [
            {tuple(np.bincount(c, minlength=3)) for c in product(range(3), repeat=n)} if n else {()} for n in totals
        ]
        assert 1 / 2 < len(rows[0]) * len(rows[1]) * 2.0 ** (128 - rule.leak(totals)) <= 1


@given(
    st.sampled_from(["1", "0.05", "1e-4"]),
    st.sampled_from(["1/2", "1e-19"]),
    st.sampled_from(["0", "0.01", "0.2", "0.3"]),
    st.booleans(),
    st.lists(st.integers(0, 3) | st.integers(0, 2000) | st.integers(0, 10**8), min_size=4, max_size=4),
    st.integers(1, 10**6),
)
def test_the_rule_implies_the_last_step_and_the_checker_has_the_same_one(beta, error, bias, has_hash, totals, bits):
    terms = (Fraction(beta), Fraction(error), has_hash, Fraction(bias))
    price, counts = Rule(Shape(), *terms).price(totals, bits), [n for total in totals for n in (total, 0, 0, 0)]
    width, (b, s, r) = price.field or 2 * sum(totals), (real(beta), real(error), -mp.log(0.5 + real(bias), 2))
    exponent, allowance = b * (bits + price.leak + (1 - r) * (width + bits - 1)), (1 + b) * mp.log(s / 2, 2)
    assert abs(exponent - allowance - b * real(price.cost.enclosure(40).lower)) < 1e-30
    assert price.field is None or (
        exponent + b * (64 - r * price.field) <= allowance - 2 and 2 * price.field < 2 * sum(totals)
    )
    assert price.leak == 128 + 256 * has_hash + 64 * (bias != "0") + mp.ceil(
        mp.log(reduce(int.__mul__, (comb(n + 3, 3) for n in totals)), 2) - 1e-100
    )
    theirs = receipt_checker.Rule(checker.CHSH, *terms)
    assert receipt_checker.width_and_seed(theirs, counts, bits) == (width, price.seed_bits)
    assert (
        LogSum.of(receipt_checker.cost(theirs, bits, receipt_checker.leak(theirs, counts), width)) - price.cost
    ).terms == ()


def test_the_exponents_are_those_of_mersenne_primes():
    assert MERSENNE_EXPONENTS == receipt_checker.MERSENNE_EXPONENTS == tuple(sorted(set(MERSENNE_EXPONENTS)))
    assert all(fmpz(m).is_prime() for m in MERSENNE_EXPONENTS) and len(MERSENNE_EXPONENTS) == 40
    for m in MERSENNE_EXPONENTS[:11]:
        prime, value = (fmpz(1) << m) - 1, fmpz(4)
        for _ in range(m - 2):
            value = (value * value - 2) % prime
        assert value % prime == 0, "the test of Lucas and Lehmer"


@pytest.mark.parametrize(
    ("inputs", "field", "bits", "output"),
    [
        (3000, 521, 64, "0440a69dba9587c2"),
        (3000, None, 64, "0187b8c490fec3eb"),
        (100_000, 9689, 128, "91ca2c7a5f560ff43a9d4b75ee336ed7"),
    ],
)
def test_the_reference_hashes(inputs, field, bits, output):
    data, seed = hashlib.shake_256(b"input").digest(inputs // 8), hashlib.shake_256(b"seed").digest(20_000)
    assert hashed(data, inputs, seed, field, bits).hex() == output


@pytest.mark.parametrize(
    ("error", "bias", "has_hash", "leak", "most", "seed_bits", "cost"),
    [
        (64, 0, True, 636, 11_840, 51_713, 7713),
        (64, 0, False, 380, 12_096, 51_969, 7457),
        (32, 0, True, 636, 15_072, 54_945, 4481),
        (64, "0.001", True, 700, 11_680, 51_553, 7806.401587),
    ],
)
def test_the_reference_prices(error, bias, has_hash, leak, most, seed_bits, cost):
    rule = Rule(Shape(), Fraction(1, 100), Fraction(1, 2**error), has_hash, Fraction(bias))
    score = LogSum.of(zip(flat(PHOTON_COUNTS), flat(Pef(PHOTON_PEF, "0.01").table), strict=True)) * 100
    totals = list(map(sum, PHOTON_COUNTS))
    largest, small = rule.price(totals, rule.most_bits(score, totals, 2**26)), rule.price(totals, 512)
    assert (rule.most_bits(score, totals, 2**26), largest.leak, largest.field, largest.seed_bits) == (
        most,
        leak,
        19937,
        seed_bits,
    )
    assert small.field == 9689 and abs(small.cost.enclosure().lower - cost) < 1e-6
    assert rule.allows(small.cost, totals, 512) and not rule.allows(small.cost - Fraction(1, 10**50), totals, 512)
