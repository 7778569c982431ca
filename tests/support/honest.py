"""Honest runs of many kinds, and the alarms that all the rules together raise on them."""

from functools import cache
from itertools import product

import numpy as np

from exact import Accumulator, Model, Pef, family
from tests.support.reference import PHOTON_COUNTS
from tests.support.trials import answering

LENGTHS = (30, 300, 3000, 30_000)
SETTINGS = ({}, {"bias": "0.05"}, {"inputs": ["0.91", "0.03", "0.03", "0.03"]})


@cache
def behaviours():
    named = {
        name: np.array(family(name), float) for name in ("werner:chsh=2.4", "werner:1", "unbalanced:0.4", "lossy:0.8")
    }
    rare = np.array(PHOTON_COUNTS, float) * [0, 0.01, 0.01, 0.01] / np.sum(PHOTON_COUNTS, axis=1, keepdims=True)
    rare[:, 0] = 1 - rare.sum(axis=1)
    return named | {"photons": np.array(PHOTON_COUNTS, float), "rare clicks": rare}


def _drifting(trials):
    share = np.linspace(0, 1, trials)[:, None, None]
    return share * behaviours()["werner:1"] + (1 - share) * behaviours()["unbalanced:0.4"]


def _alarms(model, trials):
    run = Accumulator(Pef(np.ones((model.shape.inputs,) * 2), 1), model, epsilon="2^-64")
    run.add(trials)
    return run.result().warnings


def cases(runs):
    """Each has a name, a model and trials. Under a bias, the settings keep to one of its corners."""
    for seed, (length, settings, name, _) in enumerate(
        product(LENGTHS, SETTINGS, [*behaviours(), "drift"], range(runs))
    ):
        model = Model.tsirelson(**settings)
        chances = np.array(model.settings[seed % len(model.settings)], float)
        drawn = np.random.default_rng([seed, 1]).choice(4, length, p=chances)
        yield name, model, answering(drawn, _drifting(length) if name == "drift" else behaviours()[name], seed)
    ghz = np.array(family("ghz:0.9"), float).ravel()
    for seed, (length, _) in enumerate(product(LENGTHS, range(runs))):
        cells = np.random.default_rng(seed).choice(64, length, p=ghz)
        yield "ghz", Model.quantum(shape="3,2,2"), cells[:, None] >> np.arange(6)[::-1] & 1


def false_alarms(runs):
    return [(name, len(trials), alarms) for name, model, trials in cases(runs) if (alarms := _alarms(model, trials))]
