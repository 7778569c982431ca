"""How often all the rules on plausibility together fault an honest run.

The runs have 30 to 30,000 trials, from bright, lossy and drifting sources, with two or three parties. Their settings
are uniform, at a corner of a bias of 0.05, or lopsided.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Ratio
from tests.support.honest import cases, false_alarms

RUNS = 120


def run(folder: Path) -> Iterator[Ratio]:
    total, alarms = sum(1 for _ in cases(1)) * RUNS, false_alarms(RUNS)
    rejections = sum("shows no randomness" in "".join(warnings) for _, _, warnings in alarms)
    yield Ratio("honest runs rejected / all", rejections / total, 0, f"{rejections} of {total}")
    doubts = len(alarms) - rejections
    yield Ratio("honest runs doubted / all", doubts / total, 0.001, f"{doubts} of {total}")
