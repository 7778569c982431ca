"""The stand-alone checker of reviews. These tests take no fixture, so that the mutation tester can run them."""

import json
from copy import deepcopy
from fractions import Fraction

import pytest

from certificates import checker, review_checker
from certificates.review_checker import Box, Goal, Step
from tests.certificates.test_checker_edges import holds
from tests.support.documents import GONE, at, edited, paths
from tests.support.reviews import RECIPES, WRONG, certificate, doctored

PAIR = checker.Shape(1, 1, 2)
COIN = checker.Model("ns", PAIR, frozenset({(checker.ONE, checker.ZERO), (checker.ZERO, checker.ONE)}), 0, [(1,)])


def outcome(document, **required):
    return checker.check(json.dumps(document).encode(), checker.Policy(**required), None, review_checker.FORMATS)


def changed(name, path, value):
    return edited(deepcopy(certificate(name)), path, value)


WORDS = {
    "scaled": (
        "proved",
        "4096 bits of smooth min-entropy at epsilon = 2^-64 and kappa = 2^-64, against classical",
        "times 0.99",
    ),
    "calibrated": ("proved", "rounded at 2 decimals, and a table that prints like it"),
    "uniform": ("proved", "14878457 trials give 4096 uniform bits at an error of 2^-64, against"),
    "beyond-the-box": (
        "refuted",
        "with power 0.01 for",
        "rounded at 6 decimals. ",
        "more than 6178.79",
        " trials. This",
    ),
    "empty-box": ("refuted", "none is valid with a product above 0"),
    "no-table": ("refuted", "settings bias 0.001. The claim of 14000 uniform bits", "the field's convention"),
    "no-power": ("refuted", "PEFs of any power"),
    "box-without-power": ("refuted", "of any power", "print like the paper's"),
    "quantum": ("refuted", "QEFs", "epsilon = 2^-64 is NOT", "even at kappa = 1"),
}


@pytest.mark.parametrize("name", RECIPES)
def test_what_a_sound_review_claims(name):
    found, (verdict, *phrases) = outcome(certificate(name)), WORDS[name]
    assert found.verdict == verdict
    assert [phrase for phrase in phrases if phrase not in found.claim] == []
    assert found.side_information == ("quantum" if name == "quantum" else "classical")
    assert (checker.FRESH_TRIALS in found.assumptions, review_checker.OWN_HASH in found.assumptions) == (
        bool(found),
        name == "uniform",
    )
    assert (checker.PHYSICS[0] in found.assumptions, len(found.not_checked)) == (bool(found), 1 + bool(found))


@pytest.mark.parametrize("name", WRONG)
def test_doctored_reviews_fail_at_the_right_step(name):
    assert outcome(doctored(name)).reason.startswith(WRONG[name][3])


@pytest.mark.parametrize("name", ["uniform", "beyond-the-box"])
def test_no_field_may_be_left_out_or_of_another_type(name):
    document = certificate(name)
    for path in [
        *paths(document["claim"], ("claim",), ends_only=True),
        *paths(document["proof"].get("steps"), ("proof", "steps"), True),
    ]:
        extra = [at(document, path) | {"extra": 1}] if isinstance(at(document, path), dict) else []
        for wrong in ([[]], "-1", *[GONE] * isinstance(path[-1], str), *extra):
            assert outcome(edited(deepcopy(document), path, wrong)).verdict == "rejected", path


def test_requirements():
    proved, refuted, wide = (certificate(name) for name in ("scaled", "beyond-the-box", "no-power"))
    table = {
        "pef": [list(map(Fraction, row)) for row in proved["claim"]["printed"]["figures"]],
        "beta": Fraction("0.01"),
    }
    assert outcome(proved, model="tsirelson", min_bits=4096, max_kappa=Fraction(1, 2**64), **table)
    assert not outcome(proved, min_bits=4097)
    assert not outcome(certificate("uniform"), max_error=Fraction(1, 2**65))
    assert outcome(refuted, model="ns", bias=Fraction("0.01"), **table).verdict == "refuted"
    assert [outcome(own, model="tsirelson").verdict for own in (refuted, wide)] == ["rejected"] * 2
    assert [outcome(own, **table).verdict for own in (wide, certificate("box-without-power"))] == ["rejected"] * 2


def test_a_goal_is_reached_to_the_bit():
    assert [bool(outcome(changed("scaled", "claim.goal.bits", bits))) for bits in ("5808", "5808.01")] == [True, False]
    assert "kappa = 2^-64" in outcome(changed("scaled", "claim.goal.kappa", None)).claim
    most = next(bits for bits in range(12_000, 0, -256) if outcome(changed("uniform", "claim.goal.output_bits", bits)))
    assert most == 11_488
    for path, value in (("bits", "0"), ("epsilon", "1")):
        assert outcome(changed("scaled", f"claim.goal.{path}", value)).reason.startswith("claim: the bits")


def test_a_refutation_needs_a_bound_below_the_claim():
    bound = certificate("beyond-the-box")["claim"]["score_bound"]
    assert outcome(changed("beyond-the-box", "claim.goal.bits", bound)).reason.startswith("bound")
    assert outcome(changed("beyond-the-box", "claim.score_bound", None)).reason.startswith("bound")
    assert outcome(changed("beyond-the-box", "claim.beta", "0.009")).reason.startswith("bound")
    assert outcome(changed("beyond-the-box", "proof.steps", lambda steps: steps * 2)).reason.startswith("syntax")
    assert outcome(changed("no-power", "claim.score_bound", "-1")).reason.startswith("bound")
    assert outcome(changed("quantum", "proof.steps.0.beta", "2")).reason.startswith("claim")


def test_a_table_alone():
    document = changed("empty-box", "claim", lambda claim: claim | {"goal": None, "counts": None})
    assert outcome(document).claim.startswith("There are NO PEFs with power 0.01")
    for name, value in (("beta", None), ("counts", [[0] * 4] * 4), ("score_bound", "1")):
        assert outcome(edited(deepcopy(document), f"claim.{name}", value)).verdict == "rejected"
    valid = changed(
        "beyond-the-box", "claim", lambda claim: claim | {"goal": None, "counts": None, "score_bound": None}
    )
    assert outcome(valid).reason == "bound: the box is not shown to hold no valid table"


@pytest.mark.parametrize(
    "case",
    [
        ("nearest", [1, 2], ["0", "1.245"], ["0.05", "1.255"], "rounded at 1 or 2 decimals"),
        ("down", [None, 2], ["0", "1.25"], ["0", "1.26"], "cut off at 2 decimals, with some entries exact"),
        ("exact", [None, None], ["0", "1.25"], ["0", "1.25"], "taken as exact"),
    ],
)
def test_the_box_of_printed_entries(case):
    rounded, decimals, lowest, highest, words = case
    box = review_checker.read_box({"figures": [["0", "1.25"]], "rounded": rounded, "decimals": [decimals]}, PAIR)
    assert box[1:] == (list(map(Fraction, lowest)), list(map(Fraction, highest)), words)
    assert not holds(review_checker.read_box, {"figures": [["0", "1"]], "rounded": "exact", "decimals": [[0, 0]]}, PAIR)


def test_how_a_table_may_be_made():
    box = Box([Fraction(2), Fraction(4)], [1, 3], [3, 5], "")
    cases = {"calibrated": ([1, 5], [3, 3], [0, 4], [2, 6]), "scaled": ([1, 2], [4, 8], [1, 3], [2, 3])}
    cases["printed"] = [2, 4], [2, 4], [1, 2], [4, 8]
    for making, tables in cases.items():
        assert [holds(review_checker.require_table_made, making, own, box) for own in tables] == [
            True,
            True,
            False,
            False,
        ]
    assert review_checker.require_table_made("printed", [2, 4], box) == "that table"


def bounded(bound, weights, box=None, counts=(3, 1)):
    """For a coin that always gives one side, every valid table has both entries at most 1."""
    rows = [
        {"settings": 0, "behaviour": [own], "weight": w}
        for own, w in zip((["1", "0"], ["0", "1"]), weights, strict=True)
    ]
    box = box and Box([], *([Fraction(entry) for entry in own] for own in box), "")
    step, found = Step(Fraction(1), bound and Fraction(bound)), checker.Table(COIN, Fraction(1), [1, 1])
    return holds(review_checker.require_product_bounded, step, rows, found, box, list(counts))


def test_the_bound_on_a_product():
    assert (bounded("0", ("3", "1")), bounded("-1e-9", ("3", "1"))) == (True, False)
    # Other weights give a weaker bound: 3·log2(3/2) + log2(1/2) = 0.7549.
    assert (bounded("0.755", ("2", "2")), bounded("0.754", ("2", "2"))) == (True, False)
    assert (bounded("99", ("3", "0")), bounded("0", ("3", "0"), counts=(3, 0))) == (False, True)
    low = (("0", "0"), ("1/2", "1/4"))
    assert (bounded("-5", ("0", "0"), low), bounded("-5.001", ("0", "0"), low)) == (True, False)
    # With F = (1/2, 1/4), m = 1 + (2 − 3/4)/4.
    assert (bounded("-3.43", ("1", "1"), low), bounded("-3.44", ("1", "1"), low)) == (True, False)
    assert (
        bounded(None, ("1", "0"), (("1.01", "0"), ("2", "1"))),
        bounded(None, ("1", "0"), (("1", "0"), ("2", "1"))),
    ) == (True, False)
    assert bounded(None, ("0", "0"), (("0", "0"), ("1", "0")))
    # The first entry is held up at 1, where n/q would be 1/2.
    high = (("1", "0"), ("2", "2"))
    assert (bounded("0", ("6", "1"), high), bounded("-1e-9", ("6", "1"), high)) == (True, False)


def covered(steps, top=None, name="ns"):
    """The level is 10β + 4."""
    steps = [Step(Fraction(beta), None if bound is None else Fraction(bound)) for beta, bound in steps]
    found = checker.Table(checker.Model(name, PAIR, frozenset(), 0, [(1,)]), 1, [])
    box = None if top is None else Box([], [], [], "")
    logs = None if top in (None, "zero") else [(Fraction(top), 2)]
    return holds(
        review_checker.require_powers_covered, steps, review_checker.Level([(10, 2)], [(4, 2)]), logs, found, box
    )


def test_the_powers_are_covered_from_0_to_infinity():
    assert (covered([(1, 4)]), covered([(1, "4.01")]), covered([(1, None)])) == (True, False, True)
    assert (covered([("2/5", 4)]), covered([("39/100", 4)])) == (True, False)
    # Between two steps, by the upper one's bound at the lower power, or by the lower one's rate.
    assert (covered([("1/10", 4), (1, 5)]), covered([("1/10", 4), (1, "5.01")])) == (True, False)
    assert (covered([("1/10", "1.4"), (1, 9)]), covered([("1/10", "1.41"), (1, 9)])) == (True, False)
    assert not covered([("1/10", "1.4"), (1, 9)], top=0)
    assert (covered([(1, 4)], top=14), covered([(1, 4)], top="14.01"), covered([(1, 4)], top="zero")) == (
        True,
        False,
        True,
    )
    assert (covered([(1, 4)], 99, "quantum"), covered([("1/2", 4)], 99, "quantum")) == (True, False)
    assert not covered([(1, 4), (1, 4)])
    assert not covered([(1, 4)], 99, "tsirelson")


def test_the_level_of_each_goal():
    error, kappa = Fraction(1, 2**8), Fraction(1, 4)
    for goal, side, slope, price in (
        (Goal(False, 1, error, kappa), "classical", 102, 10),
        (Goal(False, 1, error, None), "quantum", 100, 17),
        (Goal(True, 1, error, None), "quantum", 100, 8),
    ):
        level = review_checker.level_of(goal, Fraction(100), side)
        assert (checker.logs_sign(level.slope, slope), checker.logs_sign(level.price, price)) == (0, 0)


def test_a_row_is_a_constraint_of_the_model_rounded_down():
    low, root = review_checker.power_below(checker.embed(Fraction(1, 2)), Fraction(3, 2)), 1 << review_checker.BITS
    assert 8 * low**2 <= root**2 < 8 * (low + 4) ** 2
    assert review_checker.power_below(checker.ZERO, Fraction(2)) == 0
    for path, value, reason in (
        ("rows.0.weight", "-1e-30", "bound: a weight is negative"),
        ("rows.0.settings", -1, "syntax"),
        ("rows.0.settings", 4, "syntax"),
    ):
        assert outcome(changed("no-table", f"proof.steps.0.{path}", value)).reason.startswith(reason)
    assert outcome(changed("no-table", "proof.steps", [])).reason.startswith("syntax")


def test_the_stated_bound_is_rounded_up():
    assert "6178.8333333333334" in outcome(changed("beyond-the-box", "claim.score_bound", "37073/6")).claim
