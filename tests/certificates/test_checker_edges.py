"""The checker on each side of its levels, requirements and limits. No fixtures, for scripts/mutants.py."""

import contextlib
import io
import json
import re
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from unittest import mock

import pytest

from certificates import checker, issue
from certificates import limits as file_limits
from exact import Model, Pef, certify, certify_segments, limits, verify
from tests.certificates.test_checker import HAIR, fails, outcome
from tests.support.contradictions import RUNS, file_twice, forged
from tests.support.documents import BOX, COIN, edited, sound
from tests.support.reference import ONES, PHOTON_COUNTS, PHOTON_PEF

WIDE = {"lower": "-1000000", "upper": "1000000"}


def table_of(name):
    document = sound(name)
    return checker.confirm_pef(document["claim"], document["proof"])


def holds(condition, *arguments):
    try:
        condition(*arguments)
    except checker.Rejected:
        return False
    return True


def test_the_length_of_the_outputs():
    """The first three rows hold 8 + 4 + 0 bits, and 15 trials give 16·log2(16) + 64 more."""
    counts = [1, 1, 1, 1, 2, 0, 0, 2, 0, 7, 0, 0, 0, 0, 0, 0]
    whole = [checker.Segment(table_of("one"), counts)]
    halves = [checker.Segment(table_of("one"), part) for part in (counts[:5] + [0] * 11, [0] * 5 + counts[5:])]
    for segments in (whole, halves):
        met = [holds(checker.require_outputs_hold_target, segments, 140 + step) for step in (0, HAIR)]
        assert met == [True, False]


def test_the_level_at_which_a_product_is_too_large():
    """One trial has L = 16 + 64, so at a power of 1/2 its factor may be 2^104."""
    for factor, is_explained in ((2**104, True), (2**104 + 1, False)):
        found = replace(table_of("one"), factors=[Fraction(factor)] * 16)
        assert holds(checker.require_product_explained, [checker.Segment(found, [1] + [0] * 15)]) == is_explained


def test_settings_that_tie_with_their_level_are_plausible():
    """One trial wins log2(1/μ) − 18 bits."""
    for chance, is_plausible in ((Fraction(1, 2**82), True), (Fraction(1, 2**82 + 1), False)):
        found = table_of("one")
        found = replace(found, model=replace(found.model, settings=[(chance, 1 - chance, 0, 0)]))
        assert holds(checker.require_settings_plausible, [checker.Segment(found, [1] + [0] * 15)]) == is_plausible


def test_the_target_is_met_without_the_deterministic_segments():
    """At a power of 1/2, a product of 16 and an error of 1/2 give 6 bits."""
    random = checker.Segment(replace(table_of("one"), factors=[Fraction(2)] * 16), [4] + [0] * 15)
    fixed = checker.Segment(replace(random.table, model=table_of("local").model), [100] + [0] * 15)
    for segments in ([random, fixed], [fixed, random]):
        met = [holds(checker.require_success_possible, segments, [(1, Fraction(1, 2))], 6 + step) for step in (0, HAIR)]
        assert met == [True, False]


def test_what_would_reject_a_target_is_the_warning_of_an_estimate():
    for document in (*(forged(run(None)) for run in RUNS.values()), file_twice(None)):
        (warning,) = outcome(document).warnings
        assert warning.startswith("contradiction") and warning.endswith("this shows no randomness")
    table, counts = Pef([[4, 0, 0, 0]] + [[0] * 4] * 3, 1), [[1, 0, 0, 0]] + [[0] * 4] * 3
    # The estimate is 2 + log2 ε bits. A deterministic model is at fault only if that is above 0.
    for epsilon, is_warned in (("1/8", False), ("1/4", False), ("1/3", True)):
        assert bool(outcome(issue(certify(table, Model.local(), counts, epsilon=epsilon))).warnings) == is_warned
    nothing = certify(table, Model.local(), ONES, epsilon="1/2")
    assert "certify nothing" in outcome(issue(nothing)).claim and not outcome(issue(nothing)).warnings


def test_an_estimate_must_hold_without_its_deterministic_segments():
    def warnings(*local_row):
        local = Pef([[4, 0, 0, 0]] + [[0] * 4] * 3, 1), Model.local(), [local_row] + [[0] * 4] * 3
        run = certify_segments([(*BOX, [[3, 0, 0, 3]] * 3 + [[0, 3, 3, 0]]), local], epsilon="1/8")
        return outcome(issue(run)).warnings

    assert not warnings(0, 0, 0, 0) and "deterministic" in warnings(1, 0, 0, 0)[0]


def test_a_run_names_each_model_with_its_trials():
    claim = outcome(sound("segments")).claim
    assert "uniform settings for 12 of them, and under the model local" in claim and "0.1 for 16 of them," in claim
    twice = certify_segments([(Pef(ONES, 1), Model.ns(), ONES)] * 2, epsilon=1)
    assert "under the model ns (shape 2,2,2; 24 vertices) with uniform settings, give" in outcome(issue(twice)).claim


def test_the_errors_of_a_target_and_a_plan_are_printed_rounded_up():
    run = certify(Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS, epsilon="1/3", kappa="1/3", bits=512)
    plan = edited(edited("optimality", "claim.plan.epsilon", "1/3"), "claim.plan.kappa", "1/3")
    for document in (issue(run), plan):
        assert "epsilon = 0.33333333333333334~ and kappa = 0.33333333333333334~" in outcome(document).claim


def test_figures_keep_their_sign_and_their_digits():
    assert checker.show(Fraction(-1, 128)) == "-0.0078125"
    assert [checker.show_exactly(Fraction(n, d)) for n, d in ((21, 20), (1, 3), (1, 2 * 10**100))] == [
        "1.05",
        "1/3",
        f"1/{2 * 10**100}",
    ]


def test_quantum_side_information_squares_the_error():
    assert [checker.smoothing(Fraction(1, 5), side) for side in ("classical", "quantum")] == [
        Fraction(1, 5),
        Fraction(1, 50),
    ]


def test_a_row_of_zeros_is_no_behaviour():
    fails(edited("coin", "claim.model.vertices.0.1", ["0", "0"]), "model: a listed vertex")


def test_built_in_models_in_other_shapes():
    fails(edited("cut", "claim.model.base", "local"), "2,2,2 only")
    assert len(checker.built_in_vertices("ns", checker.Shape(1, 2, 19))) == 19**2


def test_a_sum_of_0_is_below_every_positive_bound():
    document = issue(verify(Pef([[0, 0]] * 2, 1), COIN))
    assert outcome(document)
    fails(edited(document, "proof.constraints.0.0.lower", "1e-999"), "bounds: proof.constraints[0][0]")


def test_the_terms_of_a_gain():
    one, zero = Fraction(1), Fraction(0)
    assert not holds(checker.require_positive_where_seen, (one,), [zero], [one])
    document = sound("coin-optimality")
    found, proof = checker.confirm_table(document["claim"], document["proof"]["validity"])
    loose = replace(proof, powers=[checker.Enclosure(-one, one)] * len(proof.powers))
    assert checker.dual_mixture(document["proof"]["dual"], found.model, loose) == [0] * 4


def test_required_settings_must_be_a_distribution_or_a_bias():
    quarter, half = Fraction(1, 4), Fraction(1, 2)
    for mu in ((half, half), (quarter,) * 4 + (0,), (1, -half, half, 0), (half,) * 4, (quarter, 0, 0, 0)):
        fails(sound("one"), "policy: the required inputs are no distribution", inputs=[(quarter,) * 4, mu])
    for name, bias in (("local", half), ("local", -quarter), ("three-settings", quarter), ("three-parties", quarter)):
        fails(sound(name), "policy: the required bias needs", bias=bias)
    fails(sound("ns"), "does not settle uniform settings", model="ns")
    for required in ({"bias": quarter}, {"inputs": [(0, 0, 0, 1)]}):
        fails(sound("ns"), "does not settle the required bias or inputs", **required)


def test_a_required_model_must_exist_in_the_shape():
    model = replace(table_of("one").model, name="ns")
    for name, shapes in (("tsirelson", [(2, 2, 2)]), ("quantum", [(2, 2, 2), (3, 2, 2)])):
        tried = [(1, 2, 2), (2, 2, 2), (2, 2, 3), (3, 1, 2), (3, 2, 2), (3, 2, 3), (3, 3, 2), (4, 2, 2)]
        models = {shape: replace(model, shape=checker.Shape(*shape)) for shape in tried}
        policy = checker.Policy(model=name)
        assert [
            shape for shape in tried if holds(checker.require_model_settled, policy, models[shape], False)
        ] == shapes


def test_required_side_information():
    """The kinds of a claim, and then of a refutation, that meet each requirement."""
    both, classical, quantum = ["classical", "quantum"], ["classical"], ["quantum"]
    for required, claims, refutations in (
        ({}, both, both),
        ({"model": "ns"}, both, classical),
        ({"model": "quantum"}, quantum, quantum),
        ({"side_information": "quantum"}, quantum, quantum),
        ({"model": "quantum", "side_information": "classical"}, both, classical),
    ):
        for kind, expected in (("pef", claims), ("refutation", refutations)):
            statements = {
                side: checker.Statement("", [], side_information=side, refutes=kind == "refutation") for side in both
            }
            policy = checker.Policy(**required)
            assert [side for side in both if holds(checker.enforce, policy, statements[side])] == expected


def test_a_required_weak_source_is_met_by_the_seed_too():
    policy = checker.Policy(inputs=checker.weak_source_flag("0.1"))
    statements = [checker.Statement("", [], source_bias=Fraction(bias)) for bias in ("0", "0.09", "0.1", "0.11")]
    assert [holds(checker.enforce, policy, own) for own in statements] == [False, False, True, True]
    assert holds(checker.enforce, checker.Policy(), statements[0])


def test_another_table_than_the_required_one_is_named():
    ones = [[1] * 4] * 4
    for pef in (ones[1:], [*ones, ones[0]]):
        fails(sound("one"), "another shape", pef=pef)
    fails(sound("one"), "in row 2, column 3, the certificate's table has 1,", pef=[ones[0], [1, 1, 2, 1], *ones[2:]])


def test_optimality_does_not_carry_over_to_a_smaller_model():
    def is_limited(name, **policy):
        return "only its validity carries over" in outcome(sound(name), **policy).claim

    assert is_limited("optimality", model="tsirelson") and is_limited("coin-optimality", bias=0)
    assert not (is_limited("optimality") or is_limited("optimality", model="ns") or is_limited("one", model="local"))
    assert not is_limited("entropy", model="local")


def test_the_checker_takes_all_that_the_prover_may_write():
    assert (checker.MAX_BYTES, checker.MAX_EXACT_BITS) == (file_limits.JSON_BYTES, limits.EXACT_POWER_BITS)
    assert (checker.MAX_VERTICES, checker.MAX_COORDINATES) == (limits.VERTICES, limits.VERTEX_ENTRIES)
    assert checker.MAX_CONSTRAINTS == limits.CONSTRAINTS
    table = Pef([[1, 1]] * 2, 1)
    inputs = [[Fraction(n, 1000), 1 - Fraction(n, 1000)] for n in range(limits.SETTINGS_VERTICES)]
    document = issue(verify(table, COIN.with_settings(inputs=inputs)))
    assert outcome(document)
    with mock.patch.object(checker, "MAX_CONSTRAINTS", 511):
        fails(document, "511 constraints", "undecided")
    fails(edited(document, "claim.inputs", lambda rows: [*rows, rows[0]]), "1 to 256 items")
    for name, path, most in (
        ("segments", "claim.segments", limits.SEGMENTS),
        ("cut", "claim.model.inequalities", limits.MODEL_CONSTRAINTS),
        ("entropy-tie", "claim.data_sha256", 10**5),
        ("coin-optimality", "claim.calibration", 10**5),
        ("coin-optimality", "proof.dual", 4096),
    ):
        fails(edited(name, path, "none"), f" to {most} items")


def test_files_are_refused_just_past_their_limits():
    """No text here is JSON, so the message shows whether it was parsed."""
    containers = b"[{" * (file_limits.JSON_CONTAINERS // 2)
    for at_limit, more in ((containers, b"["), (b"," * file_limits.JSON_COMMAS, b",")):
        for data, cause in ((at_limit, "not JSON"), (at_limit + more, "past the limit")):
            with pytest.raises(ValueError, match=cause):
                checker.check(data)


def test_the_time_allowed_grows_with_the_file():
    data = json.dumps(sound("tie")).encode().ljust(10**5)
    for nanoseconds, verdict in ((30 * 10**9, "proved"), (30 * 10**9 + 1, "undecided")):
        clock = iter([0])
        with mock.patch.object(checker, "monotonic_ns", lambda clock=clock, later=nanoseconds: next(clock, later)):
            assert checker.check(data).verdict == verdict


def test_files_and_flags_of_the_command_line_are_read_whole():
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        (path := Path(folder, "file")).write_text(text := json.dumps(sound("tie")))
        with contextlib.redirect_stdout(io.StringIO()):
            for most, status in ((len(text), 0), (len(text) - 1, 2)):
                with mock.patch.object(checker, "MAX_BYTES", most):
                    assert checker.main([str(path)]) == status
            path.write_text(f"{text} and more")
            with mock.patch.object(checker, "MAX_BYTES", len(text)):
                assert checker.main([str(path)]) == 2
        for fields, cause in (({"beta": 1}, 'the field "pef"'), ({"pef": ONES, "layout": "abxy"}, "canonical")):
            path.write_text(json.dumps(fields))
            with pytest.raises(ValueError, match=cause):
                checker.published_table(str(path))
        path.write_text('{"pef": [[1, 0.5]]}')
        assert checker.published_table(str(path)) == ([[1, Fraction(1, 2)]], None, None)
    for text in ("two", "1_0*2^3"):
        with pytest.raises(ValueError, match=re.escape(text)):
            checker.number(text)
