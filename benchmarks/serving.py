"""What one more start of a service costs, after 10,000 blocks and after 100,000."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes, process
from certificates import issue, save
from certificates.tasks.simulation import write_trials
from exact import Model, design, family, simulate


def run(folder: Path) -> Iterator[Ratio]:
    source = family("werner:chsh=2.8")
    best = design(source, Model.tsirelson(), output_bits=8, error="2^-24")
    save(issue(best), folder / "table.json")
    (folder / "seed").write_bytes(np.random.default_rng(0).bytes(60_000_000))
    streams = iter(range(1000))

    def start(blocks: int) -> list[object]:
        """The command, for new trials that fill about so many blocks."""
        trials = blocks * best.output_plan.trials_needed
        write_trials(simulate(source, trials, next(streams)), trials, folder / "trials.npy")
        files = ("--seed", folder / "seed", "-o", folder / "bits", "--log", folder / "log")
        return [
            PEFCERT,
            "generate",
            folder / "table.json",
            folder / "trials.npy",
            *files,
            "--bits",
            8,
            "--repeat",
            "--continue",
        ]

    costs = []
    for blocks in (10_000, 90_000):
        running = peak_megabytes(start(blocks))
        size, before = (folder / "log").stat().st_size, (folder / "bits").stat().st_size
        [seconds] = best_times(lambda: process(*start(3))(), turns=3)
        memory = peak_megabytes(start(512))
        written = ((folder / "log").stat().st_size - size) / ((folder / "bits").stat().st_size - before)
        costs.append((seconds, memory, written, running))
    early, late = costs
    yield compared("a start after 100,000 blocks / after 10,000", late[0], early[0], 1.2)
    yield Ratio("its memory, likewise", late[1] / early[1], 1.1, f"{late[1]:.0f} MB against {early[1]:.0f} MB")
    yield Ratio("bytes logged for a block, likewise", late[2] / early[2], 1.1, f"{late[2]:.0f} against {early[2]:.0f}")
    yield Ratio(
        "memory of 90,000 / 10,000 blocks in one start",
        late[3] / early[3],
        1.1,
        f"{late[3]:.0f} MB against {early[3]:.0f} MB",
    )
