"""A stream of 10^9 made trials from a weak source, in blocks of a million bits, against quantum side information.

A stream from `simulate` at a CHSH value of 2.27 and a source bias of 0.0075, in blocks of a million bits, against
quantum side information. Making the trials is part of our time.
"""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.generating import fresh
from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes
from certificates import issue, save
from certificates.records.accepted import Accepted
from exact import Model, design, family
from exact.extractors.toeplitz import toeplitz
from exact.search.sampling import source_bytes

FAMILY, BIAS, TRIALS, BITS = "werner:chsh=2.27", "0.0075", 10**9, 10**6


def run(folder: Path) -> Iterator[Ratio]:
    best = design(family(FAMILY), Model.quantum(source_bias=BIAS), output_bits=BITS)
    save(issue(best), folder / "table.json")
    blocks = 2 * TRIALS // best.output_plan.trials_needed
    (folder / "seed").write_bytes(b"".join(source_bytes(best.model, blocks * best.output_plan.seed_bits // 8, 1)))
    os.mkfifo(stream := folder / "stream.npy")
    making = [PEFCERT, "simulate", "--family", FAMILY, "--source-bias", BIAS, "--trials", str(TRIALS), "--seed", "1"]
    start = time.perf_counter()
    with subprocess.Popen([*making, "-o", stream], stdout=subprocess.DEVNULL):
        memory = peak_megabytes(fresh(folder, "table.json", stream, "--bits", BITS, "--repeat"))
    ours = time.perf_counter() - start
    receipt = Accepted(json.loads((folder / "receipt.json").read_text())).receipt
    [field] = {receipt.price(entry).field for entry in receipt.entries}
    data, seed = os.urandom(field // 8), os.urandom((field + BITS) // 8 + 1)
    [hashing] = best_times(lambda: toeplitz(data, field, seed, BITS), turns=3, calls=3)
    rate = sum(entry.bits for entry in receipt.entries) / sum(entry.trials for entry in receipt.entries)
    note = f"; {len(receipt.entries)} blocks, {rate:.4f} bits a trial at a gain of {float(best.gain.lower):.4f}"
    yield compared(
        "amplifying 10^9 trials / their Toeplitz hashing alone", ours, hashing * len(receipt.entries), 2, note
    )
    yield Ratio("its peak memory / 500 MB", memory / 500, 1, f"{memory:.0f} MB")
