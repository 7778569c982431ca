"""Designing QEFs, and certifying entropy with them."""

from fractions import Fraction

import numpy as np
import pytest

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
    rates,
    simulate,
)
from exact.models import bell
from exact.models.shape import Shape
from exact.plausibility.doubts import behaviour_doubt
from tests.support.quantum import COUNTS, LOOSE, QUANTUM, TRIO, chsh_table, mermin_table
from tests.support.reference import ONES, PHOTON_COUNTS, mp, real


@pytest.mark.parametrize(
    ("data", "beta", "least", "best"),
    [
        (PHOTON_COUNTS, "0.01", 0.00145067, 0.00145082),
        (PHOTON_COUNTS, "0.001", 0.00418862, 0.00418906),
        (PHOTON_COUNTS, "1e-5", 0.00453595, 0.00454028),
        (family("werner:0.995"), "0.002", 1.513380, None),
        (family("werner:0.85"), "0.002", 0.733717, None),
        (family("werner:0.75"), "0.002", 0.199547, None),
    ],
)
def test_the_reference_gains(data, beta, least, best):
    result = design(data, QUANTUM, beta=beta)
    assert result and result.gain.lower >= least and result.gain.width < result.gain.lower / 1000
    assert best is None or result.gain.lower - 1e-8 < best < result.gain.upper + 1e-8
    assert check(issue(result)) and not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "model", "beta", "least"),
    [
        (family("ghz:0.9"), TRIO, "0.01", 1.877115),
        (PHOTON_COUNTS, Model.quantum(bias="0.001"), "0.001", 0.00397278),
        (PHOTON_COUNTS, Model.quantum(inputs=["0.97", "0.01", "0.01", "0.01"]), "1e-5", 0.0028),
        (family("werner:1"), QUANTUM, "0.002", 1.5),
        (PHOTON_COUNTS, QUANTUM, 1, 1.45e-5),
    ],
)
def test_the_larger_designs(data, model, beta, least):
    result = design(data, model, beta=beta)
    assert result and result.gain.lower >= least and check(issue(result))


def test_a_target_costs_more_trials_against_quantum_side_information():
    results = [
        design(PHOTON_COUNTS, QUANTUM, bits=512, epsilon="2^-64", side_information=s) for s in (None, "classical")
    ]
    assert [round(result.plan.trials_needed / 1e6, 1) for result in results] == pytest.approx([13.6, 9.0], abs=0.11)
    certificate = issue(results[1])
    assert "against classical side information" in check(certificate).claim
    certificate["claim"]["side_information"] = "quantum"
    assert "the plan falls short" in check(certificate).reason


def test_data_beyond_quantum_mechanics_are_fitted_inside_it():
    """This is within Tsirelson's bound on CHSH, but correlations that are perfect at three settings fix the fourth."""
    beyond = design([[500, 0, 0, 500]] * 3 + [[350, 150, 150, 350]], QUANTUM, beta="1e-4")
    assert beyond.gain.upper < 2 and beyond.distribution[0][1] > 1e-4
    assert bell.system("ns", Shape()).holds(tuple(4 * p for row in beyond.distribution for p in row))


def test_the_score_has_half_the_square_of_epsilon():
    results = [
        certify(LOOSE, QUANTUM, COUNTS, epsilon="2^-20", kappa="0.3", side_information=s) for s in (None, "classical")
    ]
    product = 8 * (42_670 * mp.log(real("1.015"), 2) + 7330 * mp.log(real("0.92"), 2))
    for result, error in zip(results, (-41, -20), strict=True):
        assert abs(real(result.score.lower) - 100 * (product + error + real("1.01") * mp.log(real("0.3"), 2))) < 1e-15
    assert [(r.side_information, r.log2_estimate is None) for r in results] == [("quantum", True), ("classical", False)]
    bits = int(results[0].score.lower)
    verdicts = [certify(LOOSE, QUANTUM, COUNTS, epsilon="2^-20", kappa="0.3", bits=b).verdict for b in (bits, bits + 1)]
    assert verdicts == ["proved", "rejected"]


def test_a_polytope_proves_nothing_against_quantum_side_information():
    with pytest.raises(InputError, match="use model='quantum'"):
        certify(LOOSE, Model.tsirelson(), COUNTS, epsilon="0.1", side_information="quantum")
    with pytest.raises(InputError, match="mix the model quantum with a polytope"):
        certify_segments([(LOOSE, QUANTUM, COUNTS), (LOOSE, Model.ns(), COUNTS)], epsilon="0.1")
    with pytest.raises(InputError, match="neither classical nor quantum"):
        certify(LOOSE, QUANTUM, COUNTS, epsilon="0.1", side_information="Quantum")


def test_the_guards_against_empty_claims():
    signalling = [[5000, 0, 0, 0]] * 3 + [[0, 5000, 0, 0]]
    assert "contradict the assumptions" in certify(LOOSE, QUANTUM, signalling, epsilon="2^-20", bits=512).reason
    assert "contradict the assumptions" in certify(LOOSE, QUANTUM, signalling, epsilon="2^-20").warnings[0]
    assert "fit the model badly" in certify(LOOSE, QUANTUM, chsh_table(5000, 0), epsilon="2^-20", bits=512).warnings[0]
    unused = Model.quantum(inputs=["1/2", "1/2", 0, 0])
    assert "impossible" in certify(Pef([[1] * 4] * 2 + [[9] * 4] * 2, 1), unused, ONES, epsilon=1, bits=1).reason
    refuted = certify(LOOSE.scaled("1.1"), QUANTUM, COUNTS, epsilon="2^-20", bits=1)
    assert (refuted.verdict, refuted.reason) == ("refuted", "the QEF is refuted, so it certifies nothing")


def test_doubts_about_three_parties():
    def counts(rule):
        return tuple(tuple(500 * rule(z, c) for c in range(8)) for z in range(8))

    svetlichny = counts(lambda z, c: c.bit_count() % 2 == (z.bit_count() > 1))
    assert behaviour_doubt(TRIO, svetlichny) and behaviour_doubt(TRIO, counts(lambda z, c: c == z >> 1))
    assert behaviour_doubt(
        TRIO, counts(lambda z, c: (c & 1) == z >> 2 and (c >> 1 & 1) == (z & 1) and c >> 2 == (z >> 1 & 1))
    )
    trials = np.concatenate(list(simulate(family("ghz:1"), 50_000, seed=1)))
    run = Accumulator(Pef(mermin_table("1.02", "0.7"), "0.1"), TRIO, epsilon="2^-20", bits=100)
    run.add(trials)
    assert run.result() and not run.result().warnings


def test_early_stopping_with_adaptive_tables():
    trials = np.concatenate(list(simulate(family("werner:0.95"), 40_000, seed=2)))
    goal = {"epsilon": "2^-16", "bits": 256, "max_trials": 40_000}
    run = AdaptiveAccumulator(Pef(ONES, "0.02"), QUANTUM, stop_early=True, **goal)
    used, result = run.add(trials), run.result()
    assert (
        result
        and 1000 < used < 10_000
        and len(result.segments) > 1
        and check(issue(result)).side_information == "quantum"
    )
    last, counts = result.segments[-1], np.array(result.segments[-1].counts)
    counts.flat[trials[used - 1] @ [8, 4, 2, 1]] -= 1
    earlier = [(s.verification.pef, QUANTUM, s.counts) for s in result.segments[:-1]]
    assert certify_segments([*earlier, (last.verification.pef, QUANTUM, counts)], **goal).verdict == "rejected"


def test_rates_gives_what_applies():
    found = rates(family("werner:0.85"), QUANTUM, beta="0.002", bits=512, epsilon="2^-32")
    assert found.gain.lower > 0.733717 and found.trials_needed and found.strength.lower > 0 and found.chsh.lower > 2.4
    assert (found.side_information, found.g0, found.certificate_rate, found.trials_eat) == ("quantum", None, None, None)
    assert found.best_beta > Fraction(1, 100)
