"""pefcert as a new user gets it: from a clone, a wheel or a git address, and away from the checkout."""

import random
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support.reference import EXAMPLES, ROOT

pytestmark = pytest.mark.slow


def run(*command, cwd, check=True):
    result = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0 or not check, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packaging") / "clone"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv*", ".*cache", "__pycache__", "out", "dist")
    )
    run("git", "init", "-q", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run(
        "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Copy the tree", cwd=folder
    )
    return folder


def test_the_demo(clone):
    output = run("make", "demo", f"PYTHON={sys.executable}", cwd=clone).stdout
    assert "margin: 1.37e-16" in output and "refuted: " in output and "witness: the PR box" in output
    assert (clone / "out" / "curby-28297.json").exists() and "trials give 512 uniform bits" in output
    assert (clone / "out" / "demo-bits.bin").stat().st_size == 64


def test_a_wheel_and_a_git_address_with_the_base_install_and_with_all(clone, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=clone)
    [wheel] = tmp_path.glob("*.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {"exact/py.typed", "certificates/py.typed", "pefcert/py.typed", "certificates/schema.json"} <= names
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    pip, pefcert = [tmp_path / "env/bin/pip", "install", "-q"], tmp_path / "env/bin/pefcert"
    run(*pip, "--only-binary", ":all:", wheel, cwd=tmp_path)
    (tmp_path / "seed.bin").write_bytes(random.Random(1).randbytes(3000))
    for arguments in (
        ["verify", EXAMPLES / "curby-28297.json", "-o", "c.json"],
        ["check", "c.json"],
        ["checker", "-o", "checker.pyz"],
        ["report", "c.json", "-o", "page.html"],
        ["export-coq", "c.json", "-o", "proof"],
        ["audit", EXAMPLES / "beacon-parameters.json"],
        ["design", EXAMPLES / "ions-counts.csv", "--model", "ns", "--beta", "0.02"],
        ["design", "--family", "werner:1", "--model", "quantum", "--beta", "0.1", "-o", "qef.json"],
        ["simulate", "--family", "werner:1", "--trials", "9000", "--seed", "1", "-o", "run.csv"],
        ["certify", "qef.json", "run.csv", "--bits", "256", "--epsilon", "2^-32", "-o", "run.json"],
        ["extract", "run.json", "run.csv", "--seed", "seed.bin", "--error", "2^-32", "-o", "bits.bin"],
        ["report", "run.json", "-o", "page.html"],
    ):
        run(pefcert, *arguments, cwd=tmp_path)
    assert {path.name for path in (ROOT / "proofs_notes" / "coq").glob("*.v")} < {
        path.name for path in (tmp_path / "proof").iterdir()
    }
    extras = {"polytope": ["vertices", "--model", "ns", "--enumerate"], "plot": ["paper", "-o", "figures"]}
    for extra, arguments in extras.items():
        refusal = run(pefcert, *arguments, cwd=tmp_path, check=False)
        assert refusal.returncode == 2 and f'pip install ".[{extra}]"' in refusal.stderr
    run(tmp_path / "env/bin/pip", "uninstall", "-qy", "pefcert", cwd=tmp_path)
    run(*pip, f"git+{clone.as_uri()}", cwd=tmp_path)
    run(pefcert, "verify", "c.json", cwd=tmp_path)
    run("sh", "-c", '. scripts/build-flags.sh && exec "$0" "$@"', *pip, ".[all]", cwd=clone)
    for arguments in extras.values():
        run(pefcert, *arguments, cwd=tmp_path)
