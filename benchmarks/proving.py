"""Proving and checking a PEF for Tsirelson's model with a bias.

`tsirelson` with a bias: 320 constraints. Each proof builds its `Pef` with a new β, and no certificate. NumPy evaluates
`((V ** (1 + beta) * F) @ MU).max()`. Further certificates are the mean of 20 different ones.
"""

import sys
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, process
from certificates import issue, load_pef, save
from exact import Pef, verify
from tests.support.reference import EXAMPLES


def run(folder: Path) -> Iterator[Ratio]:
    path = EXAMPLES / "curby-28297.json"
    file, steps = load_pef(path), count()

    def fresh() -> Pef:
        return Pef(file.pef.table, file.pef.beta + Fraction(next(steps), 10**12))

    vertices, factors = np.array(file.model.vertices, float).reshape(80, 16), np.array(file.pef.table, float).ravel()
    settings, beta = np.repeat(np.array(file.model.settings, float), 4, axis=1).T.copy(), float(file.pef.beta)
    times = best_times(
        lambda: verify(fresh(), file.model),
        lambda: ((vertices ** (1 + beta) * factors) @ settings).max(),
        turns=30,
        calls=50,
    )
    yield compared("one proof / NumPy's float check", *times, 30)

    certificates = [folder / f"{i}.json" for i in range(21)]
    for certificate in certificates:
        save(issue(verify(fresh(), file.model)), certificate)
    flint, proving, first, many = best_times(
        process(sys.executable, "-c", "import flint"),
        process(PEFCERT, "verify", path),
        process(PEFCERT, "check", certificates[0]),
        process(PEFCERT, "check", *certificates),
        turns=15,
    )
    yield compared("`verify` process / importing flint", proving, flint, 3)
    yield compared("`check` process / `verify` process", first, proving, 3)
    yield compared("each further certificate / first check", (many - first) / 20, first, 0.2)
