"""CURBy's extractor against its known answers and its plain definition."""

import base64
import hashlib
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact import LimitError
from exact.extractors.sliced import low_exponents
from exact.extractors.trevisan import Trevisan
from tests.support import rounds
from tests.support.reference import INPUTS, agrees

VECTORS = {vector["name"]: vector for vector in json.loads((INPUTS / "extractor-vectors.json").read_text())["vectors"]}
REAL = Trevisan(30_000_000, 512, Fraction(1.0842021724855042e-20) / 512)


def records_of(vector):
    drawn = np.frombuffer(hashlib.shake_256(vector["data_label"].encode()).digest(vector["records"]), np.uint8)
    q = drawn >> 2
    outcomes = (q & 1, q >> 1 & 1) if vector["outcomes"] == "uniform" else (q <= 1, (q == 1) | (q == 2))
    return np.stack([1 + (drawn & 1), 1 + (drawn >> 1 & 1), *outcomes], axis=1).astype(np.uint8)


@pytest.mark.parametrize("name", VECTORS)
def test_the_known_answers(cli, write, name):
    vector = VECTORS[name]
    seed = hashlib.shake_256(vector["seed_label"].encode()).digest(vector["seedLength"] // 8)
    keys = ("seedLength", "stoppingCriteria", "entropy", "nBitsOut", "errorExtractor", "isQuantum")
    document = rounds.parameters(**{key: vector[key] for key in keys}, seed=base64.b64encode(seed).decode())
    data = ["--data", write(rounds.encoded([records_of(vector)]), "data")] if vector["design"] == "basic" else []
    found = cli("audit", write(document), *data, "--json").json
    [check] = [check for check in found["checks"] if check["name"] == "extractor"]
    if vector["design"] == "basic":
        assert (found["output"], check["status"]) == (vector["output_hex"], "not-checked")
    else:
        assert (found["output"], check["status"]) == (None, "fail") and "block design" in check["detail"]


def test_the_sizes_of_a_real_round():
    assert (REAL.degree, REAL.prime, REAL.seed_bits(), REAL.least_basic_entropy()) == (178, 359, 128881, 1700)
    assert REAL.basic_need() == REAL.need(867) and agrees(REAL.basic_need().enclosure(), "1174.3")
    assert [REAL.design(Fraction(e)) for e in (819, 820, "1699.9", 1700, 29_999_999)] == [
        None,
        "block",
        "block",
        "basic",
        None,
    ]
    assert [low_exponents(n)[:-1] for n in (20, 164, 166, 168, 301)] == [(3,), (10, 8, 7), (37,), (15, 3, 2), (9, 5, 2)]
    with pytest.raises(LimitError):
        Trevisan(10**15, 512, Fraction(1, 2**70))


def positions(extractor, i):
    w = extractor.prime
    digits = [i // w**place % w for place in range(4)]
    return [w * a + sum(d * a**power for power, d in enumerate(digits)) % w for a in range(2 * extractor.degree)]


def plainly(extractor, bits, seed):
    degree = extractor.degree
    modulus = sum(1 << exponent for exponent in (degree, *low_exponents(degree)))

    def reduce(value):
        while value.bit_length() > degree:
            value ^= modulus << value.bit_length() - degree - 1
        return value

    def times(left, right):
        product = 0
        for place in range(degree):
            product ^= (right >> place & 1) * (left << place)
        return reduce(product)

    text, seed_bits = "".join(map(str, bits)), np.unpackbits(np.frombuffer(seed, np.uint8)).tolist()
    for i in range(extractor.bits):
        v = [seed_bits[p ^ 63] if p ^ 63 < extractor.prime**2 else 0 for p in positions(extractor, i)]
        point = reduce(sum(v[a] << 8 * (degree // 8 - a // 8) + a % 8 for a in range(degree)))
        value = 0
        for start in reversed(range(0, len(text), degree)):
            value = times(value, point) ^ int(text[start : start + degree], 2)
        yield (value & sum(v[degree + a] << a for a in range(degree))).bit_count() % 2


@given(st.integers(2, 900), st.integers(1, 70), st.integers(2, 5000), st.integers(0, 99))
def test_it_agrees_with_the_plain_definition(length, bits, inverse_error, draw):
    extractor, generator = Trevisan(length, bits, Fraction(1, inverse_error)), np.random.default_rng(draw)
    source, seed = generator.integers(0, 2, length).tolist(), generator.bytes(extractor.seed_bits() // 8 + 9)
    assert (
        extractor.extract(np.packbits(source).tobytes(), seed)
        == np.packbits(list(plainly(extractor, source, seed))).tobytes()
    )


@pytest.mark.parametrize("bits", [1, 10, 30, 200, 400])
def test_the_overlap_is_that_of_the_sets(bits):
    extractor = Trevisan(8, bits, Fraction(1, 2))
    sets = [set(positions(extractor, i)) for i in range(bits)]
    overlap = max(sum(2 ** len(sets[i] & sets[j]) for j in range(i)) for i in range(bits))
    assert extractor.basic_need() == extractor.need(max(overlap, bits))
