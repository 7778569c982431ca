"""The policy against the meaning of the claims, over all pairs of models, settings and kinds."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from certificates import Policy, check, checker, issue
from certificates.tasks.checking import Checked
from exact import InputError, Model, Pef, certify, design, verify
from tests.support.documents import sound
from tests.support.reference import ONES, WERNER, corners

NAMES = ("local", "tsirelson", "tsirelson-one:0", "tsirelson-one:5", "ns")
SETTINGS = (
    {},
    {"bias": "0.1"},
    {"bias": "0.4"},
    {"inputs": ["1/4"] * 4},
    {"inputs": ["0.3", "0.3", "0.2", "0.2"]},
    {"inputs": corners("0.1")},
    {"inputs": [[1, 0, 0, 0], [0, "1/3", "1/3", "1/3"]]},
)
MODELS = [(name, settings) for name, settings in product(NAMES, SETTINGS)]


@cache
def hull_contains(outer, inner):
    """By linear programming in floats, which shares nothing with the checker. No case here is close."""
    points = np.array(outer, float).reshape(len(outer), -1).T
    return all(linprog(np.zeros(len(outer)), A_eq=points, b_eq=np.array(p, float).ravel()).status == 0 for p in inner)


def contains(outer, inner):
    return hull_contains(outer.settings, inner.settings) and behaviours_contain(outer.name, inner.name)


@cache
def behaviours_contain(outer, inner):
    return hull_contains(Model.named(outer).vertices, Model.named(inner).vertices)


def certificate(kind, model):
    ones = Pef(ONES, 1)
    if kind == "audit":
        claim = {**issue(verify(ones, model))["claim"], "threshold_bits": "1", "reported": {"pef": "pass"}}
        return {
            "format": "pefcert/1",
            "kind": kind,
            "claim": claim,
            "proof": {"validity": issue(verify(ones, model))["proof"]},
        }
    makers = {
        "pef": lambda: verify(ones, model),
        "refutation": lambda: verify(ones.scaled(2), model),
        "entropy": lambda: certify(ones, model, ONES, epsilon=1),
        "optimality": lambda: design(WERNER, model, beta=1),
    }
    return issue(makers[kind]())


@pytest.mark.parametrize("kind", checker.KINDS)
def test_a_requirement_is_met_exactly_when_the_claim_implies_it(kind, monkeypatch):
    for name, settings in MODELS:
        model = Model.named(name, **settings)
        document = certificate(kind, model)
        statement = checker.KINDS[kind](document["claim"], document["proof"])
        with monkeypatch.context() as patch:
            # The certificate is confirmed once, and then meets each of the 70 requirements.
            patch.setitem(checker.KINDS, kind, lambda claim, proof, statement=statement: statement)
            patch.setattr("certificates.tasks.check_counts.with_counts", lambda outcome, *_: Checked(outcome))
            stub = json.dumps(document | {"claim": {}, "proof": {}}).encode()
            for other, other_settings in MODELS:
                required = Model.named(other, **other_settings)
                as_text, as_model = check(stub, Policy(other, **other_settings)), check(stub, Policy(required))
                implied = contains(required, model) if kind == "refutation" else contains(model, required)
                assert (as_text.kind == kind) == (as_model.kind == kind) == implied, (model, required, as_text)
                if implied and kind == "optimality":
                    assert ("only its validity carries over" in as_text.claim) != contains(required, model)


def test_a_refutation_at_a_bias_does_not_settle_uniform_settings():
    pef = Pef([["1.04", "0.84", "0.84", "1.04"]] * 3 + [["0.84", "1.04", "1.04", "0.84"]], "0.04")
    refutation = issue(verify(pef, Model.tsirelson(bias="0.4")))
    assert verify(pef, Model.tsirelson()) and "uniform settings" in check(refutation, Policy("tsirelson")).reason
    assert check(refutation, Policy("tsirelson", bias="0.4")).verdict == "refuted"


def test_a_shape_is_required_with_or_without_a_model(cli, write):
    path = write(sound("three-parties"))
    assert [cli("check", path, "--shape", shape).status for shape in ("3,1,2", "2,2,2")] == [0, 1]
    assert [checker.main([str(path), "--shape", shape]) for shape in ("3,1,2", "2,2,2")] == [0, 1]
    assert check(path, replace(Policy(), max_kappa=None)) and not check(path, Policy(shape=Model.ns().shape))
    for model in ("tsirelson", Model.ns()):
        with pytest.raises(InputError, match="shape"):
            Policy(model, shape="3,1,2")
    assert "no distribution" in check(path, Policy(inputs=[Fraction(1, 2)] * 2)).reason
