"""Input past each stated limit is refused by the real process, under a cap on its memory and processor time."""

import gzip
import json
import resource
import subprocess
import sys

import pytest

from tests.support.beacon import serving
from tests.support.documents import edited
from tests.support.reference import EXAMPLES, ONES

PEF = EXAMPLES / "photons-pef.json"
VERIFY, CERTIFY = ["verify", "FILE", "--model", "ns", "--beta", "1"], ["certify", PEF, "FILE", "--epsilon", "1"]
MODEL = ["vertices", "--model", "FILE"]
CASES = {
    "exponent": (VERIFY, lambda: json.dumps(ONES).replace("1", "1e999999999")),
    "digits": (VERIFY, lambda: json.dumps(ONES).replace("1", "1" * 10**5)),
    "nesting": (VERIFY, lambda: "[" * 10**7),
    "file size": (VERIFY, lambda: gzip.compress(b" " * 2**24) * 1000),
    "values": (VERIFY, lambda: "[" + "[]," * 20_000_000 + "[]]"),
    "table size": (VERIFY, lambda: "1," * 10**7),
    "lines": (VERIFY, lambda: "1\n" * 30_000_000),
    "cells": (VERIFY, lambda: json.dumps([[1] * 1000] * 1000)),
    "beta": (["verify", PEF, "--beta", "1e1000"], str),
    "shape": (["vertices", "--model", "ns", "--shape", "3,3,3"], str),
    "local vertices": (["vertices", "--model", "local", "--shape", "1,500,2"], str),
    "listed vertices": (MODEL, lambda: json.dumps({"shape": [1, 2], "vertices": [[1, 0]] * 200_001})),
    "inequalities": (MODEL, lambda: json.dumps({"inequalities": [{}] * 2001})),
    "settings": (MODEL, lambda: json.dumps({"base": "ns", "inputs": [[1, 0, 0, 0]] * 257})),
    "count": (CERTIFY, lambda: json.dumps({"counts": [[10**19] * 4] * 4})),
    "line": (CERTIFY, lambda: gzip.compress(b"x,y,a,b\n") + gzip.compress(b"0" * 2**24) * 1000),
    "blank rows": (CERTIFY, lambda: gzip.compress(b"x,y,a,b\n") + gzip.compress(b",,,\n" * 2**22) * 1000),
    "decompressed size": (CERTIFY, lambda: gzip.compress(b"x,y,a,b\n") + gzip.compress(b"\n" * 2**24) * 1000),
    "rounds": (["audit", "--round", "1-999999999", "--url", "URL"], str),
    "certificate size": (["check", "FILE"], lambda: " " * (2**26 + 1)),
    "certificate values": (["check", "FILE"], lambda: "[" + "[]," * 20_000_000 + "[]]"),
    "certificate nesting": (
        ["check", "FILE"],
        lambda: json.dumps(edited("tie", "proof", "X")).replace('"X"', "[" * 10**6),
    ),
}


def cap():
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.fixture
def beacon(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as beacon:
        yield beacon


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize("limit", CASES)
def test_input_past_a_limit(write, beacon, limit):
    arguments, contents = CASES[limit]
    path = write(contents())
    places = {"FILE": path, "URL": beacon.url}
    command = [sys.executable, "-m", "certificates", *(places.get(argument, argument) for argument in arguments)]
    run = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    path.unlink()
    assert (run.returncode, run.stdout) == (2, "") and "limit" in run.stderr.replace(str(path), "")
    assert not beacon.requests
