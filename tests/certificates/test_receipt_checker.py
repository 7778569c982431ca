"""The stand-alone checker of receipts, and the format that it reads."""

import json
import shutil
import subprocess
import sys
from fractions import Fraction

import pytest

from certificates import Policy, check, checker, load_pef, quantum_checker, receipt_checker, report, save
from tests.certificates.test_certificates import SCHEMA
from tests.support.documents import GONE, at, edited, paths
from tests.support.receipts import NAMES, WRONG, changed, receipt
from tests.support.reference import ROOT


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


def test_the_claim_in_words():
    blocks = receipt("given-up")["claim"]["blocks"]
    full, trials = sum("bits" in block for block in blocks), sum(sum(map(sum, block["counts"])) for block in blocks)
    claim = outcome(changed("given-up", error="0.01")).claim
    assert claim.startswith(f"{trials} trials give {64 * full} uniform bits.") and 0 < full < len(blocks)
    assert f"Of {len(blocks)} blocks, {full} gave bits, and together they have the error {len(blocks) / 100}." in claim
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

    assert "run receipt_checker.py" in run("checker.py").stdout
    flags = [("--source-bias", "0.01", "--max-error", "2^-20"), ("--source-bias", "0.02"), ("--source-bias", "0.5")]
    assert [run("receipt_checker.py", *given).returncode for given in flags] == [0, 1, 2]
