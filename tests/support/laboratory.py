"""The files of a small run of `generate`, and the bits that it must give."""

import random
import sys
from pathlib import Path

from certificates import check
from exact import Generator
from tests.support.trials import BRIGHT, bright_design, made

SEED = random.Random(1).randbytes(150_000)
TRIALS = made(12_000, 1, BRIGHT)
SERIES = ("--bits", 64, "--repeat")
FILES = ("--seed", "seed.bin", "-o", "bits.bin", "--receipt", "receipt.json")
PEFCERT = (sys.executable, "-m", "certificates", "generate", "table.json")


def blocks_of(trials, table=None, **terms):
    table = table or bright_design()
    return Generator(table.pef, table.model, SEED, error="2^-20", bits=64, repeat=True, **terms).add(trials)


def reference(trials, **terms):
    return b"".join(block.output for block in blocks_of(trials, **terms))


def on_disk():
    return [Path(name).read_bytes() if Path(name).exists() else None for name in ("bits.bin", "receipt.json")]


def whole_check(data="run.csv"):
    return check("receipt.json", data=[data], seed="seed.bin", output="bits.bin" if on_disk()[0] else None)
