"""The certificate format: its schema, the frozen and conformance files, and the checker against arbitrary edits."""

import ast
import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from certificates import (
    Policy,
    check,
    checker,
    export_coq,
    issue,
    key_checker,
    load_pef,
    log_checker,
    quantum_checker,
    receipt_checker,
    report,
    review_checker,
    save,
)
from exact import InputError, Model, Pef, certify, design, verify
from tests.support.documents import COIN, GONE, NAMES, QUANTUM_NAMES, at, edited, paths, plus, sound
from tests.support.reference import (
    EXAMPLES,
    PHOTON_COUNTS,
    PHOTON_PEF,
    ROOT,
    WERNER,
    corners,
    largest_constraint,
    mp,
    real,
)
from tests.support.strategies import json_values

SCHEMA = Draft202012Validator(json.loads(files("certificates").joinpath("schema.json").read_text()))
CONFORMANCE = ROOT / "docs" / "conformance"
KINDS = ("pef", "refutation", "entropy", "optimality", "audit")


@pytest.mark.parametrize("name", NAMES + QUANTUM_NAMES)
def test_the_schema_accepts_what_is_issued_and_no_unknown_field(name):
    SCHEMA.check_schema(SCHEMA.schema)
    SCHEMA.validate(sound(name))
    assert not any(SCHEMA.is_valid(edited(name, path, "1")) for path in ("extra", "claim.extra", "proof.extra"))
    assert not SCHEMA.is_valid(edited(name, "format", "pefcert/2" if name in NAMES else "pefcert/1"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("version", ["pefcert-1", "pefcert-2"])
def test_frozen_certificates_still_open_whole(version, kind, tmp_path):
    """Released files are never edited. A new format adds files beside them."""
    path = ROOT / "tests" / "frozen" / version / f"{kind}.json"
    verdict, file = "refuted" if kind == "refutation" else "proved", load_pef(path)
    SCHEMA.validate(json.loads(path.read_text()))
    assert (check(path).kind, check(path).verdict, verify(file.pef, file.model).verdict) == (kind, verdict, verdict)
    assert report([path], tmp_path / "page.html")[0].verdict == verdict
    assert version == "pefcert-2" or export_coq(path, tmp_path / "coq").theorems


def test_conformance_certificates():
    index = json.loads((CONFORMANCE / "index.json").read_text())
    assert {entry["file"] for entry in index} == {
        path.relative_to(CONFORMANCE).as_posix() for path in CONFORMANCE.glob("*/*")
    }
    for entry in index:
        result = check(CONFORMANCE / entry["file"])
        assert (result.verdict, result.reason and result.reason.partition(":")[0]) == (
            entry["verdict"],
            entry.get("step"),
        )
        assert "warning" not in entry or result.warnings[0].startswith(entry["warning"])


def test_the_same_input_gives_the_same_bytes(tmp_path):
    file = load_pef(EXAMPLES / "curby-28297.json")
    save(issue(verify(file.pef, file.model)), tmp_path / "here.json")
    command = [sys.executable, "-m", "certificates", "verify", tmp_path / "here.json", "-o", tmp_path / "there.json"]
    subprocess.run(command, check=True, capture_output=True)
    assert (tmp_path / "here.json").read_bytes() == (tmp_path / "there.json").read_bytes()


def test_the_checkers_run_alone(tmp_path):
    def run(script, name):
        save(sound(name), tmp_path / "c.json")
        done = subprocess.run(
            [sys.executable, "-I", "-S", script, "c.json"], cwd=tmp_path, capture_output=True, text=True
        )
        return done.returncode, done.stdout.partition(":")[0], "quantum_checker.py" in done.stderr

    shutil.copy(checker.__file__, tmp_path)
    assert (run("checker.py", "tsirelson"), run("checker.py", "qef")) == ((0, "proved", False), (2, "", True))
    shutil.copy(quantum_checker.__file__, tmp_path)
    assert run("quantum_checker.py", "tsirelson") == run("quantum_checker.py", "qef") == (0, "proved", False)


@pytest.mark.parametrize("module", [checker, quantum_checker, receipt_checker])
def test_the_checkers_have_no_floats_and_import_only_each_other(module):
    nodes = list(ast.walk(ast.parse(Path(module.__file__).read_text())))
    modules = {
        f"{n.module}.{n.names[0].name}" if isinstance(n, ast.ImportFrom) else n.names[0].name
        for n in nodes
        if isinstance(n, ast.Import | ast.ImportFrom)
    }
    assert {
        name.partition(".")[0] for name in modules - {"certificates.checker", "checker", "quantum_checker"}
    } <= sys.stdlib_module_names - {"decimal"}
    assert not [n for n in nodes if isinstance(getattr(n, "value", None), float) or getattr(n, "id", None) == "float"]


def test_the_checker_computes_with_no_float_at_run_time():
    """A quotient of two integers would be one, and no reading of the source shows that."""
    seen = set()

    def trace(frame, event, value):
        if frame.f_code.co_filename in (checker.__file__, quantum_checker.__file__):
            seen.update(map(type, (value, *frame.f_locals.values())))

    documents = [sound(name) for name in NAMES + QUANTUM_NAMES]
    sys.setprofile(trace)
    try:
        assert all(check(document).kind for document in documents)
    finally:
        sys.setprofile(None)
    assert Fraction in seen and float not in seen


def test_a_policy_takes_numbers_and_models_as_users_have_them():
    assert check(sound("entropy"), Policy("local", min_bits="2^9", max_epsilon=2.0**-64))
    assert check(sound("coin"), Policy(COIN)) and not check(sound("coin"), Policy(COIN, inputs=[0, 1]))
    assert not check(sound("tsirelson"), Policy(Model.tsirelson(bias="0.002")))
    with pytest.raises(InputError, match="required model"):
        Policy("classical")


def is_true(document):
    """Evaluate the claim of a certificate about a built-in model with mpmath."""
    claim, kind = document["claim"], document["kind"]
    beta, factors = real(claim["beta"]), [real(entry) for row in claim["pef"] for entry in row]
    valid = largest_constraint(claim["pef"], claim["beta"], claim["model"], corners(claim["bias"])) <= 1
    if kind == "refutation" or not valid:
        return kind == "refutation" and not valid
    weights = [real(w) for row in claim.get("counts", claim.get("distribution", [[0] * 16])) for w in row]
    total = sum(w * mp.log(f, 2) for w, f in zip(weights, factors, strict=True) if w)
    if kind == "entropy":
        total += mp.log(real(claim["epsilon"]), 2) + (1 + beta) * mp.log(real(claim["kappa"]), 2)
        return total >= beta * real(claim["target_bits"]) and sum(weights) <= claim["max_trials"]
    if kind == "audit":
        return total + mp.log(real(claim["epsilon"]), 2) > beta * real(claim["threshold_bits"])
    # The table is optimal to 15 digits, so a true upper bound is at least its own gain.
    return kind == "pef" or real(claim["gain"]["lower"]) <= total / beta <= real(claim["gain"]["upper"])


@settings(max_examples=400)
@given(st.sampled_from(["tsirelson", "refutation", "entropy", "optimality", "audit"]), st.data())
def test_an_edited_certificate_is_rejected_or_still_true(name, data):
    document = sound(name)
    part = data.draw(st.sampled_from(["claim", "claim", "proof"]))
    path = data.draw(st.sampled_from([(part,), *paths(document[part], (part,))]))
    old = at(document, path)
    if isinstance(old, str) and checker.NUMBER.fullmatch(old):
        new = plus(data.draw(st.sampled_from([-1, 1])) * Fraction(10) ** data.draw(st.integers(-50, 5)))
    elif type(old) is int:
        new = old + data.draw(st.sampled_from([-1, 1, 10**6]))
    else:
        new = data.draw(st.sampled_from([GONE, "ns", "local", "tsirelson"]) | json_values)
    result = check(edited(document, path, new))
    assert result.verdict == "rejected" or (result.kind and is_true(document))


def test_the_independent_evaluation_can_tell_false_claims():
    assert is_true(sound("entropy")) and not is_true(edited("entropy", "claim.target_bits", "20000"))
    assert not is_true(edited("tsirelson", "claim.model", "ns")) and not is_true(
        edited("optimality", "claim.gain.upper", "0")
    )


@settings(max_examples=300)
@given(
    json_values,
    st.sampled_from(KINDS),
    st.dictionaries(st.sampled_from(sorted(sound("entropy")["claim"])), json_values),
)
def test_arbitrary_json_is_refused_cleanly(value, kind, claim):
    for document in (value, {"format": "pefcert/1", "kind": kind, "claim": claim, "proof": value}):
        assert check(json.dumps(document).encode()).verdict == "rejected"


def test_a_small_file_cannot_buy_a_long_enumeration():
    shape, model = {"parties": 3, "settings": 2, "outcomes": 3}, {"base": "ns", "equalities": [], "inequalities": []}
    result = check(edited(edited("tie", "claim.shape", shape), "claim.model", model), time_limit=1)
    assert result.verdict == "undecided" and result.reason.startswith("limit")


def test_results_without_a_proof_have_no_certificate():
    missed = certify(Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS, epsilon=1, bits=10**6)
    with pytest.raises(InputError, match="rejected has no certificate"):
        issue(missed)
    assert issue(design(WERNER, Model.ns(), beta=1))["claim"]["calibration"] == [{"counts": WERNER}]


@pytest.mark.parametrize(
    ("page", "module"),
    [
        ("specification", checker),
        ("specification-quantum", quantum_checker),
        ("specification-receipt", receipt_checker),
        ("specification-log", log_checker),
        ("specification-review", review_checker),
        ("specification-key", key_checker),
    ],
)
def test_each_condition_of_the_specification_is_a_function_of_the_checker(page, module):
    named = set(re.findall(r"^\| \*\*([a-z_]+)\*\* \|", (ROOT / "docs" / f"{page}.md").read_text(), re.MULTILINE))
    assert {f"require_{name}" for name in named} == {name for name in vars(module) if name.startswith("require_")}
