"""Timing helpers. Rivals take turns, and each keeps its best time, so that a busy machine favours neither."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

PEFCERT = str(Path(sys.executable).with_name("pefcert"))
_MEMORY = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"


@dataclass(frozen=True)
class Ratio:
    name: str
    value: float
    target: float
    detail: str

    def __str__(self) -> str:
        outcome = "met" if self.value <= self.target else "MISSED"
        return f"| {self.name} | {self.value:.3g} | {self.target:g} | {outcome} | {self.detail} |"


def best_times(*rivals: Callable[[], object], turns: int, calls: int = 1) -> list[float]:
    """Seconds for one call of each, after one turn to warm up."""
    best = [float("inf")] * len(rivals)
    for turn in range(turns + 1):
        for i, rival in enumerate(rivals):
            start = time.perf_counter()
            for _ in range(calls):
                rival()
            best[i] = min(best[i], (time.perf_counter() - start) / calls) if turn else best[i]
    return best


def compared(name: str, ours: float, theirs: float, target: float, note: str = "") -> Ratio:
    return Ratio(name, ours / theirs, target, f"{ours * 1000:.4g} ms against {theirs * 1000:.4g} ms{note}")


def process(*command: object, statuses: Sequence[int] = (0,)) -> Callable[[], object]:
    # Installed code has its bytecode compiled, so the runs may write theirs.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

    def run() -> object:
        done = subprocess.run(list(map(str, command)), capture_output=True, env=environment)
        if done.returncode not in statuses:
            done.check_returncode()
        return done

    return run


def peak_megabytes(command: Sequence[object]) -> float:
    """A small go-between starts the command, since a child's peak counts that of the process that forked it."""
    output = subprocess.run([sys.executable, "-S", "-c", _MEMORY, *map(str, command)], check=True, capture_output=True)
    return int(output.stdout.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e6
