"""Auditing signed rounds.

Made, signed rounds of 15 million trials at the photon frequencies, with hashes, signatures and both proofs, and
without `--jobs`. A complete audit also follows the seed and runs the extractor. The float scorer,
`benchmarks/float_scorer.py`, only decodes the trials and adds up logarithms.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import float_scorer
from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes, process
from tests.support import rounds
from tests.support.whole_rounds import trust_flags, whole_round

TRIALS = 15_000_000


def _audit(folder: Path, numbers: range, *flags: str) -> list[object]:
    companions = ["--data", folder / "data-{round}", "--params", folder / "params-{round}.json"]
    chains = ["--chain", folder / "chain.json", "--pulses", folder / "pulses", *trust_flags()]
    required = [word for name in ("entropy", "seed-ordering", "bell-chain") for word in ("--require", name)]
    return [PEFCERT, "audit", *(folder / f"round-{n}.json" for n in numbers), *companions, *chains, *required, *flags]


def run(folder: Path) -> Iterator[Ratio]:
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
