"""The trials that 512 uniform bits need by each road, and the bits a trial beside those of Jee, Curchod and Almeida.

Their figures (arXiv:2506.09555) were read by eye from the plots of their notebooks, by a model.

The road by `extract` is `design --bits 640 --epsilon 2^-66 --kappa 2^-64`, with a hash afterwards. The one figure that
Jee et al. print is 1,197,928.76 bits for the first case, after 10 rounds of cuts. Ours are from `design --model
quantum --side-information classical --kappa 1 --trials 1000000`, so both are min-entropy against classical side
information. The noise is the share of uniform outcomes.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio
from exact import Model, design, family
from tests.support.reference import PHOTON_COUNTS

_HARDY = [
    [0.090329774, 0.146002136, 0.146002136, 0.617665955],
    [0.236081910, 0.00025, 0.146002136, 0.617665955],
    [0.236081910, 0.146002136, 0.00025, 0.617665955],
    [0.00025, 0.381834045, 0.381834045, 0.236081910],
]


def _roads() -> Iterator[Ratio]:
    sources = {"NIST's photons": PHOTON_COUNTS, "CHSH 2.4": family("werner:chsh=2.4")}
    for name, data in sources.items():
        for model in (Model.tsirelson(), Model.quantum()):
            direct = design(data, model, output_bits=512, error="2^-64").output_plan.trials_needed
            by_entropy = design(data, model, bits=640, epsilon="2^-66", kappa="2^-64").plan.trials_needed
            title = f"{name}, `{model.name}`: `generate` / `extract`"
            yield Ratio(title, direct / by_entropy, 1, f"{direct:,} trials against {by_entropy:,}")


def _noisy(correlators: tuple[int, ...], norm: float, noise: float) -> list[list[float]]:
    return ((1 + (1 - noise) * np.outer(correlators, [1, -1, -1, 1]) / norm) / 4).tolist()


def _beside_theirs(name: str, behaviour: list[list[float]], theirs: float, epsilon: str, bias: str = "0") -> Ratio:
    best = design(
        behaviour, Model.quantum(bias=bias), trials=10**6, epsilon=epsilon, kappa=1, side_information="classical"
    )
    ours = float(best.plan.target_bits) / 10**6
    return Ratio(f"{name}: theirs / ours", theirs / ours, 1, f"{theirs} bits a trial against {ours:.4f}")


def run(folder: Path) -> Iterator[Ratio]:
    yield from _roads()
    for noise, theirs in ((0.005, 1.39), (0.15, 0.55), (0.25, 0.10)):
        yield _beside_theirs(f"CHSH, noise {noise}", _noisy((1, 1, 1, -1), 2**0.5, noise), theirs, "2^-128")
    for noise, theirs in ((0.001, 0.75), (0.01, 0.37), (0.07, 0.048)):
        yield _beside_theirs(f"tilted, noise {noise}", _noisy((8, 8, 1, -1), 65**0.5, noise), theirs, "2^-128")
    for bias, theirs in (("0.1", 0.41), ("0.3", 0.18)):
        yield _beside_theirs(f"Hardy's, bias {bias}", _HARDY, theirs, "2^-32", bias)
