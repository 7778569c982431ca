"""Reviews of NIST's photons, sound and doctored."""

from copy import deepcopy
from functools import cache

import numpy as np

from certificates import issue, load_pef, review
from exact import Model
from tests.support.documents import edited
from tests.support.reference import EXAMPLES, PHOTON_COUNTS, PHOTON_PEF

PHOTONS = EXAMPLES / "photons-counts.csv"
ERRORS = {"epsilon": "2^-64", "kappa": "2^-64"}
EARLIER = np.random.default_rng(1).multinomial(10**7, np.ravel(PHOTON_COUNTS) / np.sum(PHOTON_COUNTS)).reshape(4, 4)


def printed(decimals, table=PHOTON_PEF):
    return {f"{c:02b}": [f"{float(row[c]):.{decimals}f}" for row in table] for c in range(4)}


def reviewed(decimals=6, model="tsirelson", counts=PHOTONS, **claim):
    if decimals is None:
        return review([counts], model=Model.named(model, bias="0.001"), **claim)
    return review([counts], pef=load_pef(printed(decimals), beta="0.01", model=model, bias="0.001"), **claim)


RECIPES = {
    "scaled": lambda: reviewed(bits=4096, **ERRORS),
    "calibrated": lambda: reviewed(2, bits=4096, calibration=EARLIER, **ERRORS),
    "uniform": lambda: reviewed(output_bits=4096, error="2^-64"),
    "beyond-the-box": lambda: reviewed(bits=6200, **ERRORS),
    "empty-box": lambda: reviewed(model="ns", bits=1, **ERRORS),
    "no-table": lambda: reviewed(None, beta="0.01", output_bits=14_000, error="2^-64"),
    "no-power": lambda: reviewed(None, bits=8000, **ERRORS),
    "box-without-power": lambda: review(
        [PHOTONS], pef=printed(6), model=Model.tsirelson(bias="0.001"), bits=8000, **ERRORS
    ),
    "quantum": lambda: reviewed(None, "quantum", beta="0.01", bits=8000, epsilon="2^-64"),
}


@cache
def certificate(name):
    return issue(RECIPES[name]())


def _scaled_bound(step):
    return step | {"bound": str(float(step["bound"]) - 0.01)}


WRONG = {
    "other-table": ("scaled", "claim.printed.figures.0.1", "1.006913", "table"),
    "outside-the-box": ("calibrated", "claim.printed.figures.0.3", "0.92", "table"),
    "not-as-printed": ("scaled", "claim.making", "printed", "table"),
    "too-many-bits": ("scaled", "claim.goal.bits", "5809", "success"),
    "unpaid-bits": ("uniform", "claim.goal.output_bits", 11_728, "rule"),
    "claim-within-the-bound": ("beyond-the-box", "claim.goal.bits", "6178.79", "bound"),
    "low-score-bound": ("beyond-the-box", "claim.score_bound", "6178.79", "bound"),
    "wider-box": ("beyond-the-box", "claim.printed.decimals.0.0", 0, "bound"),
    "lost-decimals": ("beyond-the-box", "claim.printed.decimals.1.1", 5, "claim"),
    "no-kappa": ("beyond-the-box", "claim.goal.kappa", None, "bound"),
    "other-power": ("beyond-the-box", "claim.beta", "0.011", "bound"),
    "low-step": ("no-table", "proof.steps.0", _scaled_bound, "bound"),
    "step-without-a-bound": ("no-table", "proof.steps.0.bound", None, "bound"),
    "no-rows": ("no-table", "proof.steps.0.rows", [], "bound"),
    "negative-weight": ("no-table", "proof.steps.0.rows.0.weight", "-1", "bound"),
    "smaller-model": ("empty-box", "claim.model", "tsirelson", "bound"),
    "valid-corner": ("empty-box", "claim.printed.figures", [["0.5"] * 4] * 4, "bound"),
    "first-steps-missing": ("no-power", "proof.steps", lambda steps: steps[-4:], "powers"),
    "last-steps-missing": ("no-power", "proof.steps", lambda steps: steps[:-2], "powers"),
    "steps-missing": ("no-power", "proof.steps", lambda steps: [steps[0], steps[-1]], "powers"),
    "steps-out-of-order": ("no-power", "proof.steps", lambda steps: [*steps[:2], *steps], "powers"),
    "box-steps-missing": ("box-without-power", "proof.steps", lambda steps: [steps[0], steps[-1]], "powers"),
    "box-last-steps-missing": ("box-without-power", "proof.steps", lambda steps: steps[:1], "powers"),
    "low-quantum-step": ("quantum", "proof.steps.0", _scaled_bound, "bound"),
}


def doctored(name):
    source, path, value, _ = WRONG[name]
    return edited(deepcopy(certificate(source)), path, value)
