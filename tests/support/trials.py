"""Made trials as rows x, y, a, b, and the forms in which tests hand them over."""

from functools import cache

import numpy as np

from exact import Model, design, family, simulate

WERNER = "werner:chsh=2.4"
BRIGHT = "werner:chsh=2.7"


def made(trials, seed=1, name=WERNER):
    return np.concatenate(list(simulate(family(name), trials, seed)))


def answering(settings, behaviour, seed=1):
    """Trials at those joint settings. The behaviour has a row for each setting, or a table for each trial."""
    rows = np.asarray(behaviour, float)
    rows = rows[settings] if rows.ndim == 2 else rows[np.arange(len(settings)), settings]
    edges = np.cumsum(rows / rows.sum(axis=1, keepdims=True), axis=1)[:, :-1]
    outcomes = (np.random.default_rng([seed, 7]).random(len(settings))[:, None] >= edges).sum(axis=1)
    return np.stack([settings >> 1, settings & 1, outcomes >> 1, outcomes & 1], axis=1).astype(np.uint8)


def as_csv(trials, names="x,y,a,b"):
    return "\n".join([names, *(",".join(map(str, row)) for row in trials.tolist())]) + "\n"


def counts_of(trials):
    return np.bincount(trials @ [8, 4, 2, 1], minlength=16).reshape(4, 4).tolist()


@cache
def werner_design():
    return design(family(WERNER), Model.tsirelson(), bits=512, epsilon="2^-64")


@cache
def bright_design(source_bias=None):
    """A table whose blocks of 64 bits take about 1,700 trials."""
    return design(family(BRIGHT), Model.tsirelson(source_bias=source_bias), output_bits=64, error="2^-20")
