from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import check, issue
from exact import InputError, Model, Pef, compare, design, rationalise, verify
from exact.models import bell
from exact.models.tables import flat, in_rows
from tests.support.reference import CELLS, ION_COUNTS, ONES, PHOTON_COUNTS, PHOTON_PEF, PR_BOX, WERNER, agrees
from tests.support.strategies import betas, models, pefs

BIASED = Model.tsirelson(bias="0.001")
counts = st.builds(
    lambda base, noise: [
        [b * n for b, n in zip(*rows, strict=True)] for rows in zip(base, in_rows(noise, 4), strict=True)
    ],
    st.sampled_from([WERNER, ION_COUNTS, PHOTON_COUNTS, ONES]),
    st.lists(st.sampled_from([10, 11, 12, 10, 11, 13, 0]), min_size=16, max_size=16),
).filter(lambda table: all(map(any, table)))


def proved(data, model, **options):
    result = design(data, model, **options)
    assert result.gain.width * 10**9 <= result.gain.lower or result.gain.width < Fraction(1, 10**20)
    assert result and min(flat(result.pef.table)) > 0 and check(issue(result))
    return result


@pytest.mark.parametrize(
    ("data", "model", "gains"),
    [
        (PHOTON_COUNTS, BIASED, {"0.01": "0.00128527575539", "0.001": "0.00237548731254", "1e-5": "0.00251649728227"}),
        (ION_COUNTS, Model.ns(), {"0.02": "0.190872875490"}),
        (ION_COUNTS, Model.tsirelson(), {"0.02": "0.364862575968"}),
        (
            WERNER,
            Model.ns(),
            {"0.1": "0.101019045357", "0.01": "0.191545228089", "0.001": "0.199166875679", "1e-6": "0.199999168222"},
        ),
        (
            WERNER,
            Model.tsirelson(),
            {"0.1": "0.101019045357", "0.01": "0.391892912851", "0.001": "0.430445403540", "1e-6": "0.434629279327"},
        ),
    ],
)
def test_reference_gains(data, model, gains):
    for beta, gain in gains.items():
        assert agrees(proved(data, model, beta=beta).gain, gain)


def test_reference_numbers_of_trials():
    photons = proved(PHOTON_COUNTS, BIASED, bits=820, epsilon="0.8*2^-64", kappa=1)
    assert round(photons.plan.trials_needed, -1) == 5639580 and round(photons.pef.beta, 4) == Fraction("0.0098")
    assert proved(WERNER, Model.tsirelson(), bits=512, epsilon="2^-64").plan.trials_needed == 15084


def test_the_larger_number_of_trials_succeeds_as_often_as_promised():
    result = proved(WERNER, Model.tsirelson(), bits=512, epsilon="2^-64", success_probability="0.9")
    logs, beta = np.log2(np.array(result.pef.table, float).ravel()), float(result.pef.beta)

    def success(trials):
        draws = np.random.default_rng(1).multinomial(trials, np.array(result.distribution, float).ravel(), 4000)
        return np.mean(draws @ logs >= 512 * beta + 64 * (2 + beta))

    assert 0.45 < success(result.plan.trials_needed) < 0.55 and 0.9 <= success(result.plan.trials_for_success) < 0.999


def test_a_budget_of_trials_gives_the_most_bits():
    best = proved(WERNER, Model.tsirelson(), trials=30000, epsilon="2^-64")
    others = [
        design(WERNER, Model.tsirelson(), trials=30000, epsilon="2^-64", beta=best.pef.beta * k) for k in (0.8, 1.2)
    ]
    assert all(0 < other.plan.target_bits < best.plan.target_bits for other in others)
    assert design(WERNER, Model.tsirelson(), trials=100, epsilon="2^-64").plan is None


@pytest.mark.parametrize("variant", range(8))
def test_every_chsh_variant(variant):
    data = in_rows([4 if sign > 0 else 1 for sign in bell.chsh_signs(variant)], 4)
    assert agrees(proved(data, Model.tsirelson_one(variant), beta="0.01").gain, "0.391892912851")


@pytest.mark.parametrize("beta", ["1e-7", "0.01", "10"])
@pytest.mark.parametrize("name", ["ns", "tsirelson"])
def test_faces_zeros_and_local_data(name, beta):
    model = Model.named(name)
    for data in (PR_BOX, [[5, 0, 0, 5], [4, 1, 0, 5], [4, 0, 1, 5], [1, 4, 4, 1]]):
        assert proved(data, model, beta=beta).gain.lower > 0
    for data in (ONES, [[7, 0, 0, 0]] * 4, [[3, 1, 1, 3]] * 3 + [[1, 3, 3, 1]]):
        result = proved(data, model, beta=beta, bits=1, epsilon="0.1")
        assert (result.gain.lower, result.plan, flat(result.pef.table)) == (0, None, (1,) * 16)


@settings(max_examples=30)
@given(counts, models, st.lists(betas, min_size=2, max_size=3, unique=True).map(sorted))
def test_g_falls_and_beta_g_rises_and_every_design_is_checked(data, model, powers):
    results = [proved(data, model, beta=beta) for beta in powers]
    for small, large in pairwise(results):
        assert large.gain.lower <= small.gain.upper
        assert small.pef.beta * small.gain.lower <= large.pef.beta * large.gain.upper
    behaviour = tuple(4 * p for p in flat(results[0].distribution))
    assert bell.system("ns" if model.name == "local" else model.name, model.shape).holds(behaviour)


@settings(max_examples=30)
@given(counts, models, pefs)
def test_no_valid_pef_beats_the_dual_bound(data, model, pef):
    best = design(data, model, beta=pef.beta)
    blend = (np.array(best.pef.table) * 999 + np.array(pef.table)) / 1000
    for table in (pef.table, blend):
        found = compare(rationalise(table, pef.beta, model, digits=25).pef, best)
        assert found and (found.gain is None or found.gain.lower <= best.gain.upper)


def test_a_third_partys_pef_is_compared():
    best = design(PHOTON_COUNTS, BIASED, beta="0.01")
    nu, table = np.array(best.distribution, float), np.array(PHOTON_PEF, float)
    shortfall = compare(Pef(PHOTON_PEF, "0.01"), best).shortfall
    assert float(shortfall.lower) == pytest.approx(0.00128527575539 - (nu * np.log2(table)).sum() / 0.01, rel=1e-6)
    assert compare(Pef(table * 1.01, "0.01"), best).verdict == "refuted"


def test_rationalising_mends_a_solvers_overshoot():
    candidate = np.array(PHOTON_PEF, float) * (1 + 1e-9)
    result = rationalise(candidate, "0.01", BIASED, digits=8)
    assert result and not verify(Pef(candidate, "0.01"), BIASED)
    assert all((entry * 10**8).denominator == 1 for entry in flat(result.pef.table))
    assert np.allclose(np.array(result.pef.table, float), candidate, rtol=2e-7, atol=0)


def test_data_that_do_not_fit_the_model_are_warned_of():
    signalling = in_rows([1000 * (a == y) for _, y, a, _ in CELLS], 4)
    assert "outside the model" in design(signalling, Model.ns(), beta=1).warnings[0]
    assert "implausible" in design([[900] * 4] + [[100] * 4] * 3, Model.ns(), beta=1).warnings[0]
    assert not design(PHOTON_COUNTS, BIASED, beta=1).warnings


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (WERNER, {}, "output_bits, or beta"),
        (WERNER, {"bits": 1}, "beta, or epsilon"),
        (WERNER, {"bits": 1, "trials": 9, "epsilon": 1}, "exclude"),
        (WERNER, {"beta": "1e-15"}, "past the limits"),
        ([[0] * 4, *WERNER[1:]], {"beta": 1}, "no trial with setting 00"),
    ],
)
def test_bad_requests_are_refused(data, options, cause):
    with pytest.raises(InputError, match=cause):
        design(data, Model.ns(), **options)
