"""Generating uniform bits, as whole processes.

Whole processes, with all tests, the receipt and the hashing. The 15 million trials are at the photon frequencies, in
blocks of 512 bits. The short blocks are of 512 bits at a CHSH value of 2.4.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks import float_scorer
from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes, process
from certificates import issue, save
from certificates.tasks.simulation import write_trials
from exact import Model, design, family, simulate
from exact.extractors.polynomial import hashed
from exact.extractors.toeplitz import toeplitz
from tests.support import rounds
from tests.support.reference import EXAMPLES, PHOTON_COUNTS


def fresh(folder: Path, table: str, data: object, *flags: object) -> list[object]:
    """The command, once the files of its last run are gone."""
    for name in ("bits", "receipt.json"):
        (folder / name).unlink(missing_ok=True)
    files = ["--seed", folder / "seed", "-o", folder / "bits", "--receipt", folder / "receipt.json"]
    return [PEFCERT, "generate", folder / table, data, *files, *flags]


def _generating(folder: Path, table: str, data: Path, *flags: object) -> Callable[[], object]:
    return lambda: process(*fresh(folder, table, data, *flags))()


def _photons(folder: Path) -> Iterator[Ratio]:
    save(issue(design(PHOTON_COUNTS, Model.tsirelson(bias="0.001"), output_bits=512)), folder / "photons.json")
    (folder / "parameters.json").write_text(json.dumps(rounds.parameters(stoppingCriteria=15_000_000)))
    for name, trials in (("short", 15_000_000), ("long", 150_000_000)):
        (folder / name).write_bytes(rounds.encoded(rounds.photon_records(trials)))
    flags = ("--bits", 512, "--repeat")
    times = best_times(
        _generating(folder, "photons.json", folder / "short", *flags),
        process(sys.executable, float_scorer.__file__, folder / "parameters.json", folder / "short"),
        turns=7,
    )
    yield compared("`generate` process, 15 million trials / float scorer", *times, 2)
    short, long = (peak_megabytes(fresh(folder, "photons.json", folder / name, *flags)) for name in ("short", "long"))
    yield Ratio("its peak memory / 200 MB", max(short, long) / 200, 1, f"{short:.0f} MB at 15 million trials")
    yield Ratio("its memory, 150 / 15 million trials", long / short, 1.1, f"{long:.0f} MB against {short:.0f} MB")


def _series(folder: Path) -> Iterator[Ratio]:
    source = family("werner:chsh=2.4")
    best = design(source, Model.tsirelson(), output_bits=512)
    save(issue(best), folder / "werner.json")
    trials = 1015 * best.output_plan.trials_needed
    write_trials(simulate(source, trials, 1), trials, folder / "series.b64")
    again = ("--data", folder / "series.b64", "--seed", folder / "seed", "--output-file", folder / "bits")
    seed, outcomes = os.urandom(900), os.urandom(trials // 4000)
    verifying, making, checking, hashing = best_times(
        process(PEFCERT, "verify", EXAMPLES / "curby-28297.json"),
        _generating(folder, "werner.json", folder / "series.b64", "--bits", 512, "--repeat"),
        process(PEFCERT, "check", folder / "receipt.json", *again),
        lambda: [hashed(outcomes, 8 * len(outcomes), seed, 3217, 512) for _ in range(1000)],
        turns=2,
    )
    blocks = f"; {(folder / 'bits').stat().st_size // 64} blocks"
    yield compared("a series of 1,000 short blocks / `verify` process", making, verifying, 40, blocks)
    yield compared("that / its hashing alone", making, hashing, 2)
    yield compared("checking it with the data and the seed / `verify` process", checking, verifying, 40)


def _one_long_block(folder: Path) -> Iterator[Ratio]:
    source = family("werner:chsh=2.7")
    best = design(source, Model.tsirelson(), output_bits=10**7)
    save(issue(best), folder / "bright.json")
    write_trials(simulate(source, 15_000_000, 1), 15_000_000, folder / "bright.b64")
    data, seed = os.urandom(30_000_000 // 8), os.urandom(5_000_000)
    times = best_times(
        _generating(folder, "bright.json", folder / "bright.b64", "--bits", 10**7),
        lambda: toeplitz(data, 30_000_000, seed, 10**7),
        turns=1,
    )
    yield compared("one block of 10 million bits / Toeplitz hashing of 30 million to that", *times, 1.5)


def run(folder: Path) -> Iterator[Ratio]:
    (folder / "seed").write_bytes(np.random.default_rng(0).bytes(8_000_000))
    for group in (_photons, _series, _one_long_block):
        yield from group(folder)
