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


@pytest.mark.parametrize("record", ["--receipt", "--log"])
def test_one_block_takes_under_90_words_and_verbose_has_the_rest(cli, record):
    files = EXAMPLES / "made-table.json", EXAMPLES / "made-trials.csv", "--seed", "/dev/urandom", "--bits", 64
    runs = [cli("generate", *files, "-o", "bits", record, "record"), cli("check", "record")]
    for run in runs:
        assert len(run.out.split()) < 90
        assert all(words in run.out for words in ("64 uniform bits", "classical", "tsirelson", "2^-64", "afresh"))
    assert "CHSH 2." in runs[0].out and "to bits, and" in runs[0].out
    for run in (
        cli("generate", *files, "-o", "more", record, "other", "--verbose"),
        cli("check", "record", "--verbose"),
    ):
        assert len(run.out.split()) > 200 and "Nobody who holds" in run.out


def test_the_commands_stand_in_groups(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    groups = [group for group in capsys.readouterr().out.split("\n\n") if group.startswith("for ")]
    assert len(groups) == 4 and sum(group.count("\n") for group in groups) == len(COMMANDS)
