"""Small sound certificates of every kind and form, and ways to edit them."""

import json
from fractions import Fraction
from functools import cache
from tempfile import TemporaryDirectory

from certificates import audit, issue
from exact import Model, Pef, certify, certify_segments, design, verify
from tests.support import quantum, rounds
from tests.support.reference import ONES, PHOTON_COUNTS, PHOTON_PEF, PR_BOX, WERNER

GONE = object()
BOX = Pef([[2, 0, 0, 2]] * 3 + [[0, 2, 2, 0]], 1), Model.from_vertices([PR_BOX])
BOX_COUNTS = [[2, 0, 0, 1]] * 3 + [[0, 2, 1, 0]]
COIN = Model.from_vertices(
    [[["1/2", "1/2"], [1, 0]], [[1, 0], ["1/3", "2/3"]]], shape="2,2", inputs=[["1/3", "2/3"], ["1/2", "1/2"]]
)
COIN_PEF = Pef([["0.9", "1.5"], ["1", "1.1"]], "1/3")


def _audit(scored):
    with TemporaryDirectory() as folder:
        data = rounds.encoded(rounds.photon_records(40_000, seed=4))
        document = rounds.parameters(
            errorSmoothness=0.9375,
            errorExtractor=0.5,
            nBitsOut=4,
            nBitsThreshold=22,
            epsilonBias=0,
        )
        return audit(
            rounds.make_round(folder, data, document),
            trust_chain=rounds.chain_cid(),
            skip=() if scored else ("threshold", "entropy"),
        )


def _cut():
    """A square of behaviours, cut by an irrational bound and flattened by an equality."""
    bound, equality = ([[1, 0, 0], [2, 0, 0]], "sqrt2"), ([[0, 0, 1], [0, 0, -1]], "1/4")
    return Model.from_constraints(
        base="behaviours", inequalities=[bound], equalities=[equality], shape="2,3", inputs=["1/4", "3/4"]
    )


def _trio(**settings):
    """Three parties with three outcomes, so that a power of the shape's numbers differs from their product."""
    return Model.from_vertices([[[1] + [0] * 26] * 8, [["1/2"] + [0] * 25 + ["1/2"]] * 8], shape="3,2,3", **settings)


_TRIO_COUNTS = [[3] + [0] * 25 + [1]] * 8
_RESULTS = {
    "trio-optimality": lambda: design(_TRIO_COUNTS, _trio(bias="0.4"), beta=1),
    "trio-entropy": lambda: certify(
        Pef([[1] * 27] * 8, 1), _trio(inputs=["1/7"] * 7 + [0]), [*_TRIO_COUNTS[1:], [0] * 27], epsilon="1/3"
    ),
    "one-setting-used": lambda: certify(
        Pef([[1] * 3] * 2, 1), _cut().with_settings(inputs=[1, 0]), [[1, 1, 1], [0] * 3], epsilon=1
    ),
    "three-settings": lambda: verify(Pef([[1] * 2] * 3, 1), Model.local(shape="1,3,2")),
    "five-parties": lambda: verify(
        Pef([[1] * 32], 1), Model.from_vertices([[["1/32"] * 32]], shape="5,1,2", inputs=[1])
    ),
    "on-a-base": lambda: verify(Pef(ONES, 1), Model.from_constraints(base="ns", equalities=[([1, 1] + [0] * 14, 1)])),
    "local-optimality": lambda: design(ONES, Model.local(), beta=1),
    "tsirelson": lambda: verify(Pef(PHOTON_PEF, "0.01"), Model.tsirelson(bias="0.001")),
    "one": lambda: verify(Pef(ONES, "1/2"), Model.tsirelson_one(6)),
    "local": lambda: verify(Pef(ONES, "1e-20"), Model.local(bias="0.1")),
    "ns": lambda: verify(Pef(ONES, 1000), Model.ns(inputs=["1/2", "1/4", "1/4", 0])),
    "three-parties": lambda: verify(Pef([[1] * 8], 1), Model.ns(shape="3,1,2")),
    "tie": lambda: verify(Pef([[2] * 4] * 4, 1), BOX[1]),
    "irrational-tie": lambda: verify(
        Pef([["4/3"] * 2], 1), Model.from_vertices([[["1/2+sqrt2/4", "1/2-sqrt2/4"]]], shape="1,2")
    ),
    "coin": lambda: verify(COIN_PEF, COIN),
    "cut": lambda: verify(Pef([[1] * 3] * 2, "0.3"), _cut()),
    "refutation": lambda: verify(Pef(PHOTON_PEF, "0.01"), Model.ns(bias="0.001")),
    "coin-refutation": lambda: verify(COIN_PEF.scaled("1.1"), COIN),
    "entropy": lambda: certify(
        Pef(PHOTON_PEF, "0.01"), Model.tsirelson(), PHOTON_COUNTS, epsilon="2^-64", kappa="0.3", bits=512
    ),
    "entropy-tie": lambda: certify(*BOX, BOX_COUNTS, epsilon="9/64", kappa="2/3", bits=8),
    "side-tie": lambda: certify(
        Pef([[1024, 0, 0, 0]], "1/2"),
        Model.from_vertices([[["1/128", "127/128", 0, 0]]], shape="2,1,2"),
        [[1, 0, 0, 0]],
        epsilon="1/2",
        kappa="1/2",
        bits=7,
        max_trials=5,
    ),
    "segments": lambda: certify_segments(
        [(*BOX, BOX_COUNTS), (Pef(ONES, 1), Model.local(bias="0.1"), ONES)], epsilon="1/2", bits=2, max_trials=100
    ),
    "estimate": lambda: certify(COIN_PEF, COIN, [[5, 30], [20, 40]], epsilon="0.01"),
    "zero": lambda: certify(Pef([[0, 1], [1, 1]], 1), COIN, [[1, 1], [1, 1]], epsilon="0.01"),
    "optimality": lambda: design(WERNER, Model.ns(), beta="0.01", bits=100, epsilon="0.01", kappa="0.3"),
    "coin-optimality": lambda: design([[75, 25], [200, 100]], COIN, beta="0.2"),
    "audit": lambda: _audit(True),
    "audit-pef": lambda: _audit(False),
}
NAMES = tuple(_RESULTS)
QUANTUM_NAMES = tuple(quantum.RESULTS)


@cache
def _text(name):
    return json.dumps(issue((_RESULTS | quantum.RESULTS)[name]()))


def sound(name):
    return json.loads(_text(name))


def at(document, path):
    for key in path.split(".") if isinstance(path, str) else path:
        document = document[int(key) if isinstance(document, list) else key]
    return document


def edited(document, path, value):
    """The document with the item at a path replaced, removed, or passed through a function."""
    *parents, key = path.split(".") if isinstance(path, str) else path
    document = sound(document) if isinstance(document, str) else document
    parent = at(document, parents)
    key = int(key) if isinstance(parent, list) else key
    if value is GONE:
        del parent[key]
    else:
        parent[key] = value(parent[key]) if callable(value) else value
    return document


def plus(step):
    return lambda text: str(Fraction(text) + Fraction(step))


def paths(value, prefix=(), ends_only=False):
    """The path of every item. With `ends_only`, only the first and last of each list."""
    keys = list(value) if isinstance(value, dict) else list(range(len(value))) if isinstance(value, list) else []
    for key in sorted({keys[0], keys[-1]}) if ends_only and keys and isinstance(value, list) else keys:
        yield (*prefix, key)
        yield from paths(value[key], (*prefix, key), ends_only)
