"""Settings that could be foreseen, and honest ones."""

from fractions import Fraction
from itertools import product
from math import log2

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact import Model
from exact.plausibility.laplace import log2_laplace
from exact.plausibility.order import Order

UNIFORM = Model.ns()
SPOT_CHECKS = Model.ns(inputs=["0.91", "0.03", "0.03", "0.03"])


def drawn(trials, model=UNIFORM, seed=1, corner=0):
    chances = np.array(model.settings[corner], float)
    return np.random.default_rng(seed).choice(len(chances), trials, p=chances).astype(np.uint16)


def fault(settings, model=UNIFORM, cuts=()):
    order = Order(model)
    for chunk in np.split(settings, cuts):
        order.add_settings(chunk)
        order.fault()
    return order.fault()


def test_laplaces_rule_is_a_distribution_and_its_product_is_that_of_the_counts():
    total = 0
    for sequence in product(range(3), repeat=5):
        chance = np.prod([Fraction(sequence[:i].count(s) + 1, i + 3) for i, s in enumerate(sequence)])
        assert abs(log2_laplace([np.bincount(sequence, minlength=3).tolist()]).lower - log2(chance)) < 0.003
        total += chance
    assert total == 1


PATTERNS = {
    "blocks": lambda z: np.arange(len(z)) * 4 // len(z),
    "sorted": np.sort,
    "bursts": lambda z: np.repeat(z, 5)[: len(z)],
    "a cycle": lambda z: np.arange(len(z)) % 4,
    "a cycle of eight": lambda z: np.arange(len(z)) // 2 % 4,
    "Alice toggles": lambda z: z & 1 | np.arange(len(z)) % 2 * 2,
    "Bob toggles": lambda z: z & 2 | np.arange(len(z)) % 2,
    "Bob copies Alice's last": lambda z: z & 2 | np.roll(z, 1) >> 1,
}


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize(("trials", "start"), [(500, 0), (30_000, 0), (30_000, 12_345), (400_000, 377_777)])
def test_a_pattern_is_caught_in_a_hundredth_of_the_run(name, trials, start):
    settings = drawn(trials)
    part = slice(start, start + max(trials // 100, 500)) if start else slice(None)
    settings[part] = PATTERNS[name](settings[part])
    assert "not drawn at random" in fault(settings)


@given(st.integers(1000, 300_000), st.data())
def test_a_repeated_stretch_is_caught_at_any_offset(trials, data):
    length = max(500, -(-trials // 100))
    source = data.draw(st.integers(0, trials - 2 * length))
    start = data.draw(st.integers(source + length, trials - length))
    settings = drawn(trials, seed=trials)
    settings[start : start + length] = settings[source : source + length]
    found = fault(settings)
    assert "a stretch twice" in found
    assert found == fault(settings, cuts=sorted(data.draw(st.lists(st.integers(0, trials), max_size=6))))


def test_a_repeat_is_caught_in_a_long_run_and_a_pinned_one_however_short():
    settings = drawn(5_000_000)
    settings[-50_000:] = settings[777:50_777]
    assert "a stretch twice" in fault(settings, cuts=range(0, len(settings), 300_000))
    settings = drawn(5_000_000)
    settings[-500:] = settings[100_100:100_600]
    order = Order(UNIFORM)
    order.add_settings(settings[:100_100])
    order.pin()
    order.add_settings(settings[100_100:])
    assert "a stretch twice" in order.fault() and fault(settings) is None


@pytest.mark.parametrize(
    "model",
    [
        SPOT_CHECKS,
        Model.ns(bias="0.1"),
        Model.local(shape="2,3,2"),
        Model.local(shape="5,2,2"),
        Model.local(shape="2,2"),
    ],
    ids=["spot checks", "bias", "three settings", "five parties", "one party"],
)
def test_other_models_catch_joined_and_sorted_runs_and_pass_honest_ones(model):
    settings = drawn(20_001, model)
    assert fault(settings, model) is None
    assert "a stretch twice" in fault(np.tile(settings, 2), model)
    assert "not drawn at random" in fault(np.sort(settings), model)


def test_one_partys_buffer_loops():
    settings = drawn(30_000)
    assert "y repeats its values" in fault(settings & 2 | np.tile(settings[:3000], 10) & 1)


def test_a_mere_bias_is_named_as_one():
    for source in (SPOT_CHECKS, Model.ns(bias="0.05")):
        assert "a bias that was not declared" in fault(drawn(30_000, source))
    assert "never occurs" in fault(np.zeros(60, np.uint16))


def test_a_source_that_leans_on_its_past_as_far_as_its_bias_allows_passes():
    coins, bits = np.random.default_rng(2).random((100_000, 2)), np.zeros((100_000, 2), np.uint16)
    for i in range(1, len(bits)):
        bits[i] = bits[i - 1] ^ (coins[i] < 0.4)
    assert fault(bits @ [2, 1], Model.ns(bias="0.1")) is None
    assert "not drawn at random" in fault(bits @ [2, 1], Model.ns(bias="0.01"))


def test_a_loose_segment_does_not_hide_another():
    for models in ([UNIFORM, Model.ns(bias="0.49")], [Model.ns(bias="0.49"), UNIFORM]):
        order = Order(models[0])
        for model in models:
            order.switch(model)
            order.add_settings(np.sort(drawn(2000)) if model == UNIFORM else drawn(10))
        assert "not drawn at random" in order.fault()
    order = Order(UNIFORM)
    for model in (UNIFORM, SPOT_CHECKS, UNIFORM):
        order.switch(model)
        order.add_settings(drawn(20_000, model, seed=order._trials))
    assert order.fault() is None
