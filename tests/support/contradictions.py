"""Runs whose claims are true only because their assumptions are false, and the certificates that would state them."""

from dataclasses import replace
from functools import cache

from certificates import issue
from exact import Model, Pef, certify, certify_segments, design, family
from tests.support.reference import ONES, PHOTON_COUNTS, PHOTON_PEF

MISWIRED = [[5000, 0, 0, 0]] * 3 + [[0, 5000, 0, 0]]
NOISE = [[10**5] * 4] * 4
PHOTON_TABLE = Pef(PHOTON_PEF, "0.01")
GOAL = {"epsilon": "2^-64"}


@cache
def werner_pef():
    return design(family("werner:chsh=2.4"), Model.tsirelson(), beta="0.01").pef


def one_cell(trials, epsilon, bits):
    table, counts = ([[value, 0, 0, 0]] + [[0] * 4] * 3 for value in (4, trials))
    return certify(Pef(table, "1e-10"), Model.ns(), counts, epsilon=epsilon, bits=bits, max_trials=10**13)


RUNS = {
    "miswired-device": lambda bits=8000: certify(werner_pef(), Model.tsirelson(), MISWIRED, bits=bits, **GOAL),
    "miswired-segment": lambda bits=8000: certify_segments(
        [(werner_pef(), Model.tsirelson(), MISWIRED), (Pef(ONES, "0.01"), Model.ns(), NOISE)], bits=bits, **GOAL
    ),
    "one-cell": lambda bits=10**12: one_cell(200, "2^-64", bits),
    "target-above-the-outputs": lambda bits=10**9: one_cell(30, "1/2", bits),
    "target-under-local": lambda bits=512: certify(PHOTON_TABLE, Model.local(), PHOTON_COUNTS, bits=bits, **GOAL),
    "target-from-a-local-segment": lambda bits=512: certify_segments(
        [(Pef(ONES, "0.01"), Model.ns(), ONES), (PHOTON_TABLE, Model.local(), PHOTON_COUNTS)], bits=bits, **GOAL
    ),
}


def forged(result):
    """The certificate that a prover without the guards would write."""
    return issue(replace(result, verdict="proved"))


def file_twice(bits=512):
    result = certify(PHOTON_TABLE, Model.named("tsirelson"), PHOTON_COUNTS, bits=bits, **GOAL)
    return issue(replace(result, data_sha256=("0" * 64,) * 2))


def miswired_audit():
    estimate = issue(RUNS["miswired-device"](None))
    claim = {
        key: estimate["claim"][key] for key in ("beta", "model", "bias", "pef", "counts", "epsilon", "assumptions")
    }
    claim |= {"threshold_bits": "820", "reported": {"pef": "pass", "entropy": "pass"}}
    proof = {"validity": estimate["proof"]["validity"][0], "score": {"lower": "820", "upper": "1000000"}}
    return {"format": "pefcert/1", "kind": "audit", "claim": claim, "proof": proof}
