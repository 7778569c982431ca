"""The quantum checker on sound and doctored certificates. These tests take no fixtures, for scripts/mutants.py."""

import json
from fractions import Fraction

from certificates import checker, quantum_checker
from tests.support.documents import GONE, QUANTUM_NAMES, at, edited, paths, plus, sound

HAIR = Fraction(1, 10**70)
COVER = "proof.covers.0"


def outcome(document, **policy):
    return quantum_checker.check(json.dumps(document).encode(), checker.Policy(**policy) if policy else None)


def fails(document, words, verdict="rejected", **policy):
    result = outcome(document, **policy)
    assert (result.verdict, result.kind) == (verdict, None) and words in result.reason, result


def test_sound_certificates_pass_with_their_claims_in_words():
    words = {
        "qef": "The table is a QEF with power 0.01 for the model quantum (shape 2,2,2) with uniform settings.",
        "qef-trio": "(shape 3,2,2)",
        "qef-refutation": "is NOT a QEF with power 0.01 for the model quantum (shape 2,2,2) with uniform settings: "
        "a constraint exceeds 1 by at least 0.00012085628",
        "qef-entropy": "certify 512 bits of smooth min-entropy, given success, at epsilon = 2^-20 and "
        "kappa = 0.3, against quantum side information.",
        "qef-classical-entropy": "kappa = 0.3, against classical side information.",
        "qef-product": "log2 T >= 278.2",
        "qef-zero": "certify nothing",
        "qef-optimality": "no QEF of that power for that model gains more than",
        "qef-audit": "above 30 at epsilon = 0.5. The beacon states no probability of success",
        "qef-audit-table": "Nothing is claimed about entropy",
    }
    assumptions = {"qef-entropy": 8, "qef-product": 7, "qef-audit": 7, "qef-audit-table": 1, "qef-refutation": 0}
    for name in QUANTUM_NAMES:
        result = outcome(sound(name))
        assert result.verdict == ("refuted" if "refutation" in name else "proved") and not result.warnings, result
        assert words.get(name, "") in result.claim, result.claim
        assert result.side_information == ("classical" if "classical" in name else "quantum")
        assert len(result.assumptions) == assumptions.get(name, len(result.assumptions))
    assert "entangled" in outcome(sound("qef-entropy")).assumptions[2] and outcome(sound("tie"))


def test_a_missing_unknown_or_mistyped_field_is_rejected():
    for name in ("qef-uneven", "qef-refutation", "qef-zero", "qef-optimality"):
        document = sound(name)
        for path in paths(document, ends_only=True):
            value = at(document, path)
            for wrong in ("?", -1, [[{}]], True):
                assert outcome(edited(name, path, wrong)).verdict == "rejected", (name, path, wrong)
            if isinstance(value, dict):
                fails(edited(name, (*path, "extra"), "1"), "syntax")
            if isinstance(path[-1], str) and path[-1] != "calibration":
                assert outcome(edited(name, path, GONE)).verdict == "rejected", (name, path)


def with_mirror(entries):
    return edited("qef-refutation", "proof.witness.state.mirrors.0", entries)


def scaled(name, factor):
    return edited(name, "claim.pef", lambda rows: [[str(Fraction(f) * factor) for f in row] for row in rows])


def with_counts(name, counts, log2_product):
    """Loose enclosures leave the counts free."""
    document = edited(edited(name, "claim.counts", counts), "claim.max_trials", 10**6)
    wide = {"lower": "-1e9", "upper": "1e9"}
    return edited(edited(document, "proof.log2_product", wide | {"lower": log2_product}), "proof.score", wide)


SIGNALLING = [[5000, 0, 0, 0]] * 3 + [[0, 5000, 0, 0]]
DOCTORED = {
    "cover-with-a-hole": (
        lambda: edited("qef", f"{COVER}.tree", lambda tree: tree[:-1]),
        "cover: the tree leaves a hole",
    ),
    "empty-cover": (lambda: edited("qef", COVER, {"tree": "", "witnesses": []}), "cover: the tree leaves a hole"),
    "cover-that-goes-on": (lambda: edited("qef", f"{COVER}.tree", lambda tree: f"{tree}."), "cover: the tree goes on"),
    "third-axis-of-two": (lambda: edited("qef", f"{COVER}.tree", "2.."), "syntax: a tree"),
    "cover-too-coarse": (
        lambda: edited(edited("qef", f"{COVER}.tree", "."), f"{COVER}.witnesses", lambda states: states[:4]),
        "validity: the constraint is not shown",
    ),
    "witness-left-out": (lambda: edited("qef", f"{COVER}.witnesses.-1", GONE), "syntax: the witnesses"),
    "last-witness-wrong": (
        lambda: edited("qef", f"{COVER}.witnesses.-1", {"eigenvalues": ["1", *["1e-70"] * 3], "mirrors": [["1"] * 4]}),
        "validity: the constraint is not shown",
    ),
    "singular-witness": (lambda: edited("qef", f"{COVER}.witnesses.0.eigenvalues.0", "0"), "state: the eigenvalues of"),
    "no-cover": (lambda: edited("qef", COVER, None), "validity: there is no cover"),
    "ones-raised": (lambda: edited("qef-of-ones", "claim.pef.3.3", plus(HAIR)), "validity: there is no cover"),
    "cover-left-out": (lambda: edited("qef-of-ones", "proof.covers.-1", GONE), "syntax: proof.covers"),
    "table-raised": (lambda: scaled("qef", Fraction(101, 100)), "validity"),
    "second-distribution-broken": (lambda: edited("qef-uneven", "claim.inputs.1", ["0", "0", "1", "0"]), "validity"),
    "power-above-one": (lambda: edited("qef-of-ones", "claim.beta", plus(HAIR)), "claim: the power of a QEF"),
    "polytope-in-this-format": (lambda: edited("qef", "claim.model", "tsirelson"), "model: the format pefcert/2"),
    "quantum-in-the-first-format": (lambda: edited("qef", "format", "pefcert/1"), "syntax"),
    "other-shape": (
        lambda: edited("qef", "claim.shape", {"parties": 1, "settings": 4, "outcomes": 4}),
        "model: the model quantum has the shape",
    ),
    "refutation-overstated": (
        lambda: edited("qef-refutation", "proof.lower", plus("1e-39")),
        "witness: its constraint",
    ),
    "refutation-of-nothing": (lambda: edited("qef-refutation", "proof.lower", "1"), "not shown to exceed 1"),
    "refutation-under-other-settings": (
        lambda: edited("qef-biased-refutation", "proof.witness.settings", lambda place: 1 - place),
        "witness: its constraint",
    ),
    "settings-past-the-list": (lambda: edited("qef-refutation", "proof.witness.settings", 1), "syntax"),
    "negative-state": (
        lambda: edited("qef-refutation", "proof.witness.state.eigenvalues", ["-1", "1", "1", "1"]),
        "state",
    ),
    "zero-state": (lambda: edited("qef-refutation", "proof.witness.state.eigenvalues", ["0"] * 4), "state"),
    "zero-mirror": (lambda: with_mirror(["0"] * 4), "state: a mirror is 0"),
    "long-mirror": (lambda: with_mirror(["1" * 21] * 4), "syntax"),
    "many-mirrors": (lambda: edited("qef-refutation", "proof.witness.state.mirrors", [["1"] * 4] * 4), "syntax"),
    "long-angle": (lambda: edited("qef-refutation", "proof.witness.angles.0", f"1/{2**256}"), "too long"),
    "classical-score-called-quantum": (
        lambda: edited(
            edited(edited("qef-classical-entropy", "claim.side_information", "quantum"), "proof.log2_estimate", None),
            "claim.assumptions",
            sound("qef-entropy")["claim"]["assumptions"],
        ),
        "bounds: proof.score",
    ),
    "classical-assumptions": (
        lambda: edited("qef-entropy", "claim.assumptions", sound("qef-classical-entropy")["claim"]["assumptions"]),
        "claim: the assumptions",
    ),
    "estimate-against-quantum": (
        lambda: edited("qef-product", "proof.log2_estimate", {"lower": "-1e9", "upper": "1e9"}),
        "no probability estimate",
    ),
    "product-overstated": (lambda: edited("qef-product", "proof.log2_product.lower", plus(1)), "bounds"),
    "target-above-the-score": (
        lambda: edited("qef-entropy", "claim.target_bits", sound("qef-entropy")["proof"]["score"]["upper"]),
        "success: the product of the PEFs misses",
    ),
    "target-of-a-zero-product": (
        lambda: edited(
            edited("qef-zero", "claim.target_bits", "1"),
            "claim.assumptions",
            sound("qef-entropy")["claim"]["assumptions"],
        ),
        "success: the product of the PEFs is 0",
    ),
    "signalling-counts": (lambda: with_counts("qef-entropy", SIGNALLING, "0"), "contradiction"),
    "counts-at-an-unused-setting": (
        lambda: edited(edited("qef-zero", "claim.bias", GONE), "claim.inputs", ["1", "0", "0", "0"]),
        "counts: the model gives",
    ),
    "second-segment-invalid": (lambda: edited("qef-segments", "claim.segments.1.pef.0.0", "1.1"), "validity"),
    "gain-understated": (lambda: edited("qef-optimality", "claim.gain.upper", "-1e-30"), "optimality: the dual"),
    "gain-overstated": (lambda: edited("qef-optimality", "claim.gain.lower", "1e-30"), "optimality: the PEF does not"),
    "dual-too-heavy": (lambda: edited("qef-optimality", "proof.dual.0.weight", plus(HAIR)), "distribution"),
    "audit-with-the-classical-need": (
        lambda: edited("qef-audit", "claim.threshold_bits", "29"),
        "the extractor's need",
    ),
    "audit-with-the-classical-score": (
        lambda: edited("qef-audit", "claim.threshold_bits", sound("qef-audit")["proof"]["score"]["upper"]),
        "audit: the score misses",
    ),
    "audit-with-classical-assumptions": (
        lambda: edited("qef-audit", "claim.assumptions", list(checker.ASSUMPTIONS)),
        "claim: the assumptions",
    ),
}


def test_doctored_certificates_are_rejected():
    for make, words in DOCTORED.values():
        fails(make(), words)


def test_a_product_that_contradicts_the_model_carries_a_warning():
    assert outcome(with_counts("qef-product", SIGNALLING, "0")).warnings[0].startswith("contradiction")
    assert not outcome(with_counts("qef-product", [[1] * 4] * 4, "-9")).warnings


def test_the_longest_numbers_and_the_fewest_mirrors_are_taken():
    tiny = edited(
        "qef-tiny-refutation", "proof.witness.state.eigenvalues", lambda values: [f"{v}/{2**256 - 1}" for v in values]
    )
    assert outcome(tiny).verdict == "refuted"
    huge = edited(scaled("qef-refutation", 10**200), "proof.lower", lambda text: str(Fraction(text) * 10**200 // 1))
    assert outcome(huge).verdict == "refuted"


def test_huge_trees_meet_their_limits():
    fails(edited("qef", f"{COVER}.tree", "0" * 49 + "." * 50), "48 halvings", "undecided")
    fails(edited("qef", f"{COVER}.tree", "0" * 48 + "." * 49), "syntax: the witnesses")
    fails(edited("qef", f"{COVER}.tree", "." * 200_000), "100000 cells", "undecided")
    fails(edited("qef", f"{COVER}.tree", "." * 199_999), "cover: the tree goes on")
    late = quantum_checker.check(json.dumps(sound("qef")).encode(), seconds=0)
    assert late.verdict == "undecided" and "time" in late.reason


def test_progress_is_reported_for_each_corner():
    seen = []
    token = quantum_checker.PROGRESS.set(lambda done, total: seen.append((done, total)))
    outcome(sound("qef"))
    quantum_checker.PROGRESS.reset(token)
    corners = len(at(sound("qef"), f"{COVER}.witnesses"))
    assert seen == [(done + 1, corners) for done in range(corners)]


def test_a_classical_certificate_never_meets_a_quantum_requirement():
    requirements = [
        {"model": "quantum"},
        {"side_information": "quantum"},
        {"model": "quantum", "side_information": "classical"},
        {"model": "local"},
        {"model": "tsirelson"},
    ]
    for name, met in {
        "qef": "11110",
        "qef-entropy": "11110",
        "qef-audit": "11110",
        "qef-classical-entropy": "00110",
        "qef-refutation": "11000",
        "qef-trio": "01000",
        "tsirelson": "00111",
        "entropy": "00111",
        "optimality": "00111",
        "local": "00010",
        "refutation": "00000",
    }.items():
        assert "".join(str(int(bool(outcome(sound(name), **policy).kind))) for policy in requirements) == met, name
    assert outcome(sound("qef-trio"), model="quantum", shape=(3, 2, 2))
    assert outcome(sound("qef-entropy"), min_bits=512, max_epsilon=Fraction(1, 2**20), max_kappa=Fraction(3, 10))
    for name in ("qef-product", "qef-audit"):
        fails(sound(name), "states no epsilon", max_epsilon=1)
    fails(
        sound("three-parties"),
        "does not settle quantum",
        model="quantum",
        shape=(3, 1, 2),
        side_information="classical",
    )


def test_an_audit_never_understates_its_epsilon():
    assert "at epsilon = 0.50000000000000001~." in outcome(edited("qef-audit", "claim.epsilon", plus(HAIR))).claim


def test_a_dual_has_up_to_four_strategies_for_each_cell():
    def padded(length):
        def pad(dual):
            return dual + [dual[0] | {"weight": "0"}] * (length - len(dual))

        return edited("qef-optimality", "proof.dual", pad)

    assert outcome(padded(64)).verdict == "proved"
    fails(padded(65), "proof.dual")
