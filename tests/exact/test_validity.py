import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certificates import check, issue, load_pef
from exact import InputError, Model, Pef, limits, repair, verify
from exact.models import bell
from exact.models.tables import flat, in_rows
from tests.support.reference import CELLS, ONES, PHOTON_PEF, PR_BOX, agrees, corners, largest_constraint, real
from tests.support.strategies import biases, models, pefs

TINY = Fraction(1, 10**60)
EXCESSES = {
    "round-42-params": ("-2.201237e-16", "-2.114991515e-16", "1.675329953e-2", "3.090777946e-4"),
    "round-1000-parameters": ("-2.818202e-16", "-2.981260794e-16", "1.244208620e-2", "2.267171541e-4"),
    "round-15000-parameters": ("-1.788606e-16", "-1.840017028e-16", "7.334047213e-3", "2.634508596e-4"),
    "round-22000-parameters": ("-1.804045e-16", "-1.771328278e-16", "1.111428413e-2", "1.828556532e-4"),
    "round-28297-parameters": ("-1.372820e-16", "-1.258253501e-16", "1.171788622e-2", "1.870937024e-4"),
}


def decided(pef, model):
    """The verdict, once the checker has confirmed it."""
    result = verify(pef, model)
    assert check(issue(result)).verdict == result.verdict
    assert result.max_constraint.width < Fraction(1, 2**100)
    return result.verdict


@pytest.mark.parametrize("name", EXCESSES)
def test_published_rounds(published, name):
    for options, expected in zip(
        ({}, {"floats": "binary64"}, {"model": "ns"}, {"bias": "0.002"}), EXCESSES[name], strict=True
    ):
        file = load_pef(published / f"{name}.json", **options)
        result = verify(file.pef, file.model)
        bounds = result.max_constraint
        assert agrees(type(bounds)(bounds.lower - 1, bounds.upper - 1), expected)
        assert result.verdict == ("proved" if expected[0] == "-" else "refuted")


def test_the_photon_pef_needs_its_power():
    assert [decided(Pef(PHOTON_PEF, beta), Model.tsirelson(bias="0.001")) for beta in ("0.01", "0.005")] == [
        "proved",
        "refuted",
    ]


@pytest.mark.parametrize("name", bell.NAMES[:4])
@pytest.mark.parametrize("beta", ["1e-20", "0.014989141965498868", "1/2", "1000"])
def test_ones_tie_in_every_model(name, beta):
    ones, model = Pef(ONES, beta), Model.named(name, bias="0.001")
    assert [decided(ones.scaled(factor), model) for factor in (1, 1 + TINY)] == ["proved", "refuted"]
    assert verify(ones, model).safe_scale == 1


def test_an_uneven_table_ties_at_one_deterministic_vertex():
    table = [[entry, "1/7", "1/9", "1/11"] for entry in ("4/3", "2/3", "8/7", "6/7")]
    pef, model = Pef(table, "0.3"), Model.tsirelson()
    assert [decided(pef.scaled(factor), model) for factor in (1, 1 + TINY)] == ["proved", "refuted"]
    witness = verify(pef.scaled(1 + TINY), model).witness
    assert witness.behaviour == ((1, 0, 0, 0),) * 4 and witness.value.lower > 1
    assert (
        witness.description
        == "the deterministic behaviour with a = 0,0 at x = 0,1 and b = 0,0 at y = 0,1, under uniform settings"
    )


@pytest.mark.parametrize(
    ("vertex", "shape", "table", "beta"),
    [
        (PR_BOX, "2,2,2", [[2] * 4] * 4, 1),
        ([["1/3", "2/3"]], "1,2", [["9/5"] * 2], 1),
        ([["4/9", "4/9", "1/9"]], "1,3", [["27/17"] * 3], "1/2"),
        ([["1/2+sqrt2/4", "1/2-sqrt2/4"]], "1,2", [["4/3"] * 2], 1),
    ],
)
def test_ties_away_from_deterministic_vertices(vertex, shape, table, beta):
    pef, model = Pef(table, beta), Model.from_vertices([vertex], shape=shape)
    assert [decided(pef.scaled(factor), model) for factor in (1 - TINY, 1, 1 + TINY)] == ["proved", "proved", "refuted"]


def test_precision_rises_to_its_limit_and_then_the_answer_is_undecided(monkeypatch):
    model, root = Model.from_vertices([PR_BOX]), flint.fmpz(2 * 10**1500).root(3)
    below, above = (Pef([[Fraction(int(root) + step, 10**500)] * 4] * 4, "1/3") for step in (0, 1))
    assert [decided(below, model), decided(above, model)] == ["proved", "refuted"]
    monkeypatch.setattr(limits, "PRECISION", 640)
    results = [verify(below, model), verify(above, model)]
    assert [result.verdict for result in results] == ["undecided"] * 2 and not any(results)
    with pytest.raises(InputError, match="no certificate"):
        issue(results[0])


@given(pefs, models)
def test_the_enclosure_holds_an_independent_value_and_the_safe_scale_is_nearly_the_best(pef, model):
    result, value = verify(pef, model), largest_constraint(pef.table, pef.beta, model.name, corners(model.bias))
    assert real(result.max_constraint.lower) - 1e-150 <= value <= real(result.max_constraint.upper) + 1e-150
    assert -1e-150 <= 1 / value - real(result.safe_scale) < 1e-30
    assert repair(pef, model) and decided(pef.scaled(result.safe_scale), model) == "proved"
    assert decided(pef, model) == ("proved" if value <= 1 + real(TINY) else "refuted")


@pytest.mark.parametrize("entry", ["1e-300", "1e300", "1e1200"])
def test_extreme_entries_keep_the_promised_widths(entry):
    pef, model = Pef([[entry] * 4] * 4, "1/3"), Model.from_vertices([PR_BOX])
    result = verify(pef, model)
    assert decided(pef, model) == ("proved" if "-" in entry else "refuted")
    assert 1 - Fraction(1, 10**30) < (result.safe_scale * Fraction(entry)) ** 3 / 2 <= 1


@given(pefs, models, st.randoms(use_true_random=False))
def test_no_mixture_exceeds_the_bound(pef, model, random):
    def mixture(points):
        chosen = np.array(random.choices(points, k=3), float)
        return np.average(chosen, axis=0, weights=[random.random() + 1e-9 for _ in chosen])

    value = (
        np.array(pef.table, float) * mixture(model.settings)[:, None] * mixture(model.vertices) ** float(1 + pef.beta)
    )
    assert value.sum() <= verify(pef, model).max_constraint.upper + 1e-12


@given(pefs, models)
def test_the_power_change_lemma(pef, model):
    valid = pef.scaled(verify(pef, model).safe_scale)
    roots = [[Fraction(math.isqrt(int(entry * 10**80)), 10**40) for entry in row] for row in valid.table]
    assert verify(Pef(valid.table, 3 * pef.beta), model) and verify(Pef(roots, pef.beta / 2), model)


@given(pefs, st.sampled_from(["local", "ns", "tsirelson"]), biases, st.lists(st.booleans(), min_size=7, max_size=7))
def test_relabelling_keeps_the_largest_constraint(pef, name, bias, flips):
    def moved(x, y, a, b):
        x, y, a, b = x ^ flips[0], y ^ flips[1], a ^ flips[2 + x], b ^ flips[4 + y]
        return CELLS.index((y, x, b, a) if flips[6] else (x, y, a, b))

    model, other = (
        Model.named(name, bias=bias),
        Pef(in_rows([flat(pef.table)[moved(*cell)] for cell in CELLS], 4), pef.beta),
    )
    first, second = verify(pef, model), verify(other, model)
    assert (first.verdict, first.max_constraint) == (second.verdict, second.max_constraint)


@given(pefs, biases)
def test_the_models_are_nested(pef, bias):
    names = ("local", "tsirelson", "tsirelson-one:3", "ns")
    bounds = [verify(pef, Model.named(name, bias=bias)).max_constraint for name in names]
    assert all(bounds[i].lower <= bounds[i + 1].upper for i in range(3))


@given(pefs, models)
def test_one_unit_in_the_last_place_flips_the_verdict(pef, model):
    boundary = np.array(pef.scaled(verify(pef, model).safe_scale).table, float)
    sides = [Pef(np.nextafter(boundary, end), pef.beta) for end in (0, np.inf)]
    assert [decided(side, model) for side in sides] == ["proved", "refuted"]


@pytest.mark.parametrize("bits", [2, 53, 5000])
def test_the_callers_precision_is_neither_used_nor_changed(bits, monkeypatch):
    pef, model = Pef(PHOTON_PEF, "0.005"), Model.tsirelson()
    expected = issue(verify(pef, model))
    monkeypatch.setattr(flint.ctx, "prec", bits)
    assert issue(verify(pef, model)) == expected and flint.ctx.prec == bits


def test_verdicts_hold_under_threads_while_foreign_code_changes_the_precision(monkeypatch):
    pef, model = Pef(PHOTON_PEF, "0.005"), Model.tsirelson(bias="0.001")
    scale, done = verify(pef, model).safe_scale, threading.Event()
    cases = [(pef.scaled(scale), "proved"), (pef.scaled(scale + Fraction(1, 10**29)), "refuted")] * 100
    monkeypatch.setattr(flint.ctx, "prec", flint.ctx.prec)

    def meddle():
        while not done.wait(0.0001):
            flint.ctx.prec = 2

    with ThreadPoolExecutor(5) as pool:
        assert [r.verdict for r in pool.map(lambda case: verify(case[0], model), cases)] == [v for _, v in cases]
        pool.submit(meddle)
        try:
            results = list(pool.map(lambda case: verify(case[0], model), cases))
        finally:
            done.set()
    assert all(r.verdict in (v, "undecided") for r, (_, v) in zip(results, cases, strict=True))


def test_a_precision_that_is_stuck_low_gives_no_verdict(monkeypatch):
    from contextlib import nullcontext

    monkeypatch.setattr("exact.numbers.powers.precision", lambda bits: nullcontext())
    monkeypatch.setattr(flint.ctx, "prec", 2)
    assert verify(Pef(PHOTON_PEF, "0.005"), Model.tsirelson()).verdict == "undecided"


def test_results_are_immutable_values():
    result = verify(Pef(np.ones((4, 4)), 0.5), Model.ns())
    assert pickle.loads(pickle.dumps(result)) == result and hash(result) == hash(verify(Pef(ONES, "1/2"), Model.ns()))
    with pytest.raises(AttributeError):
        result.verdict = "refuted"


@pytest.mark.parametrize(
    ("table", "beta", "cause"),
    [
        ([[1, 1, 1, -1]] * 4, 1, "row 1, column 4: the value is negative"),
        (np.full((4, 4), np.nan), 1, "not a finite number"),
        ([[1, None, 1, 1]] * 4, 1, "missing"),
        (np.ma.masked_equal(np.eye(4), 0), 1, "missing"),
        ([[1] * 4] * 3, 1, "wrong shape"),
        ([[1] * 4, [1] * 3] * 2, 1, "wrong shape"),
        ([1] * 16, 1, "expected a list"),
        ("1111", 1, "expected a list"),
        (pandas.DataFrame(ONES), 1, "data frame"),
        (ONES, 0, "above 0"),
        (ONES, "1e9", "past the limits"),
    ],
)
def test_bad_tables_are_refused_with_their_cause(table, beta, cause):
    with pytest.raises(InputError, match=cause):
        verify(Pef(table, beta), Model.ns())
