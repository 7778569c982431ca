"""The stand-alone checker of keys. These tests take no fixture, so that the mutation tester can run them."""

import json
from copy import deepcopy
from fractions import Fraction
from functools import cache

import numpy as np

from certificates import checker, issue, key_checker, quantum_checker
from certificates.records.strategies import encode_state
from exact import Model, Pef, verify
from tests.certificates.test_checker_edges import holds
from tests.exact.test_keys import random_state
from tests.support.keys import DOCUMENTS, LOOSE, length


@cache
def _sound(name):
    return DOCUMENTS[name]()


def edited(name, **claim):
    document = deepcopy(_sound(name))
    document["claim"] |= claim
    return document


def outcome(document, **required):
    return checker.check(json.dumps(document).encode(), checker.Policy(**required), None, key_checker.FORMATS)


def step(document, **required):
    return (outcome(document, **required).reason or "").partition(":")[0]


def test_sound_certificates():
    assert [outcome(_sound(name)).verdict for name in DOCUMENTS] == ["proved", "proved", "refuted", "proved"]
    result, counts = outcome(_sound("length")), length().counts
    assert (
        f"key of {length().bits} bits" in result.claim
        and f"16000 trials, of which {np.sum(counts)} are" in result.claim
    )
    assert "K = 1.0065" in result.claim and result.side_information == "quantum" and len(result.tables[0]) == 4
    assert result.assumptions == (checker.FRESH_TRIALS, *key_checker.ASSUMPTIONS)
    assert "by at least 0.00" in outcome(_sound("refutation")).claim


def test_the_rule_is_met_to_the_bit():
    bits = length().bits
    assert step(edited("length", bits=bits + 1)) == step(edited("length", disclosed=3401)) == "rule"
    assert outcome(edited("length", bits=1, disclosed=3399 + bits)) and outcome(
        edited("length", bits=bits + 3400, disclosed=0)
    )
    assert step(edited("length", error="9.9e-11")) == "rule"
    assert step(edited("length", bits=0)) == "syntax" and step(edited("length", error="1")) == "claim"


def test_the_costs_are_those_of_the_reference():
    rows = [[7903, 1619, 1618, 7903], [7903, 1618, 1619, 7903], [7902, 1619, 1619, 7903], [1619, 7903, 7902, 1619]]
    costs = key_checker.costs(rows, Fraction(1, 2000), Fraction(1, 10**10))
    assert [checker.logs_sign(costs, Fraction(n, 1000)) for n in (118_926_207, 118_926_208)] == [1, -1]
    # One test has four tables of counts, whose logarithm is exactly 2, and no parity to pay for.
    assert checker.logs_sign(key_checker.costs([[0, 1, 0, 0]], Fraction(1), Fraction(1, 2)), 192 + 2 + 4) == 0


def test_a_tie_is_paid_and_a_zero_is_not():
    found = key_checker.read_table(edited("table-of-ones", key="2")["claim"])
    run = checker.Segment(found, [0] * 16 + [300, 0, 0, 0])
    key_checker.require_key_paid(run, Fraction(1, 2), 100, 4)
    pef = [["0", *row[1:]] for row in _sound("length")["claim"]["pef"]]
    assert outcome(edited("length", pef=pef)).reason == "rule: the product is 0"


def test_counts_that_contradict_the_claim():
    key_trials = length().key_trials
    assert [step(edited("length", key_trials=key_trials + n)) for n in (3100, 4000)] == ["", "contradiction"]
    assert [step(edited("length", bits=n)) for n in (12_600, 12_601)] == ["rule", "contradiction"]


def test_nothing_unpaid_may_stand_in_the_certificate():
    for field in ("data_sha256", "calibration", "left_out"):
        assert step(edited("length", **{field: []})) == "syntax"


def test_each_of_the_17_numbers_is_covered():
    for name in ("table", "length"):
        assert step(edited(name, key="1.0076")) == "validity"
    assert (
        step(edited("table", inputs=["0.05"] * 4 + ["0.8"])) == step(edited("table-of-ones", key="1.001")) == "validity"
    )
    assert step(edited("refutation", key="1.0065")) == "witness" and outcome(edited("table-of-ones", key="0"))
    assert step(edited("table-of-ones", key="-0.5")) == step(edited("table-of-ones", beta="2")) == "claim"
    for inputs in (["0.25"] * 4 + ["0"], ["0.25"] * 4, ["0.2"] * 4 + ["0.1"], ["0.1"] * 5 + ["0.5"]):
        assert outcome(edited("table-of-ones", inputs=inputs)).verdict == "rejected"
    assert step(edited("table", model="tsirelson")) == "model" and step(edited("table", calibration=[1])) == "syntax"


def test_the_cells_of_a_key_trial_are_the_provers():
    for seed in range(12):
        state = random_state(np.random.default_rng(seed))
        theirs = quantum_checker.read_state(encode_state(state), 4)
        for side, cells in ((False, key_checker.cells_from_below), (True, key_checker.cells_from_above)):
            own = cells((Fraction(0), Fraction(0)), theirs)[16:]
            shares = [Fraction(cell.weight, cell.norm * sum(theirs.eigenvalues)) for cell in own]
            assert shares == state.shares(state.key_cells(from_above=side))
    assert [key_checker.eigenvector(gap, 0) for gap in (-1, 0, 1)] == [(1, 0)] * 3


def test_a_key_table_settles_nothing_about_a_qef():
    table = {"pef": LOOSE.table, "beta": LOOSE.beta}
    key, qef = (LOOSE.key, *LOOSE.inputs), issue(verify(Pef(LOOSE.table, LOOSE.beta), Model.quantum()))
    for name in ("table", "refutation"):
        for required in ({"model": "quantum"}, {"model": "local"}, {"model": "ns"}, {"bias": Fraction(0)}, table):
            assert step(_sound(name), **required) == "policy"
    assert outcome(qef, **table) and step(qef, **table, key=key) == "policy"
    for name in ("table", "length"):
        assert outcome(_sound(name), **table, key=key, model="quantum")
        assert step(_sound(name), **table, key=(LOOSE.key + 1, *LOOSE.inputs)) == "policy"


def test_requirements_of_a_key():
    document, bits, error = _sound("length"), Fraction(length().bits), Fraction(1, 10**10)
    assert outcome(document, model="quantum", min_bits=bits, max_error=error, max_total_error=error)
    for required in ({"min_bits": bits + 1}, {"max_error": error / 2}, {"model": "tsirelson"}):
        assert step(document, **required) == "policy"
    uneven = [Fraction(n, 15) for n in (2, 4, 6, 3)]
    ones = key_checker.check_table(**{name: _sound("table-of-ones")[name] for name in ("claim", "proof")})
    assert ones.tables[0].model.settings == [tuple(uneven)] and ones.tables[0].factors == [1] * 16


def test_the_level_at_which_the_kinds_contradict():
    """n trials of a kind with probability 1/2 win n bits, and 97 < 64 + 5·log2(98) while 98 > 64 + 5·log2(99)."""
    inputs = (Fraction(1, 8),) * 4 + (Fraction(1, 2),)
    assert [holds(key_checker.require_kinds_plausible, [0, 0, 0, 0, n], inputs) for n in (97, 98)] == [True, False]


def test_the_stated_error_is_rounded_up():
    assert "error of 0.33333333333333334" in outcome(edited("length", error="1/3")).claim
