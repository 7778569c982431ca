"""Run every command and snippet of the manual, a page at a time in a folder of its own."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.beacon import serving
from tests.support.reference import EXAMPLES, ROOT
from tests.support.whole_rounds import small_round, trust_flags

PAGES = [ROOT / "README.md", ROOT / "proofs_notes" / "examples.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    shutil.copytree(EXAMPLES, "examples")
    for path in (ROOT / "certificates").glob("*checker.py"):
        shutil.copy(path, ".")
    with serving() as beacon:
        for number in (7, 8):
            beacon.publish(number, small_round(tmp_path, number=number))
        for name, value in (
            ("BEACON", beacon.url),
            ("TRUST", " ".join(trust_flags())),
            ("no_proxy", "127.0.0.1"),
            ("TQDM_DISABLE", "1"),
        ):
            monkeypatch.setenv(name, value)
        yield


def run_console(text):
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        assert "--round" not in command or '--url "$BEACON"' in command
        if command.startswith("make -C") and shutil.which("coqc") is None:
            pytest.skip("Coq is not installed")
        run = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert doctest.OutputChecker().check_output(expected, run.stdout, FLAGS), f"$ {command}\n{run.stdout}"
        assert run.returncode == (
            1
            if expected.startswith(("refuted", "rejected")) and " report " not in command
            else 2 * expected.startswith("pefcert: error")
        )


def check_setup(text):
    """These would run the tests within the tests. test_packaging.py runs the installs and the demo."""
    for command in (line.partition("#")[0].strip() for line in text.splitlines()):
        if command.startswith("make "):
            subprocess.run(["make", "--dry-run", command.split()[1]], cwd=ROOT, check=True, capture_output=True)
        else:
            assert command in ("pip install .", 'pip install ".[all]"')


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "coq.md")) for page in PAGES]
)
@pytest.mark.usefixtures("desk")
def test_the_examples_of_a_page(page):
    names = {}
    for language, name, text in BLOCK.findall(page.read_text()):
        if name:
            Path(name).write_text(text)
        elif language == "console":
            run_console(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "python":
            compile(text, page.name, "exec")
        else:
            assert language == "sh"
            check_setup(text)


@pytest.mark.parametrize("page", sorted({*PAGES, *(ROOT / "proofs_notes").glob("*.md")}), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (target, anchor)
