"""Compiling the Coq proof of CURBy round 28297."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Ratio, process
from certificates import export_coq, issue, load_pef
from exact import verify
from tests.support.reference import EXAMPLES


def run(folder: Path) -> Iterator[Ratio]:
    if shutil.which("coqc") is None:
        print("The Coq proof is not measured: Coq is not installed.", file=sys.stderr)
        return
    file = load_pef(EXAMPLES / "curby-28297.json")
    export_coq(issue(verify(file.pef, file.model)), folder)
    process("make", "-C", folder, "library")()
    start = time.perf_counter()
    process("make", "-C", folder)()
    seconds = time.perf_counter() - start
    yield Ratio("Coq proof of round 28297 / two minutes", seconds / 120, 1, f"{seconds:.0f} s with the library built")
