from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import check, issue
from exact import (
    Accumulator,
    AdaptiveAccumulator,
    InputError,
    Model,
    Pef,
    certify,
    certify_segments,
    design,
    family,
    simulate,
)
from exact.models.trials import to_cell_numbers
from exact.proofs.entropy import log2_p_value
from tests.support.documents import BOX, BOX_COUNTS
from tests.support.reference import ONES, PHOTON_COUNTS, PHOTON_PEF, WERNER, agrees

PHOTONS = Pef(PHOTON_PEF, "0.01"), Model.tsirelson(bias="0.001")
CHSH = Pef([["1.05", "0.85", "0.85", "1.05"]] * 3 + [["0.85", "1.05", "1.05", "0.85"]], "0.04"), Model.tsirelson()
TRIALS = next(simulate(family("werner:1"), 3000, seed=5))


def counts_of(trials):
    return np.bincount(to_cell_numbers(trials, CHSH[1].shape), minlength=16).reshape(4, 4)


@pytest.mark.parametrize(("kappa", "score"), [(1, "12610.2319255076"), ("2^-64", "6146.2319255076")])
def test_photon_reference_values(kappa, score):
    whole = int(Fraction(score))
    met, missed = (
        certify(*PHOTONS, PHOTON_COUNTS, epsilon="0.8*2^-64", kappa=kappa, bits=b) for b in (whole, whole + 1)
    )
    assert agrees(met.log2_product, "190.424247349963393890") and agrees(met.score, score)
    assert (met.verdict, missed.verdict, check(issue(met)).verdict) == ("proved", "rejected", "proved")
    assert max(met.score.width, met.log2_estimate.width) < Fraction(1, 2**40)
    assert agrees(log2_p_value(met.segments), "-190.424247349963") and not met.warnings


def test_without_a_target_there_is_only_an_estimate():
    result = certify(*PHOTONS, PHOTON_COUNTS, epsilon="0.8*2^-64")
    assert result.kappa == result.epsilon and result.target_bits is None
    assert agrees(result.log2_estimate, "-12610.2319255076")
    assert "not a min-entropy bound" in check(issue(result)).claim


def test_a_refuted_pef_certifies_nothing():
    result = certify(Pef([["1.001"] * 4] * 4, "0.01"), PHOTONS[1], PHOTON_COUNTS, epsilon="0.1", bits=1)
    assert (result.verdict, result.score, issue(result)["kind"]) == ("refuted", None, "refutation")


def test_an_exact_tie_meets_the_target():
    """T = 2^12, and ε·κ² = 1/16 with neither a power of 2."""
    goal = {"epsilon": "9/64", "kappa": "2/3"}
    tie, over = (certify(*BOX, BOX_COUNTS, bits=8 + extra, **goal) for extra in (0, Fraction(1, 10**300)))
    assert (tie.verdict, over.verdict, check(issue(tie)).verdict) == ("proved", "rejected", "proved")


def test_the_side_condition_is_decided_at_its_tie():
    """A rare outcome gives T = 2^10 in one trial, which has room for 1 bit a trial."""
    pef, model = Pef([[1024, 0]], 1), Model.from_vertices([[["1/32", "31/32"]]], shape="1,2")
    tie, over = (
        certify(pef, model, [[1, 0]], epsilon="1/2", kappa="1/2", bits=b, max_trials=5) for b in (3, "3.000001")
    )
    assert (tie.verdict, over.verdict, check(issue(tie)).verdict) == ("proved", "rejected", "proved")
    assert "side condition" in over.reason


def test_an_observed_zero_makes_the_product_zero():
    pef = Pef([[0, 1, 1, 1]] * 4, 1)
    estimate, target = (certify(pef, Model.ns(), ONES, epsilon="0.1", bits=bits) for bits in (None, 1))
    assert (estimate.log2_product, estimate.score, target.verdict) == (None, None, "rejected")
    assert "certify nothing" in check(issue(estimate)).claim
    assert certify(pef, Model.ns(), [[0, 1, 1, 1]] * 4, epsilon=1).log2_product.upper == 0


def test_a_result_that_the_model_rules_out_is_rejected():
    pef, model = Pef([[1] * 4] * 3 + [[10**6] * 4], 1), Model.ns(inputs=["1/3", "1/3", "1/3", 0])
    result = certify(pef, model, ONES, epsilon="0.1", bits=1)
    assert result.verdict == "rejected" and "impossible" in result.reason


def test_implausible_settings_are_warned_of():
    skewed = [[11000] * 4] * 2 + [[10000] * 4] * 2
    warnings = [certify(Pef(ONES, 1), Model.ns(bias=bias), skewed, epsilon=1).warnings for bias in ("0.001", "0.025")]
    assert "x = 0 has frequency 0.5238" in warnings[0][0] and not warnings[1]


def test_segments_multiply_and_share_one_power():
    other = Pef(ONES, "0.01"), Model.ns()
    result = certify_segments(
        [(*PHOTONS, PHOTON_COUNTS), (*other, ONES), (*PHOTONS, PHOTON_COUNTS)], epsilon="1/2", bits=37000
    )
    assert agrees(result.log2_product, "380.848494699926787780") and check(issue(result))
    with pytest.raises(InputError, match="different powers"):
        certify_segments([(*PHOTONS, ONES), (*CHSH, ONES)], epsilon=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"epsilon": 0}, "epsilon"),
        ({"kappa": 2}, "kappa"),
        ({"bits": 0}, "bits"),
        ({"max_trials": 15}, "more than the 15"),
    ],
)
def test_bad_goals_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        certify(*CHSH, ONES, **{"epsilon": 1} | options)


@settings(max_examples=25)
@given(st.integers(1, 900), st.lists(st.integers(0, 3000), max_size=5).map(sorted), st.booleans())
def test_early_stopping_finds_the_first_success_in_any_chunks(bits, cuts, switching):
    run = Accumulator(*CHSH, epsilon="1/8", kappa=1, bits=bits, max_trials=3000, stop_early=True)
    for chunk in np.split(TRIALS, cuts):
        run.add(chunk)
        if switching:
            run.switch(CHSH[0])
    wins = np.cumsum((TRIALS[:, 2] ^ TRIALS[:, 3]) == (TRIALS[:, 0] & TRIALS[:, 1]))
    logs = wins * np.log2(1.05) + (np.arange(1, 3001) - wins) * np.log2(0.85)
    assert run.stopped and run.trials == 1 + np.argmax(logs >= 3 + 0.04 * bits)
    assert np.array_equal(run.result().counts, counts_of(TRIALS[: run.trials])) and check(issue(run.result()))


def test_early_stopping_at_a_tie_after_a_zero_and_at_the_last_trial():
    def stop(trials, bits, pef=BOX[0], most=20):
        run = Accumulator(pef, BOX[1], epsilon="9/64", kappa="2/3", bits=bits, max_trials=most, stop_early=True)
        return run.add(trials), run.result().verdict

    zeros = [[0, 0, 0, 0]] * 30
    assert [stop(zeros, 8), stop(zeros, 8 + Fraction(1, 10**40))] == [(12, "proved"), (13, "proved")]
    assert stop(zeros, 8, most=11) == (11, "rejected")
    assert stop([[0, 0, 1, 1], *zeros], 8, Pef([[4, 0, 0, 0]] * 3 + [[0, 2, 2, 0]], 1)) == (20, "rejected")


@pytest.mark.parametrize(
    "chunk", [[[0, 0, 0, 0], [0, 2, 0, 0]], [[0, 0, 0, 0.5]], [[0, 0, 0]], [["0"] * 4], [[0] * 4, [0]], [[0] * 4] * 9]
)
def test_a_bad_chunk_is_refused_whole(chunk):
    run = Accumulator(*CHSH, epsilon=1, max_trials=8)
    with pytest.raises(InputError):
        run.add(chunk)
    assert run.trials == run.result().trials == 0


def test_adaptive_pefs_depend_on_earlier_trials_only():
    def tables(trials, pieces):
        run = AdaptiveAccumulator(Pef(ONES, "0.04"), CHSH[1], epsilon="0.01", bits=100, block=1000)
        for chunk in np.array_split(trials, pieces):
            run.add(chunk)
        return run.result(), [segment.verification.pef for segment in run.result().segments]

    result, honest = tables(TRIALS, 1)
    assert len(honest) == 3 and check(issue(result)) and honest == tables(TRIALS, 7)[1]
    altered = tables(np.concatenate([TRIALS[:1000], TRIALS[:2000] & [1, 1, 1, 0]]), 1)[1]
    assert altered[:2] == honest[:2] and altered[2] != honest[2]


def test_an_adaptive_adversary_breaks_the_estimate_only_with_an_invalid_table():
    """The estimate fails when ε·T·μ(outputs)^β ≥ 1. The adversary gambles until it does, and then stands still."""
    model, beta, epsilon, runs = Model.tsirelson(bias="0.01"), 0.1, 0.1, 1500
    valid = design(WERNER, model, beta="0.1").pef
    vertices, chances = (
        np.array(model.vertices, float).reshape(-1, 1, 16),
        np.repeat(np.array(model.settings, float), 4, 1),
    )
    joint, powers = (vertices * chances).reshape(-1, 16), np.repeat(vertices[:, 0], 4, axis=0) ** beta

    def failures(pef):
        generator, factors = np.random.default_rng(7), np.array(pef.table, float).ravel() * powers
        wealth, logs = np.zeros(runs), np.log(np.maximum(factors, 1e-300))
        mean, spread = (joint * factors).sum(axis=1), (joint * logs**2).sum(axis=1)
        bold, careful = np.argmax(np.where(mean > mean.max() - 1e-3, spread, 0)), np.argmax((joint * logs).sum(axis=1))
        for _ in range(600):
            choice = np.where(wealth < 1.5, bold, careful)
            cell = np.minimum((generator.random((runs, 1)) > joint[choice].cumsum(axis=1)).sum(axis=1), 15)
            wealth += np.where(wealth < -np.log(epsilon), logs[choice, cell], 0)
        return np.mean(wealth >= -np.log(epsilon))

    assert 0.02 < failures(valid) <= epsilon < 0.9 < failures(valid.scaled("1.03"))
    assert certify(valid.scaled("1.03"), model, ONES, epsilon="0.1").verdict == "refuted"
