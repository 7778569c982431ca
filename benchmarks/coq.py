"""Compiling the Coq proofs of CURBy round 28297, of the min-entropy of 15 million trials, and of receipts.

One `make` in a new folder, with the library and the printing of the axioms. The proof of min-entropy is for 15 million
trials and one table. The blocks are of 512 bits and one table.
"""

import json
import random
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import PEFCERT, Ratio, process
from certificates import export_coq, issue, load_pef
from exact import certify, verify
from tests.support.reference import EXAMPLES, PHOTON_COUNTS


def _receipt(folder: Path, blocks: int) -> dict[str, Any]:
    table, trials, seed, receipt = (folder / f"{blocks}-{name}" for name in ("table", "trials.csv", "seed", "receipt"))
    source = ("--family", "werner:chsh=2.7")
    seed.write_bytes(random.Random(1).randbytes(10**6))
    process(PEFCERT, "design", *source, "--model", "tsirelson", "--output-bits", 512, "-o", table)()
    process(PEFCERT, "simulate", *source, "--trials", 6000 * blocks, "--seed", 1, "-o", trials)()
    outputs = ("-o", folder / f"bits-{blocks}", "--receipt", receipt)
    process(PEFCERT, "generate", table, trials, "--seed", seed, "--bits", 512, "--repeat", *outputs)()
    document = json.loads(receipt.read_text())
    del document["claim"]["blocks"][blocks:]
    if len(document["claim"]["blocks"]) < blocks:
        raise RuntimeError("the made trials filled too few blocks")
    return document


def run(folder: Path) -> Iterator[Ratio]:
    if shutil.which("coqc") is None:
        print("The Coq proof is not measured: Coq is not installed.", file=sys.stderr)
        return
    beacon, photons = (load_pef(EXAMPLES / name) for name in ("curby-28297.json", "photons-pef.json"))
    certificates = {
        "round 28297": issue(verify(beacon.pef, beacon.model)),
        "min-entropy": issue(certify(photons.pef, photons.model, PHOTON_COUNTS, epsilon="2^-64", bits=4096)),
        "one block": _receipt(folder, 1),
        "100 blocks": _receipt(folder, 100),
    }
    for name, certificate in certificates.items():
        export_coq(certificate, proof := folder / name.replace(" ", "-"))
        start = time.perf_counter()
        process("make", "-C", proof, "library")()
        library = time.perf_counter() - start
        process("make", "-C", proof)()
        seconds = time.perf_counter() - start
        figures = f"{seconds:.0f} s, of which the library takes {library:.0f} s"
        yield Ratio(f"Coq proof of {name} / two minutes", seconds / 120, 1, figures)
