"""What a new user sees first: short verdicts, and help in groups."""

import io
import re

import pytest

from certificates.cli.layout import laid_out
from certificates.cli.main import COMMANDS, main
from tests.support.reference import EXAMPLES


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_verdict_comes_first_and_fits(cli):
    files = EXAMPLES / "photons-pef.json", EXAMPLES / "photons-counts.csv"
    runs = [cli("certify", *files, "--bits", bits, "--epsilon", "2^-64", "-o", "e.json") for bits in (10**6, 4096)]
    runs += [cli("check", "e.json"), cli("design", files[1], "--model", "tsirelson", "--output-bits", 512)]
    for run in runs:
        first, second = run.out.splitlines()[:2]
        assert re.match("(proved|rejected): ", first) and len(first) <= 100 and second.startswith("  ")


def test_a_terminal_gets_every_word_within_its_width(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    line = f"pefcert: error: the table has no order; {'if the rows are settings, ' * 5}give --layout canonical; or not"
    lines = laid_out(line, Terminal()).splitlines()
    assert lines[0].endswith("no order;") and max(map(len, lines)) <= 60 and " ".join(lines).split() == line.split()


def test_what_stands_in_brackets_is_no_condition(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    model = "the model tsirelson (shape 2,2,2; 80 vertices)"
    for line in (f"proved: it holds for {model} with uniform settings", f"proved: {'so ' * 20}it is. Under {model}"):
        assert model in laid_out(line, Terminal())


@pytest.mark.parametrize("command", COMMANDS)
def test_no_group_of_flags_is_a_heap(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    groups = capsys.readouterr().out.split("\n\n")
    assert max(len(re.findall("^  -", group, re.MULTILINE)) for group in groups) <= 12
