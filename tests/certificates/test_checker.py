"""The checker on sound and doctored certificates. These tests take no fixtures, for scripts/mutants.py."""

import contextlib
import io
import json
import tempfile
from fractions import Fraction
from pathlib import Path

import pytest

from certificates import checker, issue
from exact import Model, Pef, certify, verify
from tests.support.contradictions import RUNS, file_twice, forged, miswired_audit
from tests.support.documents import GONE, NAMES, at, edited, paths, plus, sound
from tests.support.reference import PHOTON_COUNTS, PHOTON_PEF

HAIR = Fraction(1, 10**70)
OPTIONAL = {"plan", "calibration", "round", "request_cid"}


def outcome(document, **policy):
    return checker.check(json.dumps(document).encode(), checker.Policy(**policy))


def fails(document, step, verdict="rejected", **policy):
    result = outcome(document, **policy)
    assert (result.verdict, result.kind, result.claim, bool(result)) == (verdict, None, None, False), result
    assert step in result.reason, result.reason


def test_sound_certificates_pass_with_their_claims_in_words():
    words = {
        "tsirelson": "is a PEF with power 0.01 for the model tsirelson (shape 2,2,2; "
        "80 vertices) with settings bias 0.001.",
        "one": "the model tsirelson-one:6 (shape 2,2,2; 31 vertices) with uniform settings",
        "local": "power 1e-20 for the model local",
        "ns": "power 1000 for the model ns (shape 2,2,2; 24 vertices) with settings distributed as (0.5, "
        "0.25, 0.25, 0).",
        "coin": "not a built-in one (shape 1,2,2; 2 vertices) with settings distributed as (0.33333333333333333~, "
        "0.66666666666666666~) or (0.5, 0.5), or any mixture.",
        "cut": "the AUTHOR'S OWN model sha256:",
        "refutation": "is NOT a PEF",
        "coin-refutation": "exceeds 1 by at least 0.082561564766337217~.",
        "entropy-tie": "certify 8 bits of smooth min-entropy, given success, "
        "at epsilon = 0.140625 and kappa = 0.66666666666666667~",
        "segments": "28 trials (of at most 100), scored with power 1 under",
        "estimate": "at level epsilon = 0.01. This is not a min-entropy bound.",
        "zero": "certify nothing",
        "optimality": "at least 100 bits against classical side information; this certifies no entropy",
        "audit": "for extracting 4 at error 0.5. "
        "The counts give a probability estimate U < 2^-(22) at level epsilon = 0.9375",
        "audit-pef": "Nothing is claimed about entropy",
    }
    assumptions = {"entropy": 8, "estimate": 7, "audit": 7, "audit-pef": 1, "refutation": 0}
    for name in NAMES:
        result = outcome(document := sound(name))
        assert (result.verdict, result.kind) == ("refuted" if "refutation" in name else "proved", document["kind"]), (
            result
        )
        assert words.get(name, "") in result.claim and bool(result) == ("refutation" not in name), result.claim
        assert len(result.assumptions) == assumptions.get(name, len(result.assumptions))
        claims = document["claim"].get("segments", [document["claim"]])
        assert [[list(map(Fraction, row)) for row in rows] for rows in result.tables] == [
            [list(map(Fraction, row)) for row in claim["pef"]] for claim in claims
        ]
        listed = [*result.assumptions, *result.not_checked, *(" ".join(row) for rows in result.tables for row in rows)]
        assert all(any(line.endswith(text) for line in result.lines()) for text in listed) and not result.warnings


def test_printed_bounds_are_rounded_to_the_safe_side():
    third = edited(edited("coin-optimality", "claim.gain.upper", "100/3"), "claim.gain.lower", "-1/3")
    assert (
        "at least -0.33333333333333334~ bits" in outcome(third).claim
        and "than 33.333333333333334~." in outcome(third).claim
    )
    assert "U <= 3333.3333333333334~" in outcome(edited("estimate", "proof.log2_estimate.upper", "10000/3")).claim


def test_a_missing_unknown_or_mistyped_field_is_rejected():
    for name in ("cut", "coin-refutation", "entropy-tie", "segments", "coin-optimality", "optimality", "audit"):
        document = sound(name)
        for path in paths(document, ends_only=True):
            if ("validity" in path[:-1] and name != "entropy-tie") or (name == "optimality" and "plan" not in path):
                continue
            value, free = (
                at(document, path),
                "reported" in path[:-1] and path[-1] not in ("pef", "threshold", "entropy"),
            )
            for wrong in (None, "?", -1, [[{}]], *(() if isinstance(value, bool) else (True,))):
                assert outcome(edited(name, path, wrong)).verdict == "rejected", (name, path, wrong)
            if isinstance(value, dict):
                fails(edited(name, (*path, "extra"), "1"), "syntax")
            if isinstance(path[-1], str) and path[-1] not in OPTIONAL and not free:
                assert outcome(edited(name, path, GONE)).verdict == "rejected", (name, path)


def test_each_stated_bound_is_confirmed():
    for name in ("coin", "cut", "irrational-tie", "coin-refutation", "estimate", "entropy-tie", "coin-optimality"):
        document = sound(name)
        for path in (path for path in paths(document) if path[-1] == "lower"):
            low, high = (Fraction(at(document, (*path[:-1], end))) for end in ("lower", "upper"))
            step = "optimality" if "gain" in path else "bounds"
            fails(edited(name, path, str(high + HAIR)), step)
            fails(edited(name, (*path[:-1], "upper"), str(low - HAIR)), step)


def without_last_vertex(name):
    return edited(edited(name, "proof.vertices.-1", GONE), "proof.constraints.-1", GONE)


def as_pef(name):
    return edited(edited(name, "kind", "pef"), "proof.witness", GONE)


def raised_table(factor):
    """Bounds so loose that they hold for a larger table too."""
    loose = {"lower": "0", "upper": str(factor)}
    document = edited(edited("tie", "proof.constraints", [[loose]]), "proof.max_constraint", loose)
    return edited(document, "claim.pef", [[str(2 * factor)] * 4] * 4)


DOCTORED = {
    "vertex-left-out": (lambda: without_last_vertex("one"), "vertices: the list leaves out"),
    "cut-vertex-left-out": (lambda: without_last_vertex("cut"), "vertices: the list leaves out"),
    "weaker-model-under-a-stronger-name": (
        lambda: edited("local", "claim.model", "ns"),
        "vertices: the list leaves out",
    ),
    "other-variant": (lambda: edited("one", "claim.model", "tsirelson-one:3"), "vertices"),
    "witness-outside-the-model": (
        lambda: edited("refutation", "claim.model", "local"),
        "vertices: the list has a repeat, or",
    ),
    "repeated-vertex": (
        lambda: edited("coin", "proof.vertices", lambda v: v + v[:1]),
        "vertices: the list has a repeat",
    ),
    "unused-power": (lambda: edited("coin", "proof.powers", lambda v: v + v[:1]), "belongs to no vertex"),
    "doctored-power": (lambda: edited("coin", "proof.powers.0.power.upper", "0.39"), "bounds: proof.powers[0]"),
    "doctored-constraint": (
        lambda: edited("coin", "proof.constraints.1.1.upper", "0.1"),
        "bounds: proof.constraints[1][1]",
    ),
    "raised-entry": (lambda: edited("tie", "claim.pef.0.0", plus(HAIR)), "bounds"),
    "larger-bias": (lambda: edited("refutation", "claim.bias", "0.002"), "bounds"),
    "refutation-as-pef": (lambda: as_pef("coin-refutation"), "validity"),
    "bound-just-above-one": (lambda: raised_table(1 + HAIR), "validity"),
    "tie-as-refutation": (
        lambda: edited(edited("tie", "kind", "refutation"), "proof.witness", {"vertex": 0, "settings": 0}),
        "witness",
    ),
    "harmless-witness": (lambda: edited("coin-refutation", "proof.witness.vertex", lambda v: 1 - v), "witness"),
    "missing-field": (lambda: edited("tie", "claim.beta", GONE), "syntax: claim lacks the field beta"),
    "unknown-field": (lambda: edited("tie", "claim.note", "x"), "syntax: claim has the unknown field 'note'"),
    "json-float": (lambda: edited("tie", "claim.beta", 1.0), "syntax: 1.0 is a JSON float"),
    "unknown-format": (lambda: edited("tie", "format", "pefcert/4"), "format: 'pefcert/4' is unknown"),
    "other-format": (lambda: edited("tie", "format", "pefcert/2"), "run quantum_checker.py"),
    "bias-and-inputs": (lambda: edited("tie", "claim.inputs", ["1/4"] * 4), "exactly one of bias and inputs"),
    "negative-entry": (lambda: edited("tie", "claim.pef.0.1", "-1/2"), "claim: the table has a negative entry"),
    "unnormalised-vertex": (lambda: edited("tie", "claim.model.vertices.0.3.1", "1/4"), "model: a listed vertex"),
    "unnormalised-settings": (lambda: edited("coin", "claim.inputs.1.0", "1/4"), "distribution"),
    "target-just-missed": (lambda: edited("entropy-tie", "claim.target_bits", plus(HAIR)), "success: the product"),
    "side-condition-just-missed": (lambda: edited("side-tie", "claim.target_bits", plus(HAIR)), "success: max_trials"),
    "too-many-trials": (lambda: edited("entropy-tie", "claim.max_trials", 11), "counts: there are more"),
    "impossible-result": (lambda: edited("entropy-tie", "claim.counts.3.0", 1), "counts: the model gives"),
    "dropped-assumption": (lambda: edited("entropy-tie", "claim.assumptions.-1", GONE), "claim: the assumptions"),
    "inflated-score": (lambda: edited("estimate", "proof.score.lower", "1000"), "bounds: proof.score"),
    "unnormalised-dual": (
        lambda: edited("coin-optimality", "proof.dual.0.weight", plus(HAIR)),
        "distribution: proof.dual",
    ),
    "understated-optimum": (lambda: edited("coin-optimality", "claim.gain.upper", "0"), "optimality: the dual"),
    "too-few-trials": (
        lambda: edited("optimality", "claim.plan.trials_needed", lambda n: n - 1),
        "optimality: the plan",
    ),
    "threshold-below-need": (lambda: edited("audit", "claim.threshold_bits", plus(-HAIR)), "audit: the threshold"),
    **{name: (lambda run=run: forged(run()), "contradiction") for name, run in RUNS.items()},
    "file-listed-twice": (file_twice, "contradiction: a data file is listed twice"),
    "miswired-round": (miswired_audit, "contradiction: the product"),
    "unbacked-status": (lambda: edited("audit-pef", "claim.reported.entropy", "pass"), "audit: the status"),
}


def test_doctored_certificates_fail_at_the_right_step():
    for build, step in DOCTORED.values():
        fails(build(), step)


def test_the_ranges_of_a_claim():
    for name, path, value, step in [
        ("local", "claim.beta", plus(-HAIR), "claim: beta"),
        ("ns", "claim.beta", plus(HAIR), "claim: beta"),
        ("local", "claim.bias", "1/2", "model: a bias"),
        ("local", "claim.bias", "-0.1", "model: a bias"),
        ("three-parties", "claim.bias", "0.1", "model: a bias"),
        ("three-parties", "claim.model", "tsirelson", "2,2,2 only"),
        ("three-parties", "claim.shape.settings", 6, "over 1024 cells"),
        ("three-parties", "claim.shape.settings", 0, "syntax: claim.shape"),
        ("three-parties", "claim.shape.outcomes", 1, "syntax: claim.shape"),
        ("three-parties", "claim.shape.parties", 0, "syntax: claim.shape"),
        ("three-parties", "claim.shape.parties", 6, "syntax: claim.shape"),
        ("coin", "claim.inputs.1", ["-1/2", "3/2"], "distribution"),
        ("coin", "claim.inputs.1", ["1/2", "3/4"], "distribution"),
        ("coin", "claim.inputs", [], "syntax"),
        ("coin", "claim.model.vertices.0.1", ["2", "-1"], "model: a listed vertex"),
        ("coin", "claim.model.vertices", [], "syntax"),
        ("coin", "claim.pef.0.0", str(2**4096), "too long"),
        ("coin", "claim.pef.0.0", f"1/{2**4096}", "too long"),
        ("coin", "claim.pef.0", ["1"] * 3, "a list of 2 items"),
        ("coin", "proof.vertices.0.0", 5, "syntax"),
        ("cut", "claim.model.inequalities.0.at_most", "-1", "no behaviour"),
        ("coin-refutation", "proof.witness.vertex", 2, "syntax"),
        ("coin-refutation", "proof.witness.settings", 2, "syntax"),
        ("entropy-tie", "claim.epsilon", "0", "(0, 1]"),
        ("entropy-tie", "claim.kappa", "1.001", "(0, 1]"),
        ("entropy-tie", "claim.target_bits", "0", "must be positive"),
        ("entropy-tie", "claim.target_bits", "-1", "must be positive"),
        ("entropy-tie", "claim.max_trials", 0, "syntax"),
        ("entropy-tie", "claim.max_trials", 10**18 + 1, "syntax"),
        ("entropy-tie", "claim.data_sha256", ["abc"], "syntax"),
        ("segments", "claim.segments", [], "syntax"),
        ("estimate", "claim.stopped_early", True, "syntax"),
        ("estimate", "claim.inputs", [["1", "0"]], "syntax"),
        ("estimate", "claim.assumptions", lambda v: [*v, "x"], "assumptions"),
        *(
            ("zero", f"proof.{key}", {"lower": "0", "upper": "0"}, "null")
            for key in ("log2_product", "score", "log2_estimate")
        ),
        ("coin-optimality", "proof.dual", [{"vertex": 0, "settings": 0, "weight": "1"}], "the dual is 0"),
        ("coin-optimality", "claim.calibration.0.sha256", "abc", "syntax"),
        ("optimality", "claim.plan.target_bits", "0", "the plan"),
        ("optimality", "claim.plan.target_bits", "-1", "the plan"),
        ("optimality", "claim.plan.trials_needed", 0, "syntax"),
        ("audit", "claim.threshold_bits", "1000", "misses the threshold"),
        ("audit", "claim.extractor.bits", 0, "syntax"),
        ("audit", "claim.reported.cid", "fail", "syntax"),
        ("audit", "claim.reported.a b", "pass", "syntax"),
        ("audit", "proof.score.lower", "1000", "bounds: proof.score"),
    ]:
        fails(edited(name, path, value), step)
    targeted = edited(
        edited("zero", "claim.target_bits", "1"), "claim.assumptions", sound("entropy")["claim"]["assumptions"]
    )
    fails(targeted, "the product of the PEFs is 0")


def test_weaker_true_statements_pass():
    for document in (
        raised_table(1),
        edited("entropy-tie", "claim.target_bits", "1/2"),
        edited("entropy-tie", "claim.stopped_early", True),
        edited("entropy-tie", "claim.data_sha256", ["0" * 64]),
        edited("entropy-tie", "claim.max_trials", 10**18),
        edited("coin", "proof.powers.0.power", {"lower": "-1", "upper": "2e3"}),
        edited("coin", "claim.model.vertices", lambda v: v[::-1] + v),
        edited("optimality", "claim.plan.target_bits", "1/2"),
        edited("audit", "claim.round", 0),
    ):
        assert outcome(document), outcome(document)


def test_an_audits_score_must_exceed_its_threshold():
    entropy = sound("entropy-tie")
    claim = {key: entropy["claim"][key] for key in ("beta", "model", "bias", "pef", "counts")}
    claim |= {
        "epsilon": "1/4",
        "assumptions": list(checker.ASSUMPTIONS),
        "reported": {"pef": "pass", "entropy": "pass"},
    }
    proof = {"validity": entropy["proof"]["validity"][0], "score": {"lower": "10", "upper": "10"}}
    document = {
        "format": "pefcert/1",
        "kind": "audit",
        "claim": claim | {"threshold_bits": str(10 - HAIR)},
        "proof": proof,
    }
    assert outcome(document)
    fails(edited(document, "claim.threshold_bits", "10"), "misses the threshold")


def test_policies():
    own, half, third = outcome(sound("coin")).claim.split("model ")[1][:71], Fraction(1, 2), Fraction(1, 3)
    cases = [
        (
            "tsirelson",
            True,
            [{"model": "tsirelson"}, {"model": "local"}, {"bias": Fraction("0.001")}, {"bias": Fraction(0)}],
        ),
        (
            "tsirelson",
            False,
            [
                {"model": "ns"},
                {"model": "tsirelson-one:0"},
                {"bias": Fraction("0.0011")},
                {"model": own},
                {"model": "local", "shape": (2, 2, 3)},
                {"min_bits": 0},
                {"max_epsilon": 1},
                {"max_kappa": 1},
            ],
        ),
        ("one", True, [{"model": "tsirelson"}, {"model": "tsirelson-one:6"}, {"inputs": [(half / 2,) * 4]}]),
        ("one", False, [{"model": "tsirelson-one:5"}, {"model": "ns"}]),
        ("local", False, [{"model": "tsirelson"}]),
        (
            "ns",
            True,
            [{"model": name, "inputs": [(half, half / 2, half / 2, 0)]} for name in ("ns", "tsirelson-one:1")],
        ),
        ("ns", False, [{"model": "ns"}, {"bias": Fraction(0)}]),
        ("three-parties", True, [{"model": "ns", "shape": (3, 1, 2)}]),
        ("three-parties", False, [{"model": "ns"}]),
        ("coin", True, [{"model": own}, {"bias": Fraction(0)}, {"inputs": [(third, 2 * third), (half, half)]}]),
        ("coin", False, [{"model": "local", "shape": (1, 2, 2)}, {"model": own[:-1] + "x"}, {"bias": Fraction(1, 6)}]),
        ("tie", False, [{"model": "local"}, {"model": own}]),
        ("refutation", True, [{"model": "ns", "bias": third}, {"bias": Fraction("0.001")}, {"bias": third}]),
        ("refutation", False, [{"model": "tsirelson", "bias": third}, {"model": "ns"}, {"bias": Fraction(0)}]),
        ("coin-refutation", True, [{"inputs": [(third, 2 * third), (half, half)] + [(1, 0)] * n} for n in (0, 1)]),
        ("coin-refutation", False, [{"bias": Fraction(0)}]),
        (
            "entropy",
            True,
            [{"min_bits": 512}, {"min_bits": 1}, {"max_epsilon": Fraction(1, 2**64)}, {"max_kappa": third}],
        ),
        ("entropy", False, [{"min_bits": 513}, {"max_epsilon": Fraction(1, 2**65)}, {"max_kappa": half / 2}]),
        ("segments", False, [{"model": "local"}, {"bias": Fraction("0.1")}]),
        ("estimate", False, [{"min_bits": 1}]),
        ("optimality", False, [{"min_bits": 1}]),
        ("audit", False, [{"min_bits": 1}, {"max_epsilon": half}]),
        ("audit", True, [{"max_epsilon": 1}]),
    ]
    for name, passes, policies in cases:
        for policy in policies:
            result = outcome(sound(name), **policy)
            assert result.kind if passes else result.reason.startswith("policy"), (name, policy, result)


def test_limits_give_no_verdict_of_validity():
    fails(edited("three-parties", "claim.shape.settings", 2), "36 cells", "undecided")
    wide = {"parties": 2, "settings": 8, "outcomes": 2}
    fails(edited(edited("three-parties", "claim.shape", wide), "claim.model", "local"), "local model", "undecided")
    assert "time" in checker.check(json.dumps(sound("tie")).encode(), seconds=0).reason
    assert "duplicate key 'kind'" in checker.check(b'{"kind": 1, "kind": 2}').reason
    assert "not a certificate" in checker.check(b"[1]").reason and "JSON float" in checker.check(b"[NaN]").reason
    for data, cause in (
        (b"[" * 10**5, "not JSON"),
        (b"{", "not JSON"),
        (b"1" * 5000, "not JSON"),
        (bytes(2**26 + 1), "64 MiB"),
    ):
        with pytest.raises(ValueError, match=cause):
            checker.check(data)


def test_the_command_line():
    def run(*arguments):
        with contextlib.redirect_stdout(out := io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            try:
                return checker.main(list(map(str, arguments))), out.getvalue()
            except SystemExit as stop:
                return stop.code, None

    with tempfile.TemporaryDirectory() as folder:
        good, refuted, missing = (Path(folder, name) for name in ("entropy-tie", "coin-refutation", "missing"))
        for path in (good, refuted):
            path.write_text(json.dumps(sound(path.name)))
        statuses = [
            run(good),
            run(good, refuted),
            run(missing, good),
            run(missing, refuted),
            run(good, "--time-limit", 0),
        ]
        assert [status for status, _ in statuses] == [0, 1, 2, 1, 3]
        assert statuses[2][1].startswith("proved: 12 trials") and "\n  assumes: " in statuses[2][1]
        assert json.loads(run(good, "--json")[1])["verdict"] == "proved"
        flags = [
            ("--max-epsilon", "9*2^-6"),
            ("--max-epsilon", "2**-3"),
            ("--min-bits", "1e1"),
            ("--inputs", "1/4,0.25,1/4,2^-2"),
        ]
        flags += [
            ("--model", "classical"),
            ("--model", "ns"),
            ("--min-bits", "1/0"),
            ("--min-bits", ""),
            ("--min-bits", "3*"),
        ]
        assert [run(good, *flag)[0] for flag in flags] == [0, 1, 1, 0, 2, 1, 2, 2, 2]
        box, published = [[2, 0, 0, 2.0]] * 3 + [[0, "2", "4/2", 0]], Path(folder, "published")
        for fields, flags, status in (
            ({"pef": box, "beta": 1}, [], 0),
            ({"pef": box}, ["--beta", 1], 0),
            ({"pef": box, "beta": 1}, ["--beta", 2], 1),
            ({"pef": box[::-1], "beta": 1}, [], 1),
            ({"pef": box[1:], "beta": 1}, [], 1),
            ({"pef": box}, [], 2),
            ({"pef": box, "beta": 0}, [], 2),
            ({"pef": [[-1]], "beta": 1}, [], 2),
            ({"pef": box, "beta": 1, "layout": "curby"}, [], 2),
            (box, [], 2),
        ):
            published.write_text(json.dumps(fields))
            assert run(good, "--pef", published, *flags)[0] == status, fields


def test_a_loose_bound_is_used_on_its_safe_side():
    loose = {"lower": "0", "upper": "2"}
    witness = sound("coin-refutation")["proof"]["witness"]
    document = edited("coin-refutation", ("proof", "constraints", witness["vertex"], witness["settings"]), loose)
    fails(edited(document, "proof.max_constraint", loose), "witness")
    for lower in ("0", "-1"):
        powers = [
            item | {"power": {"lower": lower, "upper": "2"}}
            for item in sound("coin-optimality")["proof"]["validity"]["powers"]
        ]
        fails(edited("coin-optimality", "proof.validity.powers", powers), "the dual is 0")


def test_claims_at_the_edge_of_their_ranges_pass():
    one_segment = edited(edited("segments", "claim.segments.1", GONE), "proof.validity.1", GONE)
    exact_gain = edited("local-optimality", "claim.gain", {"lower": "0", "upper": "0"})
    uniform = [{"vertex": vertex, "settings": 0, "weight": "1/16"} for vertex in range(16)]
    one_trial = edited(edited("zero", "claim.counts", [[1, 0], [0, 0]]), "claim.max_trials", 1)
    entropy = sound("entropy-tie")
    box = {key: entropy["claim"][key] for key in ("beta", "model", "bias", "pef")}
    box |= {
        "distribution": [[str(Fraction(f) / 16) for f in row] for row in box["pef"]],
        "gain": {"lower": "1", "upper": "2"},
    }
    box["plan"] = {"target_bits": "1", "epsilon": "1", "kappa": "1", "trials_needed": 1}
    proof = {"validity": entropy["proof"]["validity"][0], "dual": [{"vertex": 0, "settings": 0, "weight": "1"}]}
    for document in (
        one_segment,
        edited(exact_gain, "proof.dual", uniform),
        one_trial,
        {"format": "pefcert/1", "kind": "optimality", "claim": box, "proof": proof},
        edited("ns", "claim.inputs", lambda row: [row]),
        edited("tie", "claim.pef.0.1", str(2**4096 - 1)),
        edited("audit", "claim.extractor.bits", 1),
    ):
        assert outcome(document), outcome(document)


def test_shapes_are_not_confused():
    fails(edited("three-settings", "claim.bias", "0.1"), "model: a bias")
    fails(edited("three-settings", "claim.model", "tsirelson"), "2,2,2 only")
    fails(edited("on-a-base", "claim.model.base", "behaviours"), "vertices")
    fails(edited("trio-entropy", "claim.counts.7.0", 1), "counts: the model gives")
    fails(edited("one-setting-used", "claim.counts.1.0", 1), "counts: the model gives")
    fails(edited("five-parties", "claim.shape.settings", 2), "claim.inputs must be a list of 32 items")
    for parties, settings, outcomes in ((2, 2, 4), (2, 4, 2)):
        shape = {"parties": parties, "settings": settings, "outcomes": outcomes}
        fails(edited("three-parties", "claim.shape", shape), "36 cells", "undecided")
    lone = edited("three-parties", "claim.shape", {"parties": 2, "settings": 1, "outcomes": 7})
    fails(lone, "each row of claim.pef must be a list of 49")


def test_the_name_of_a_model_does_not_depend_on_the_order_of_its_keys():
    assert outcome(edited("cut", "claim.model", lambda model: dict(reversed(model.items())))) == outcome(sound("cut"))


def test_only_small_powers_of_two_are_printed_as_such():
    values = Fraction(1, 64), Fraction(1, 128), Fraction(3, 128), Fraction(1, 160)
    assert list(map(checker.show, values)) == ["0.015625", "2^-7", "0.0234375", "0.00625"]


def test_the_settings_of_a_weak_source():
    e, first = Fraction(1, 10), (Fraction(6, 25), Fraction(4, 25), Fraction(6, 25), Fraction(9, 25))
    alice, bob = checker.weak_source(e, True), checker.weak_source(e, False)
    assert first in alice and first not in bob and len(set(alice)) == 8
    assert set(alice + bob) == set(Model.ns(source_bias=e).settings) == set(checker.weak_source_flag("0.1"))
    assert [
        checker.source_bias_of(own) for own in (alice, bob, alice[1:], alice + checker.weak_source(2 * e, False))
    ] == [e, e, 0, 2 * e]
    assert (
        checker.source_bias_of([(1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)])
        == 0
        == checker.source_bias_of([(e, 1 - e)])
    )
    assert set(checker.weak_source_flag("0")) == {(Fraction(1, 4),) * 4} and checker.weak_source_flag("0.49")
    for text in ("1/2", "-0.1"):
        with pytest.raises(ValueError, match=text):
            checker.weak_source_flag(text)
    table = Pef([[1] * 4] * 4, 1)
    for inputs, is_named in ((alice + bob, True), (alice, False), ([*alice, *bob, (1, 0, 0, 0)], False)):
        claim = outcome(issue(verify(table, Model.local(inputs=inputs)))).claim
        assert ("a source of bias 0.1" in claim) == is_named


def test_the_level_at_which_settings_are_implausible():
    """n trials at one of four settings win 2n − 18·log2(n + 1) bits, which passes 64 at n = 91."""
    document = issue(verify(Pef([[1] * 4] * 4, 1), Model.ns()))
    table = checker.confirm_pef(document["claim"], document["proof"])
    even = checker.Segment(table, [10**4] * 16)
    for others in ([], [even]):
        checker.require_settings_plausible([*others, checker.Segment(table, [0] * 7 + [90] + [0] * 8)])
        with pytest.raises(checker.Rejected, match="not drawn at random"):
            checker.require_settings_plausible([*others, checker.Segment(table, [0] * 7 + [91] + [0] * 8)])


def test_the_required_power_is_met_exactly():
    document = issue(verify(Pef([[1] * 4] * 4, "1/2"), Model.ns()))
    ones = [[Fraction(1)] * 4] * 4
    met = [bool(outcome(document, pef=ones, beta=Fraction(beta))) for beta in ("0.49", "0.5", "0.51")]
    assert met == [False, True, False]


def test_claims_that_lean_on_a_one():
    free, wide = edited("entropy", "claim.epsilon", "1"), {"lower": "-1000000", "upper": "1000000"}
    assert outcome(edited(edited(free, "proof.score", wide), "proof.log2_estimate", wide)).reason.startswith(
        "claim: at epsilon = 1"
    )
    run = certify(Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS, epsilon="2^-64", bits=512, kappa=1)
    assert "success was certain" in outcome(issue(run)).claim
    assert "success was certain" not in outcome(sound("entropy")).claim
    assert "target of min-entropy" in outcome(sound("entropy"), min_bits=10**6).reason


def test_errors_are_printed_rounded_up():
    assert "epsilon = 0.33333333333333334~" in outcome(sound("trio-entropy")).claim
    assert "epsilon = 2^-64 " in outcome(sound("entropy")).claim
    assert "error 0.66666666666666667~" in outcome(edited("audit", "claim.extractor.error", "2/3")).claim
    third = edited(edited("audit", "claim.epsilon", "14/15"), "proof.score", {"lower": "0", "upper": "1000"})
    assert "epsilon = 0.93333333333333334~" in outcome(third).claim
    assert [checker.number(text) for text in ("3", "2^3", "0.5*10**-1")] == [3, 8, Fraction(1, 20)]


def test_a_terminal_gets_short_lines_and_a_file_whole_ones():
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "certificate")).write_text(json.dumps(sound("entropy")))
        for stream in (terminal := Terminal(), file := io.StringIO()):
            with contextlib.redirect_stdout(stream):
                checker.main([str(path)])
    assert terminal.getvalue().split() == file.getvalue().split()
    assert max(map(len, terminal.getvalue().splitlines())) <= 80 < len(file.getvalue().splitlines()[0])
    assert checker.folded(row := "    " + "1.0416019157403021 " * 8) == row
    assert checker.folded(f"{'a ' * 38}min-entropy {'f' * 90}").split("\n    ")[1:] == ["min-entropy", "f" * 90]
