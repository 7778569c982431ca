"""The stand-alone checkers as an auditor receives them: as one file, or with a file missing."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.reference import ROOT

FROZEN = ROOT / "tests" / "frozen"


def alone(*arguments):
    return subprocess.run([sys.executable, "-I", "-S", *map(str, arguments)], capture_output=True, text=True)


def test_one_file_checks_every_kind(cli):
    first, second = (cli("checker", "-o", name, "--json").json for name in ("all.pyz", "again"))
    assert first["sha256"] == second["sha256"]
    # The frozen log and receipt share their seed, so they are not checked together.
    assert alone("all.pyz", FROZEN / "pefcert-4" / "log.jsonl").returncode == 0
    files = sorted(FROZEN.glob("pefcert-*/*.json"))
    verdicts = [json.loads(line)["verdict"] for line in alone("all.pyz", "--json", *files).stdout.splitlines()]
    assert verdicts == ["refuted" if "refut" in path.name else "proved" for path in files]


@pytest.mark.parametrize("name", ["quantum", "receipt", "log", "review", "key"])
def test_a_missing_sibling_is_named(tmp_path, name):
    for own in ("checker.py", f"{name}_checker.py")[name == "quantum" :]:
        shutil.copy(ROOT / "certificates" / own, tmp_path)
    run = alone(tmp_path / f"{name}_checker.py", FROZEN / "pefcert-1" / "pef.json")
    assert run.returncode == 2
    assert run.stderr.startswith("error: ") and "checker.py must be beside" in run.stderr


@pytest.mark.parametrize(
    ("name", "certificate", "needed"),
    [
        ("checker", "pefcert-2/pef.json", "quantum_checker.py"),
        ("quantum_checker", "pefcert-3/receipt.json", "receipt_checker.py"),
        ("receipt_checker", "pefcert-4/log.jsonl", "log_checker.py"),
        ("key_checker", "pefcert-4/review-proved.json", "review_checker.py"),
        ("review_checker", "pefcert-4/key-length.json", "key_checker.py"),
    ],
)
def test_a_later_format_names_its_checker(name, certificate, needed):
    run = alone(ROOT / "certificates" / f"{name}.py", FROZEN / certificate)
    assert (run.returncode, run.stdout) == (2, "")
    assert needed in run.stderr


def test_a_format_of_a_later_release(cli):
    Path("later.json").write_text(json.dumps({"format": "pefcert/5", "kind": "pef"}))
    assert alone(ROOT / "certificates" / "checkers.py", "later.json").returncode == 2
    found = cli("check", "later.json")
    assert found.status == 2 and "later release" in found.err


def test_the_required_table_may_be_a_design():
    design, other = FROZEN / "pefcert-1" / "optimality.json", FROZEN / "pefcert-1" / "pef.json"
    runs = [alone(ROOT / "certificates" / "checker.py", "--pef", design, path) for path in (design, other)]
    assert [run.returncode for run in runs] == [0, 1]
