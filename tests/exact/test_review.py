"""The bounds of proofs_notes/reviewing.md, on random tables."""

from fractions import Fraction
from functools import cache
from math import floor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import check, issue
from exact import Model, Pef, certify, design, family, repair, verify
from exact.models.tables import flat, in_rows
from exact.review.claims import to_claim
from exact.review.powers import Bounder
from exact.review.printed import to_printed
from exact.review.verdicts import Paper, judge

MODELS = {"ns": Model.ns(), "tsirelson": Model.tsirelson(bias="0.002"), "quantum": Model.quantum()}
experiments = st.tuples(
    st.sampled_from(["werner:chsh=2.3", "werner:chsh=2.7", "unbalanced:0.4"]),
    st.sampled_from(["0.001", "0.02", "0.3"]),
    st.integers(0, 99),
)


@cache
def best_table(name, model, beta):
    return design(family(name), MODELS[model], beta=beta).pef


def counts_of(name, seed):
    chances = np.array(family(name), float).ravel()
    return in_rows(np.random.default_rng(seed).multinomial(10**6, chances / chances.sum()).tolist(), 4)


def box_of(pef, decimals, rounding):
    units = [floor(f * 10**decimals + Fraction(rounding == "nearest", 2)) for f in flat(pef.table)]
    return to_printed(in_rows([f"{unit}e-{decimals}" for unit in units], 4), rounding, decimals)


def assert_not_refuted(experiment, model, decimals, rounding, with_power):
    name, beta, seed = experiment
    pef, counts = best_table(name, model, beta), counts_of(name, seed)
    score = certify(pef, MODELS[model], counts, epsilon="1e-6").score.lower
    claim = to_claim(MODELS[model], max(score, 1), "1e-6", "1e-6", None, None)
    result = judge(
        Paper(MODELS[model], box_of(pef, decimals, rounding), pef.beta if with_power else None, counts, claim)
    )
    assert result.verdict != "refuted" or score < 1
    assert result.score_bound >= score
    assert result.verdict == "undecided" or check(issue(result)).verdict == result.verdict


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    experiments,
    st.sampled_from(["ns", "tsirelson"]),
    st.integers(0, 16),
    st.sampled_from(["nearest", "down"]),
    st.booleans(),
)
def test_rounding_an_honest_table_never_refutes_it(experiment, model, decimals, rounding, with_power):
    assert_not_refuted(experiment, model, decimals, rounding, with_power or decimals % 4)


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.integers(2, 8), st.integers(0, 9))
def test_nor_an_honest_qef(decimals, seed):
    assert_not_refuted(("werner:chsh=2.7", "0.02", seed), "quantum", decimals, "nearest", with_power=True)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(experiments, st.integers(1, 8), st.data())
def test_no_valid_table_in_the_box_beats_the_bound(experiment, decimals, data):
    (name, beta, seed), model = experiment, MODELS["tsirelson"]
    box, counts = box_of(best_table(name, "tsirelson", beta), decimals, "nearest"), counts_of(name, seed)
    bound = Bounder(counts, box, model, to_claim(model, 1, "0.01", 1, None, None).need).at(Fraction(beta))
    shares = data.draw(st.lists(st.fractions(0, 1, max_denominator=8), min_size=16, max_size=16))
    for step in (1, Fraction(1, 2), Fraction(1, 8), 0):
        cells = [
            low + step * share * (high - low) for low, high, share in zip(box.lowest, box.highest, shares, strict=True)
        ]
        if verify(pef := Pef(in_rows(cells, 4), beta), model):
            break
    run = certify(pef, model, counts, epsilon="0.01", kappa=1)
    assert run.segments[0].verification
    assert run.score is None or run.score.upper <= bound.score


def test_the_bound_at_every_power_is_above_each_and_near_the_best():
    model, counts = MODELS["tsirelson"], counts_of("werner:chsh=2.3", 1)
    bounder = Bounder(counts, None, model, to_claim(model, 1, "1e-9", "1e-3", None, None).need)
    scores = [bounder.at(Fraction(beta)).score for beta in np.geomspace(1e-6, 100, 33)]
    assert max(scores) <= bounder.at_every_power(Fraction(10**7)).score <= max(scores) * Fraction("1.05")


def test_a_valid_table_keeps_its_root_and_survives_a_larger_power():
    """The two facts behind lemma 3, for a QEF."""
    root = repair(Pef(best_table("werner:chsh=2.7", "quantum", "0.3").table, "0.3"), Model.quantum()).pef
    assert verify(Pef(root.table, "0.5"), Model.quantum())
    assert verify(Pef([[float(f) ** 0.5 for f in row] for row in root.table], "0.15"), Model.quantum())
