"""Designing a PEF for the photon counts, beside the paper's method.

NIST's photon counts at β = 0.01. The rival is the paper's method: SciPy's SLSQP with gradients, then rescaling. It is
handed ν, while our time includes the fit.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.measure import Ratio, best_times, compared
from exact import Model, Pef, compare, design, repair
from tests.support.reference import PHOTON_COUNTS


def run(folder: Path) -> Iterator[Ratio]:
    model = Model.tsirelson(bias="0.001")
    best = design(PHOTON_COUNTS, model, beta="0.01")
    nu = np.array(best.distribution, float).ravel()
    vertices, settings = (
        np.array(model.vertices, float).reshape(80, 1, 16),
        np.repeat(np.array(model.settings, float), 4, axis=1),
    )

    def slsqp() -> np.ndarray:
        """It is handed ν, while our time includes fitting it."""
        rows = (vertices**1.01 * settings).reshape(-1, 16)
        table = minimize(
            lambda f: -nu @ np.log2(f) / 0.01,
            np.ones(16),
            jac=lambda f: -nu / f / np.log(2) / 0.01,
            method="SLSQP",
            bounds=[(1e-9, None)] * 16,
            constraints={"type": "ineq", "fun": lambda f: 1 - rows @ f, "jac": lambda f: -rows},
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
        return table / (rows @ table).max()

    def searched() -> object:
        return design(PHOTON_COUNTS, model, bits=820, epsilon="0.8*2^-64", kappa=1)

    theirs, fixed, search = best_times(slsqp, lambda: design(PHOTON_COUNTS, model, beta="0.01"), searched, turns=15)
    their_gap = compare(repair(Pef(slsqp().reshape(4, 4), "0.01"), model).pef, best).shortfall.upper
    gaps = (
        f"; proved relative gaps {float(best.gain.width / best.gain.lower):.1e} and "
        f"{float(their_gap / best.gain.lower):.1e}"
    )
    yield compared("design with both proofs / SLSQP", fixed, theirs, 5, gaps)
    yield compared("search over β / SLSQP", search, theirs, 100)
