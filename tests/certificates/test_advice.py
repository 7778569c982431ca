"""Advice must be true: each flag that a message names exists, and following it leads somewhere."""

import argparse
import codecs
import re
import shlex
from fractions import Fraction
from importlib import import_module

import pytest

from tests.support.reference import INPUTS

pytestmark = pytest.mark.usefixtures("as_flags")

BASE = Fraction(118, 45)
RIGHT = {"s05": None, "s06-singles": "2.003057", "s06-small": "2.068", "s08": "2.558737", "s09": "2.558737"}
RIGHT |= {"s15": "2.72", "s19": "2.72", "s13": BASE, "s14": BASE, "s17-angles": BASE, "s21": BASE}
ADVICE = re.compile(r"""--[a-z-]+(?:[ =](?:"[^"]*"|[^\s;]*[^\s;,.]))?(?: --[a-z-]+[ =]\S*[^\s;,.])?""")
FILES = sorted(path.name for path in INPUTS.glob("[fs][0-9]*") if not path.name.startswith(("s01", "s20")))


def flags_of(command):
    import_module(f"certificates.cli.{command}").arguments(parser := argparse.ArgumentParser())
    return {flag for action in parser._actions for flag in action.option_strings}


def variants(raw):
    """The file as it is, and if it is text as Windows and spreadsheets save it."""
    yield raw
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        return
    if "\0" not in text:
        yield codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode() + b"\r\n"
        yield text.encode("utf-16")


def outcomes(cli, flags=(), earlier=()):
    """The results at the end of every chain of advice. No message may recur along one."""
    found = cli("read", "data", *flags, "--json")
    assert found.out or "--join" in found.err or "--" not in found.err, found.err
    if found.out and found.json["kind"]:
        if "--data-kind singles" not in "".join(found.json["warnings"]):
            return [found.json["raw_chsh"]]
        return outcomes(cli, (*flags, "--data-kind", "singles"), earlier)
    message = found.json["warnings"][0] if found.out else found.err
    assert message not in earlier and len(earlier) < 5, (message, flags)
    followed = [shlex.split(advice) for advice in ADVICE.findall(message.rpartition("; ")[2] if flags else message)]
    usable = [advice for advice in followed if not re.search("NAME|NUMBER|--sheet|--join", " ".join(advice))]
    usable = [
        advice
        for advice in usable
        if advice[0].partition("=")[0] not in " ".join(flags) and (len(advice) > 1 or "=" in advice[0])
    ]
    return [result for advice in usable for result in outcomes(cli, (*flags, *advice), (*earlier, message))]


@pytest.mark.parametrize("name", FILES)
def test_following_the_advice_leads_to_the_right_value_or_to_other_advice(cli, write, name):
    results = []
    for raw in variants((INPUTS / name).read_bytes()):
        write(raw, "data")
        results.append(outcomes(cli))
    assert all(own == results[0] for own in results)
    right = next((value for start, value in RIGHT.items() if name.startswith(start)), None)
    assert right is None or all(abs(Fraction(value) - Fraction(right)) < 1e-6 for value in results[0])


@pytest.mark.parametrize("name", FILES)
def test_each_flag_that_a_message_names_exists_on_that_command(cli, write, name):
    path, ones = INPUTS / name, write({"pef": [[1] * 4] * 4, "beta": 1, "model": "ns"}, "ones.json")
    for command in (
        ["read", path],
        ["rates", path, "--model", "local"],
        ["verify", path, "--model", "ns", "--beta", 1],
        ["certify", ones, path, "--epsilon", "0.1"],
        ["vertices", "--model", path],
    ):
        run = cli(*command)
        said = run.err + run.out.partition("not understood")[2]
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", said)) <= flags_of(command[0]), said
        assert "the header has" not in said or re.match(rb"\W*[A-Za-z]", path.read_bytes()), said
        assert not re.search(r"(delete|remove|drop|mend) (the|that|this) (row|line)", said)
