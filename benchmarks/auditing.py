"""Auditing signed rounds, and reading trials from CSV."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas

from benchmarks import float_scorer
from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes, process
from certificates import load_data
from certificates.tasks.simulation import write_trials
from tests.support import rounds
from tests.support.reference import EXAMPLES
from tests.support.whole_rounds import trust_flags, whole_round

TRIALS = 15_000_000


def _audit(folder: Path, numbers: range, *flags: str) -> list[object]:
    companions = ["--data", folder / "data-{round}", "--params", folder / "params-{round}.json"]
    chains = ["--chain", folder / "chain.json", "--pulses", folder / "pulses", *trust_flags()]
    required = [word for name in ("entropy", "seed-ordering", "bell-chain") for word in ("--require", name)]
    return [PEFCERT, "audit", *(folder / f"round-{n}.json" for n in numbers), *companions, *chains, *required, *flags]


def _rounds(folder: Path) -> Iterator[Ratio]:
    for number in range(1, 7):
        trials = TRIALS if number < 6 else 10 * TRIALS
        records = np.concatenate(list(rounds.photon_records(trials, seed=number)))
        whole_round(folder, records, rounds.parameters(stoppingCriteria=trials), number=number)
    quick, whole = ("--skip", "extractor"), ("--require", "extractor")
    baseline, first, five, complete = best_times(
        process(sys.executable, float_scorer.__file__, folder / "params-1.json", folder / "data-1"),
        process(*_audit(folder, range(1, 2), *quick)),
        process(*_audit(folder, range(1, 6), *quick)),
        process(*_audit(folder, range(1, 2), *whole)),
        turns=7,
    )
    yield compared("complete `audit` process / float scorer", complete, baseline, 7)
    memory = peak_megabytes(_audit(folder, range(1, 2), *whole))
    yield Ratio("complete audit's peak memory / 200 MB", memory / 200, 1, f"{memory:.0f} MB at 15 million trials")
    yield compared("`audit --skip extractor` process / float scorer", first, baseline, 1)
    yield compared("each further round of those / float scorer", (five - first) / 4, baseline, 0.25)
    small, large = (peak_megabytes(_audit(folder, range(n, n + 1), *quick)) for n in (1, 6))
    yield Ratio("their peak memory / 120 MB", max(small, large) / 120, 1, f"{small:.0f} MB at 15 million trials")
    yield Ratio("their memory, 150 / 15 million trials", large / small, 1.1, f"{large:.0f} MB against {small:.0f} MB")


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
    # The library call is measured, since only the longer command would load the 7 MB of the progress bar.
    code = "import sys, certificates as c; c.certify_files([(c.load_pef(sys.argv[1]), sys.argv[2:])], epsilon=1)"
    short, long = (
        peak_megabytes([sys.executable, "-c", code, EXAMPLES / "photons-pef.json", path]) for path in paths[:2]
    )
    yield Ratio("CSV memory, 30 / 3 million trials", long / short, 1.1, f"{long:.0f} MB against {short:.0f} MB")


def run(folder: Path) -> Iterator[Ratio]:
    yield from _rounds(folder)
    yield from _csv(folder)
