"""Compiling the Coq proofs of CURBy round 28297, and of the min-entropy of 15 million trials."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Ratio, process
from certificates import export_coq, issue, load_pef
from exact import certify, verify
from tests.support.reference import EXAMPLES, PHOTON_COUNTS


def run(folder: Path) -> Iterator[Ratio]:
    if shutil.which("coqc") is None:
        print("The Coq proof is not measured: Coq is not installed.", file=sys.stderr)
        return
    beacon, photons = (load_pef(EXAMPLES / name) for name in ("curby-28297.json", "photons-pef.json"))
    results = {
        "round 28297": verify(beacon.pef, beacon.model),
        "min-entropy": certify(photons.pef, photons.model, PHOTON_COUNTS, epsilon="2^-64", bits=4096),
    }
    for name, result in results.items():
        export_coq(issue(result), folder)
        process("make", "-C", folder, "library")()
        start = time.perf_counter()
        process("make", "-C", folder)()
        seconds = time.perf_counter() - start
        yield Ratio(f"Coq proof of {name} / two minutes", seconds / 120, 1, f"{seconds:.0f} s with the library built")
