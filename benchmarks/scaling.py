"""Models with many vertices.

Listed vertices with about 4,000 distinct probabilities. Time and memory are those of a whole `verify` process, less
one with a built-in model, so they include reading the file. The design is set against a verification of a model that
is already loaded. The stand-alone check is a whole process, and pycddlib runs in ours.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, peak_megabytes, process
from certificates import checker, issue, save, save_model
from exact import Model, Pef, design, verify
from tests.support.reference import CELLS, EXAMPLES, WERNER


def _listed(size: int) -> Model:
    """The local vertices, and rounded quantum behaviours that draw on about 4,000 distinct probabilities."""
    generator = np.random.default_rng(1)
    state, angles = generator.uniform(0, np.pi / 2, size - 16), generator.uniform(0, 2 * np.pi, (4, size - 16))
    cosines, sines = np.cos(angles), np.sin(angles)
    means = np.trunc(990 * np.cos(state) * cosines).astype(int)
    columns = []
    for x, y, a, b in CELLS:
        both = np.trunc(990 * (cosines[x] * cosines[2 + y] + np.sin(state) * sines[x] * sines[2 + y])).astype(int)
        columns.append(1000 + (-1) ** a * means[x] + (-1) ** b * means[2 + y] + (-1) ** (a + b) * both)
    points = [[f"{n}/4000" for n in row] for row in np.array(columns).T.tolist()]
    return Model.from_vertices([*Model.local().vertices, *points])


def run(folder: Path) -> Iterator[Ratio]:
    sizes = (5_000, 50_000)
    models, pef = [_listed(size) for size in sizes], Pef([["0.99"] * 4] * 4, "0.01")
    base = [PEFCERT, "verify", EXAMPLES / "photons-pef.json", "--bias", "0", "--repair"]
    commands = [base, *([*base, "--model", folder / f"{size}.json"] for size in sizes)]
    for size, model in zip(sizes, models, strict=True):
        save_model(model, folder / f"{size}.json")
    times = best_times(*(process(*command) for command in commands), turns=2)
    for what, unit, (fixed, *totals) in (("time", "s", times), ("memory", "MB", map(peak_megabytes, commands))):
        small, large = (total - fixed for total in totals)
        detail = f"{large:.3g} {unit} against {small:.3g} {unit}"
        yield Ratio(f"{what} a vertex, 50,000 / 5,000 vertices", large / small / 10, 1.5, detail)
    times = best_times(lambda: design(WERNER, models[1], beta="0.01"), lambda: verify(pef, models[1]), turns=3)
    yield compared("design / one verification, 50,000 vertices", *times, 20)

    save(issue(verify(Pef([[1] * 9] * 4, "0.01"), Model.ns(shape="2,2,3"))), folder / "three.json")
    times = best_times(
        process(sys.executable, "-I", "-S", checker.__file__, folder / "three.json"),
        lambda: Model.ns(shape="2,2,3").vertices,
        turns=3,
    )
    yield compared("stand-alone check / pycddlib, 1161 vertices", *times, 100)
