"""Auditing signed rounds, and reading trials from CSV."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes, process
from certificates import load_data
from certificates.tasks.simulation import write_trials
from tests.support import rounds
from tests.support.reference import EXAMPLES, SHARED

TRIALS = 15_000_000


def _audit(folder: Path, numbers: range) -> list[object]:
    companions = ["--data", folder / "data-{round}", "--params", folder / "params-{round}.json"]
    trust = ["--chain", folder / "chain.json", "--trust-chain", rounds.chain_cid(), "--require", "entropy"]
    return [PEFCERT, "audit", *(folder / f"round-{n}.json" for n in numbers), *companions, *trust]


def _rounds(folder: Path) -> Iterator[Ratio]:
    for number in range(1, 7):
        trials = TRIALS if number < 6 else 10 * TRIALS
        data = rounds.encoded(rounds.photon_records(trials, seed=number))
        rounds.make_round(folder, data, rounds.parameters(stoppingCriteria=trials), number=number)
    if (SHARED / "baseline_count.py").exists():
        baseline, first, five = best_times(
            process(sys.executable, SHARED / "baseline_count.py", folder / "params-1.json", folder / "data-1"),
            process(*_audit(folder, range(1, 2))),
            process(*_audit(folder, range(1, 6))),
            turns=10,
        )
        yield compared("`audit` process / float scorer", first, baseline, 0.75)
        yield compared("each further round / float scorer", (five - first) / 4, baseline, 0.25)
    else:
        print("The audit's speed is not measured: ../shared/baseline_count.py is absent.", file=sys.stderr)
    small, large = (peak_megabytes(_audit(folder, range(n, n + 1))) for n in (1, 6))
    yield Ratio("audit's peak memory / 120 MB", max(small, large) / 120, 1, f"{small:.0f} MB at 15 million trials")
    yield Ratio("audit's memory, 150 / 15 million trials", large / small, 1.1, f"{large:.0f} MB against {small:.0f} MB")


def _csv(folder: Path) -> Iterator[Ratio]:
    paths = [folder / "short.csv", folder / "long.csv", folder / "lab.csv"]
    for path, trials in zip(paths, (3_000_000, 30_000_000), strict=False):
        write_trials((rows - np.uint8([1, 1, 0, 0]) for rows in rounds.photon_records(trials)), trials, path)
    frame = pandas.read_csv(paths[0])
    frame[["a", "b"]] = 1 - 2 * frame[["a", "b"]]
    frame.assign(time=np.arange(len(frame)) / 8).to_csv(paths[2], lineterminator="\r\n")
    for path, kind in ((paths[0], "plain"), (paths[2], "±1, two more columns, CRLF")):
        times = best_times(lambda path=path: load_data(path), lambda path=path: pandas.read_csv(path), turns=5)
        yield compared(f"trial CSV ({kind}) / `pandas.read_csv`", *times, 2)
    short, long = (
        peak_megabytes([PEFCERT, "certify", EXAMPLES / "photons-pef.json", path, "--epsilon", "2^-64"])
        for path in paths[:2]
    )
    yield Ratio("CSV memory, 30 / 3 million trials", long / short, 1.1, f"{long:.0f} MB against {short:.0f} MB")


def run(folder: Path) -> Iterator[Ratio]:
    yield from _rounds(folder)
    yield from _csv(folder)
