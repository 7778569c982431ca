from fractions import Fraction
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact.extractors import toeplitz as module
from exact.extractors.seeds import SeedTest
from exact.extractors.toeplitz import most_bits, toeplitz


def hashed(data, seed, outputs):
    raw = toeplitz(np.packbits(data).tobytes(), len(data), np.packbits(seed).tobytes(), outputs)
    bits = np.unpackbits(np.frombuffer(raw, np.uint8)).tolist()
    assert len(raw) == -(-outputs // 8) and not any(bits[outputs:])
    return bits[:outputs]


def by_definition(data, seed, outputs):
    length, places = len(data) + outputs - 1, np.arange(len(data))
    return [int(np.sum(np.asarray(seed)[(i - places) % length] & data) % 2) for i in range(outputs)]


@given(st.integers(1, 700), st.integers(1, 200), st.integers(0, 2**32), st.sampled_from([0.02, 0.5, 1]), st.booleans())
def test_both_methods_meet_the_definition(n, k, entropy, density, by_product):
    """The blocks are made tiny, so that there are many. Spare bits of the seed must not matter."""
    generator = np.random.default_rng(entropy)
    data, seed = ((generator.random(size) < density).astype(np.uint8) for size in (n, n + k + 11))
    with patch.multiple(module, _FEW_OUTPUTS=1 if by_product else 8192, _WORDS=2):
        assert hashed(data, seed, k) == by_definition(data, seed, k)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (64, 64), (1001, 77), (2_200_003, 65), (100_003, 20_001)])
def test_it_agrees_with_randextract(n, k):
    randextract, galois = pytest.importorskip("randextract"), pytest.importorskip("galois")
    generator = np.random.default_rng(n)
    data, seed = (generator.integers(0, 2, size, np.uint8) for size in (n, n + k - 1))
    assert (
        hashed(data, seed, k) == randextract.ToeplitzHashing(n, k).extract(galois.GF2(data), galois.GF2(seed)).tolist()
    )


@pytest.mark.slow
def test_no_count_overflows_its_field():
    """With all ones, every field of a product holds the full length of its block."""
    n, k = (1 << 24) + 3, 1 << 24
    assert toeplitz(b"\xff" * (n // 8) + b"\xe0", n, b"\xff" * ((n + k) // 8 + 1), k) == b"\xff" * (k // 8)


@pytest.mark.parametrize("source", [range(64), range(0, 256, 4), [x * 37 % 256 for x in range(64)]])
def test_the_stated_distance_over_every_seed(source):
    """Six bits of min-entropy in eight."""
    error = Fraction(1, 8)
    k = most_bits(Fraction(6), error)
    distances = []
    for seed in product((0, 1), repeat=8 + k - 1):
        packed = np.packbits(seed).tobytes()
        outputs = [toeplitz(bytes([x]), 8, packed, k)[0] >> 8 - k for x in source]
        distances.append(sum(abs(Fraction(outputs.count(y), 64) - Fraction(1, 2**k)) for y in range(2**k)) / 2)
    assert k == 2 and 0 < sum(distances) / len(distances) <= error


def test_the_length_condition_is_exact():
    hair = Fraction(1, 10**60)
    assert [most_bits(512 + step, Fraction(1, 2**64)) for step in (-hair, 0, hair)] == [385, 386, 386]
    assert [most_bits(Fraction(512), Fraction(1, 2**64) * (1 + step)) for step in (-hair, hair)] == [385, 386]
    assert most_bits(Fraction(100), Fraction(1, 1000)) == 82 and most_bits(Fraction(1), Fraction(1, 4)) == -1


def test_uniform_seeds_are_not_lopsided():
    generator = np.random.default_rng(0)
    assert not any(SeedTest().fault(generator.bytes(size)) for size in [1, 2, 50, 1000, 3_000_000] for _ in range(5))
    assert SeedTest().fault(bytes(100)) and SeedTest().fault(np.packbits(generator.random(200_000) < 0.55).tobytes())
