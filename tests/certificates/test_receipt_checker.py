"""The stand-alone checker of receipts, and the format that it reads."""

import json
import shutil
import subprocess
import sys
from bisect import bisect_left
from fractions import Fraction

import pytest

from certificates import Policy, check, checker, issue, load_pef, quantum_checker, receipt_checker, report, save
from exact import Model, Pef, Shape, design, family
from exact.numbers.logarithms import LogSum
from exact.proofs.prices import MERSENNE_EXPONENTS, Rule, least_field
from tests.certificates.test_certificates import SCHEMA
from tests.support.documents import GONE, at, edited, paths
from tests.support.receipts import NAMES, WRONG, changed, receipt, with_second_table, with_table
from tests.support.reference import ROOT
from tests.support.trials import BRIGHT


def outcome(document, **policy):
    return receipt_checker.check(json.dumps(document).encode(), checker.Policy(**policy))


@pytest.mark.parametrize("name", NAMES)
def test_sound_files_pass(name):
    found = outcome(document := receipt(name))
    SCHEMA.validate(document)
    assert found and not found.warnings and found.side_information == ("quantum" if name == "quantum" else "classical")
    assert not SCHEMA.is_valid(changed(name, extra=1))
    assert ("entangled" in "".join(found.assumptions)) == (name == "quantum")
    assert ("drawn after" in "".join(found.assumptions)) == (name == "weak-source")
    assert ("errors of all blocks" in found.claim) == (name in ("tie", "given-up"))
    assert not outcome(edited(document, "format", "pefcert/2" if name == "quantum" else "pefcert/1"))


@pytest.mark.parametrize("name", NAMES)
def test_sound_files_have_a_report(name, tmp_path):
    assert report([receipt(name)], tmp_path / "page.html")[0]


@pytest.mark.parametrize("name", WRONG)
def test_doctored_receipts_fail_at_the_right_step(name):
    build, reason = WRONG[name]
    assert outcome(build()).reason.startswith(reason) and check(build()).verdict == "rejected"


@pytest.fixture
def any_end(monkeypatch):
    """A receipt whose terms were edited has blocks that the rule would have ended elsewhere."""
    monkeypatch.setattr(receipt_checker, "require_ended_by_rule", lambda *_: None)


def test_the_claim_in_words(any_end):
    blocks = receipt("given-up")["claim"]["blocks"]
    full, trials = sum("bits" in block for block in blocks), sum(sum(map(sum, block["counts"])) for block in blocks)
    claim = outcome(changed("given-up", error="0.01")).claim
    assert claim.startswith(f"{trials} trials give {64 * full} uniform bits.") and 0 < full < len(blocks)
    assert f"Of {len(blocks)} blocks, {full} gave bits, and their total error is {len(blocks) / 100}." in claim
    doubted = outcome(changed("given-up", blocks=blocks[:1], blocks__0__ending="doubted"))
    assert "give no bits" in doubted.claim and doubted.warnings == (
        "the run ended on a doubt about the data of block 1",
    )
    assert outcome(changed("one-block", max_trials=3001)) and "the plan" in outcome(receipt("design")).not_checked[-1]


@pytest.mark.parametrize("name", ["tie", "design"])
def test_no_field_may_be_left_out_added_or_of_another_type(name):
    for path in paths(receipt(name)["claim"], ("claim",), ends_only=True):
        if name == "design" and "output_plan" not in path:
            continue
        value = at(receipt(name), path)
        wrong = [
            [[]],
            -1,
            *[GONE] * isinstance(path[-1], str),
            *([value | {"extra": 1}] if isinstance(value, dict) else []),
        ]
        assert not any(outcome(edited(receipt(name), path, item)) for item in wrong), path


def test_the_words_at_their_edges(any_end):
    blocks = receipt("tie")["claim"]["blocks"]
    claim = outcome(changed("tie", blocks=blocks[:2], error="1/3")).claim
    assert (
        "above 0.33333333333333334~" in claim and "2 gave bits, and their total error is 0.66666666666666667~" in claim
    )
    late = changed("tie", blocks__2__ending="doubted", blocks__2__bits=GONE, blocks__2__seed=GONE)
    assert outcome(late).warnings == ("the run ended on a doubt about the data of block 3",)
    assert (
        outcome(receipt("tie")).assumptions[1:4] == checker.ASSUMPTIONS[:3]
        and len(outcome(receipt("tie")).assumptions) == 8
    )
    assert outcome(with_second_table(Pef([[1] * 4] * 4, "0.5")))


def test_the_exponents_are_those_of_the_generator():
    assert receipt_checker.MERSENNE_EXPONENTS == MERSENNE_EXPONENTS
    assert all(pow(3, 2**m - 2, 2**m - 1) == 1 for m in MERSENNE_EXPONENTS[:4])


def rules(shape, beta, hashed, bias):
    terms = Fraction(beta), Fraction(1, 2**40), hashed, Fraction(bias)
    return receipt_checker.Rule(checker.Shape(*shape), *terms), Rule(Shape(*shape), *terms)


def assert_same_price(ours, theirs, totals, bits):
    counts = [count for total in totals for count in (total, *[0] * (theirs.shape.outputs - 1))]
    price, (width, seed) = theirs.price(totals, bits), receipt_checker.width_and_seed(ours, counts, bits)
    assert (receipt_checker.leak(ours, counts), seed) == (price.leak, price.seed_bits)
    assert (LogSum.of(receipt_checker.cost(ours, bits, price.leak, width)) - price.cost).sign() == 0


@pytest.mark.parametrize(
    "terms", [((2, 2, 2), "1/8", True, 0), ((3, 2, 2), "0.3", False, "0.01"), ((2, 2, 3), 1, False, 0)]
)
def test_the_rule_is_that_of_the_generator(terms):
    """They were written apart. They must agree to the bit, at each step of the field and of the input's length."""
    ours, theirs = rules(*terms)
    for total in (0, 1, 2, 7, 100, 4000, 10**6):
        assert_same_price(ours, theirs, [total] + [min(total, 1)] * (theirs.shape.inputs - 1), 64)
    assert_same_price(ours, theirs, [1] * (theirs.shape.inputs - 1) + [2], 64)
    step = bisect_left(range(2000), 2000, key=lambda bits: least_field(theirs, bits, 200))
    for bits in (step - 1, step):
        assert receipt_checker.least_field(ours, bits, 200) == (1279 if bits < step else 2203)
    for trials in (1278, 1279, 1280):
        assert_same_price(ours, theirs, [trials] + [0] * (theirs.shape.inputs - 1), 64)


def test_an_input_of_twice_the_field_is_not_hashed_by_a_polynomial():
    ours, _ = rules((2, 2, 2), 1, False, 0)
    found = [receipt_checker.width_and_seed(ours, [trials] + [0] * 15, 8) for trials in (521, 522)]
    assert found == [(1042, 1049), (521, 1049)]


def test_no_polytope_holds_against_quantum_side_information(any_end):
    ones = Pef([[1] * 4] * 4, "0.5")
    for model in (Model.ns(), Model.tsirelson(), Model.tsirelson_one(0)):
        document = with_table("given-up", ones, model, blocks=lambda blocks: blocks[:1])
        assert outcome(document).side_information == "classical"
    planned = issue(design(family(BRIGHT), Model.tsirelson(), output_bits=64))
    assert outcome(planned).side_information == "classical"


def test_blocks_of_one_bit(any_end):
    document, used = changed("tie", block_bits=1), 0
    ours = receipt_checker.Rule(checker.CHSH, Fraction(1), Fraction(1, 2**20), True, Fraction(0))
    for block in document["claim"]["blocks"]:
        _, seed_bits = receipt_checker.width_and_seed(ours, [n for row in block["counts"] for n in row], 1)
        block.update(bits=1, seed=block["seed"] | {"offset": used, "bytes": -(-seed_bits // 8)})
        used += block["seed"]["bytes"]
    assert "Of 3 blocks, 3 gave bits" in outcome(document).claim


def test_requirements():
    error = Fraction(1, 2**20)
    assert outcome(receipt("tie"), min_bits=192, max_error=error)
    assert not outcome(receipt("tie"), min_bits=193) and not outcome(
        receipt("tie"), max_error=error * Fraction(99, 100)
    )
    assert not outcome(receipt("design"), max_error=1) and not outcome(receipt("given-up"), model="quantum")
    assert check(receipt("weak-source"), Policy(source_bias="0.01")) and check(
        receipt("weak-source"), Policy(source_bias="0.005")
    )
    assert not check(receipt("weak-source"), Policy(source_bias="0.011"))
    wide = changed("one-block", bias="0.1")
    wide["proof"]["validity"][0]["constraints"][0] *= 4
    assert check(wide) and "seed's bias is 0" in check(wide, Policy(source_bias="0.01")).reason


def test_the_frozen_files_open_whole(tmp_path):
    """Released files are never edited."""
    folder = ROOT / "tests" / "frozen" / "pefcert-3"
    for kind in ("receipt", "optimality"):
        path = folder / f"{kind}.json"
        assert check(path).kind == kind and load_pef(path).pef and report([path], tmp_path / "page.html")[0]
    found = check(
        folder / "receipt.json",
        data=[folder / "trials.b64"],
        seed=folder / "seed.hex",
        seed_format="hex",
        output=folder / "bits.bin",
    )
    assert "holds the bits of all" in found.claim


def test_it_runs_alone(tmp_path):
    for module in (checker, quantum_checker, receipt_checker):
        shutil.copy(module.__file__, tmp_path)
    save(receipt("weak-source"), tmp_path / "r.json")

    def run(script, *flags):
        return subprocess.run(
            [sys.executable, "-I", "-S", script, "r.json", *flags], cwd=tmp_path, capture_output=True, text=True
        )

    assert "run receipt_checker.py" in run("checker.py").stderr
    flags = [("--source-bias", "0.01", "--max-error", "2^-20"), ("--source-bias", "0.02"), ("--source-bias", "0.5")]
    assert [run("receipt_checker.py", *given).returncode for given in flags] == [0, 1, 2]
