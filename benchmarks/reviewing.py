"""Reviews of NIST's photons, each as a whole process, beside `verify` for Tsirelson's model."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, process
from tests.support.reference import EXAMPLES, PHOTON_COUNTS


def run(folder: Path) -> Iterator[Ratio]:
    counts = np.ravel(PHOTON_COUNTS)
    earlier = np.random.default_rng(1).multinomial(counts.sum(), counts / counts.sum())
    np.savetxt(calibration := folder / "calibration.txt", earlier.reshape(4, 4), "%d")
    table = ("--pef", EXAMPLES / "photons-table.tex", "--beta", "0.01")
    jobs = {
        "proved": (*table, "--bits", 100),
        "refuted": (*table, "--bits", 20_000),
        "with a calibration": (*table, "--bits", 100, "--calibration", calibration),
        "without a table or a power": ("--bits", 50_000),
    }
    verify = process(PEFCERT, "verify", EXAMPLES / "curby-28297.json")
    for model, target in (("tsirelson", 10), ("quantum", 100)):
        for name, flags in jobs.items():
            command = (PEFCERT, "review", EXAMPLES / "photons-counts.csv", "--model", model, "--bias", "0.001", *flags)
            review = process(*command, "--epsilon", "2^-32", "-o", folder / "review.json", statuses=(0, 1))
            ours, theirs = best_times(review, verify, turns=3)
            yield compared(f"a review for {model}, {name} / `verify` process", ours, theirs, target)
