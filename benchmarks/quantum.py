"""Proving, designing and checking QEFs, each as a whole process, beside `verify` for Tsirelson's model.

Whole processes, each beside `pefcert verify examples/curby-28297.json`. Proving and designing include writing the
certificate. Round 28297 has its bias, and the GHZ design is for `ghz:0.9` at β = 0.01.
"""

import json
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, process
from certificates import load_pef
from tests.support.reference import EXAMPLES


def run(folder: Path) -> Iterator[Ratio]:
    published, divided = EXAMPLES / "curby-28297.json", folder / "divided.json"
    pef = load_pef(published).pef.scaled(1 / Fraction("1.00000004"))
    fields = {"pef": [list(map(str, row)) for row in pef.table], "beta": str(pef.beta), "bias": "0.001"}
    divided.write_text(json.dumps(fields))
    first, second, ghz = (folder / f"{name}.json" for name in ("first", "second", "ghz"))
    quantum = ("--model", "quantum")
    process(PEFCERT, "design", "--family", "ghz:0.9", *quantum, "--beta", "0.01", "-o", ghz)()
    jobs = [
        ("proving round 28297 a QEF, as it stands", 40, ("verify", published, *quantum, "-o", first)),
        ("checking that", 15, ("check", first)),
        ("proving it divided by 1 + 4e-8", 40, ("verify", divided, *quantum, "-o", second)),
        ("checking that", 15, ("check", second)),
        (
            "designing a QEF for the photons at β = 0.001",
            25,
            ("design", EXAMPLES / "photons-counts.csv", *quantum, "--beta", "0.001", "-o", folder / "design.json"),
        ),
        ("checking the GHZ design", 150, ("check", ghz)),
    ]
    for name, target, arguments in jobs:
        ours, polytope = best_times(process(PEFCERT, *arguments), process(PEFCERT, "verify", published), turns=3)
        yield compared(f"{name} / `verify` process", ours, polytope, target)
