from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from exact import InputError, Model, Pef, design, family, rates, simulate, verify
from exact.models import bell
from exact.models.tables import flat, in_rows
from exact.search.families import lossy_behaviour, strongest_lossy
from tests.support.reference import ION_COUNTS, ONES, PHOTON_COUNTS, PR_BOX, WERNER, agrees, mp, real


def test_the_werner_reference_values():
    found = rates(family("werner:chsh=2.4"), Model.tsirelson(), bits=512, epsilon="2^-64", beta="0.01")
    assert (found.variant, found.chsh.lower, found.trials_needed) == (0, Fraction("2.4"), 15084)
    assert agrees(found.g0, "0.434633458") and agrees(found.gain, "0.391892912851")
    assert agrees(found.trials_eat, "1.057636e6") and agrees(found.threshold_power, "0.2156294")
    assert found.trials_needed <= found.trials_simple.upper


def test_the_closed_forms_of_ns():
    found = rates(WERNER, Model.ns())
    assert Fraction(1, 5) in found.g0 and found.g0.width < Fraction(1, 2**40)
    for bounds, value in (
        (found.min_entropy, -mp.log(mp.mpf(9) / 10, 2)),
        (found.threshold_power, mp.log(mp.mpf(4) / 3, 2)),
    ):
        assert real(bounds.lower) <= value <= real(bounds.upper) < value + 1e-12


@pytest.mark.parametrize(
    ("name", "pm", "eat"), [("werner:chsh=2.008", "3.88908", "84.9731"), ("werner:1", "4.35837", "86.3508")]
)
def test_the_papers_improvement_factors(name, pm, eat):
    found = rates(family(name), Model.ns())
    assert agrees(found.improvement_pm, pm) and agrees(found.improvement_eat, eat)


def test_strengths_and_the_cost_of_a_bias():
    photons, ions = rates(PHOTON_COUNTS, Model.ns(bias="0.001")), rates(ION_COUNTS, Model.ns())
    assert agrees(photons.strength, "1.45082128990e-5") and agrees(ions.strength, "0.0109567523488")
    assert photons.certificate_rate.upper < photons.strength.lower and photons.threshold_power is None
    assert agrees(ions.certificate_rate, "0.0109567523488") and photons.variant == 7


@settings(max_examples=8)
@given(st.sampled_from(["ns", "tsirelson"]), st.integers(1, 7), st.sampled_from([None, ["0.4", "0.3", "0.2", "0.1"]]))
def test_beta_g_reaches_the_strength_at_beta0_and_keeps_it(name, tenths, inputs):
    data, model = family(f"unbalanced:0.{tenths}"), Model.named(name, inputs=inputs)
    found = rates(data, model)
    assert found.beta0.upper <= found.threshold_power.upper and found.beta0.width < 1e-12
    for beta in (found.beta0.upper, found.threshold_power.upper, Fraction(3)):
        gain = design(data, model, beta=beta).gain
        assert beta * gain.lower <= found.strength.upper and found.strength.lower <= beta * gain.upper
    below = found.beta0.lower * Fraction(999, 1000)
    assert below * design(data, model, beta=below).gain.upper < found.strength.lower
    assert (
        design(data, model, beta="1e-9").gain.lower
        <= found.g0.upper
        < design(data, model, beta="1e-9").gain.upper + 1e-7
    )


@pytest.mark.parametrize("name", ["ns", "tsirelson"])
def test_the_threshold_is_where_the_chsh_table_becomes_valid(name):
    table, threshold = (
        in_rows([Fraction(2 * (1 + s), 3) for s in bell.chsh_signs(0)], 4),
        rates(WERNER, Model.named(name)).threshold_power,
    )
    assert [verify(Pef(table, beta), Model.named(name)).verdict for beta in (threshold.lower, threshold.upper)] == [
        "refuted",
        "proved",
    ]


def test_g0_agrees_with_an_independent_linear_program():
    model = Model.tsirelson(bias="0.01")
    found, behaviours = rates(ION_COUNTS, model), np.array(model.vertices, float).reshape(-1, 1, 16)
    columns = behaviours * np.repeat(np.array(model.settings, float), 4, axis=1)
    costs = -(columns * np.log2(np.maximum(behaviours, 1e-300))).sum(axis=2).ravel()
    best = linprog(costs, A_eq=columns.reshape(-1, 16).T, b_eq=np.array(found.distribution, float).ravel())
    assert float(found.g0.lower) == pytest.approx(best.fun, abs=1e-7)


def test_the_tradeoff_curve_falls_from_g0_and_each_point_is_reached():
    found = rates(WERNER, Model.ns(), tradeoff=4)
    assert found.g0.lower - Fraction(1, 10**6) < found.tradeoff[0].entropy_rate <= found.g0.upper
    assert all(p.entropy_rate > q.entropy_rate > 0 for p, q in pairwise(found.tradeoff))
    for point in found.tradeoff:
        assert (
            point.entropy_rate
            <= design(WERNER, Model.ns(), beta=point.beta).gain.lower - point.certificate_rate / point.beta
        )


def test_what_does_not_apply_is_none():
    local, box = rates(ONES, Model.tsirelson()), rates(PR_BOX, Model.from_vertices([PR_BOX]))
    assert (local.trials_needed, local.trials_pm, local.beta0, local.g0.lower) == (None, None, None, 0)
    assert (box.certificate_rate, box.trials_eat, box.threshold_power) == (None, None, None) and 1 in box.g0


@pytest.mark.parametrize(
    "name", ["werner:1", "unbalanced:pi/4", "unbalanced:chsh=2*sqrt2", "unbalanced:0.001", "lossy:0.67", "lossy:1"]
)
def test_families_lie_exactly_within_tsirelsons_model(name):
    assert bell.system("tsirelson", Model.ns().shape).holds(tuple(4 * p for p in flat(family(name))))


def test_the_unbalanced_state_has_its_known_chsh_value():
    assert float(rates(family("unbalanced:0.3"), Model.ns()).chsh.lower) == pytest.approx(
        2 * np.hypot(1, np.sin(0.6)), abs=1e-12
    )


@pytest.mark.parametrize("efficiency", [0.7, 0.9])
def test_no_nearby_state_or_measurement_is_stronger_for_lossy_detectors(efficiency):
    def strength(parameters):
        return design(lossy_behaviour(parameters, efficiency).reshape(4, 4), Model.ns(), beta=1).gain.lower

    best = strongest_lossy(efficiency)
    nearby = [
        strength(best + step) for step in np.concatenate([np.eye(6)[[0, 1, 3, 4, 5]] * size for size in (2e-3, -2e-3)])
    ]
    assert 0 < max(nearby) <= strength(best) * (1 + Fraction(1, 10**7))


@pytest.mark.parametrize(
    "name", ["werner", "werner:2", "lossy:0.5", "lossy:chsh=2.1", "ghz:1.1", "werner:chsh=3", "unbalanced:x"]
)
def test_bad_families_are_refused(name):
    with pytest.raises(InputError, match="family"):
        family(name)


def test_simulation_is_seeded_and_follows_the_distribution():
    def draw(seed):
        return np.concatenate(list(simulate(family("unbalanced:0.4"), 300_000, seed)))

    frequencies = np.bincount(draw(1) @ [8, 4, 2, 1]) / 300_000
    assert np.array_equal(draw(1), draw(1)) and not np.array_equal(draw(1), draw(2))
    assert np.abs(frequencies - np.array(family("unbalanced:0.4"), float).ravel()).max() < 0.003
