"""Sound receipts, and edits of them that a checker must reject, each with the start of its reason."""

import json
import random
from fractions import Fraction
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from certificates import PefFile, generate, issue
from exact import Model, Pef, design, family, verify
from tests.support.documents import GONE, edited
from tests.support.reference import PR_BOX
from tests.support.trials import BRIGHT, answering, as_csv, bright_design, made

SEED = random.Random(1).randbytes(20_000)
BOX = Pef([[2, 0, 0, 2]] * 3 + [[0, 2, 2, 0]], 1), Model.from_vertices([PR_BOX])
"""Each trial scores exactly one bit, so its blocks meet the rule with equality."""


def box_trials(count):
    return answering(np.random.default_rng(1).integers(0, 4, count), [[1, 0, 0, 1]] * 3 + [[0, 1, 1, 0]])


def _table(result):
    return result.pef, result.model


RUNS = {
    "tie": lambda: (BOX, box_trials(1900), {"bits": 64, "repeat": True}),
    "one-block": lambda: (BOX, box_trials(3001), {"record_hash": False}),
    "given-up": lambda: (
        _table(bright_design()),
        np.concatenate([made(400, 1, "werner:0"), made(4500, 2, BRIGHT)]),
        {"bits": 64, "repeat": True, "max_trials": 3000},
    ),
    "weak-source": lambda: ((BOX[0], BOX[1].with_settings(source_bias="0.01")), box_trials(3001), {}),
    "quantum": lambda: (
        (Pef([["1.08", "0.755", "0.755", "1.08"]] * 3 + [["0.755", "1.08", "1.08", "0.755"]], "0.1"), Model.quantum()),
        made(4000, 1, BRIGHT),
        {},
    ),
}


@cache
def _text(name):
    if name == "design":
        return json.dumps(issue(design(family(BRIGHT), Model.ns(), output_bits=64)))
    (pef, model), trials, terms = RUNS[name]()
    with TemporaryDirectory() as folder:
        data, seed, receipt = (Path(folder, file) for file in ("run.csv", "seed", "receipt.json"))
        data.write_text(as_csv(trials))
        seed.write_bytes(SEED)
        assert generate(
            PefFile(pef, model, ""), [data], Path(folder, "bits"), seed=seed, receipt=receipt, error="2^-20", **terms
        )
        return receipt.read_text()


NAMES = (*RUNS, "design")


def receipt(name):
    return json.loads(_text(name))


def changed(name, **edits):
    """The paths are within the claim, with two underscores for a dot."""
    document = receipt(name)
    for path, value in edits.items():
        edited(document, f"claim.{path.replace('__', '.')}", value)
    return document


def with_table(name, pef, model, **edits):
    certificate = issue(verify(pef, model))
    claim = certificate["claim"]
    document = changed(name, model=claim["model"], tables=[{"beta": claim["beta"], "pef": claim["pef"]}], **edits)
    return edited(document, "proof.validity", [certificate["proof"]])


def with_second_table(pef, adaptive=True):
    second = with_table("tie", pef, BOX[1])
    document = changed("tie", adaptive=adaptive, tables=lambda tables: tables + second["claim"]["tables"])
    return edited(document, "proof.validity", lambda proofs: proofs + second["proof"]["validity"])


def _again(field):
    document = receipt("tie")
    first, second = document["claim"]["blocks"][:2]
    (second if field == "trials" else second["seed"])["sha256"] = (first if field == "trials" else first["seed"])[
        "sha256"
    ]
    return document


def _last_ending(ending):
    return changed("tie", blocks__2__ending=ending, blocks__2__bits=GONE, blocks__2__seed=GONE)


_EVEN = {"ending": "given-up", "table": 0, "counts": [[99, 0, 0, 99]] * 3 + [[0, 99, 99, 0]], "sha256": "0" * 64}


def _lopsided_blocks():
    rows = [[100, 0, 0, 100], [50, 0, 0, 50], [50, 0, 0, 50], [0, 50, 50, 0]]
    block = {"ending": "given-up", "table": 0, "counts": rows, "sha256": "0" * 64}
    return changed("tie", blocks=lambda blocks: [*blocks, *[block] * 20])


WRONG = {
    "error-just-below": (
        lambda: changed("tie", error=str(Fraction(1, 2**20) - Fraction(1, 10**40))),
        "rule: a block's score",
    ),
    "a-byte-too-many": (lambda: changed("one-block", blocks__0__bits=lambda k: k + 8), "rule: a block's score"),
    "hash-not-paid-for": (
        lambda: changed("one-block", hashed=True, blocks__0__sha256="0" * 64),
        "rule: a block's score",
    ),
    "hash-not-declared": (
        lambda: changed("one-block", blocks__0__sha256="0" * 64),
        "syntax: each block has the unknown",
    ),
    "weak-seed-called-uniform": (lambda: changed("weak-source", source_bias="0"), "claim: source_bias"),
    "error-of-one": (lambda: changed("tie", error="1"), "claim: any bits"),
    "power-above-one": (lambda: with_table("tie", Pef(BOX[0].table, "1.001"), BOX[1]), "claim: the theorem needs"),
    "invalid-table": (lambda: changed("tie", tables__0__pef__0__0="2.001"), "bounds"),
    "deterministic-model": (
        lambda: with_table("given-up", bright_design().pef, Model.local()),
        "contradiction: the model has no",
    ),
    "zero-product": (lambda: with_table("tie", Pef([[0, 0, 0, 2]] * 4, 1), BOX[1]), "rule: the product"),
    "seed-used-again": (
        lambda: changed("tie", blocks__1__seed__offset=lambda n: n - 1),
        "seed: a block does not take the next",
    ),
    "seed-too-short": (
        lambda: changed("tie", blocks__2__seed__bytes=lambda n: n - 1),
        "seed: a block does not take the bytes",
    ),
    "seed-repeats": (lambda: _again("seed"), "seed: two blocks"),
    "trials-hashed-twice": (lambda: _again("trials"), "contradiction: two blocks"),
    "contradicted-block": (lambda: _last_ending("contradicted"), "receipt: block 3"),
    "run-after-a-doubt": (lambda: changed("given-up", blocks__0__ending="doubted"), "claim: the run goes on"),
    "bits-without-a-full-block": (
        lambda: changed("tie", blocks__2__ending="given-up"),
        "syntax: each block has the unknown",
    ),
    "other-bits": (lambda: changed("tie", block_bits=72), "claim: a block has other bits"),
    "blocks-without-block-bits": (lambda: changed("tie", block_bits=None), "claim: without block_bits"),
    "block-too-long": (lambda: changed("one-block", max_trials=3000), "counts: a block exceeds"),
    "impossible-result": (lambda: changed("one-block", blocks__0__counts__0__1=1), "counts: the model gives"),
    "settings-of-a-block": (
        lambda: changed(
            "tie",
            blocks=lambda blocks: [*blocks, *[_EVEN] * 9],
            blocks__0__counts=[[240, 0, 0, 240], [20, 0, 0, 20], [20, 0, 0, 20], [0, 20, 20, 0]],
        ),
        "contradiction: the settings",
    ),
    "settings-of-the-run": (_lopsided_blocks, "contradiction: the settings"),
    "regular-outputs": (
        lambda: changed("one-block", blocks__0__counts=[[750, 0, 0, 0]] * 3 + [[0, 751, 0, 0]]),
        "contradiction: the product",
    ),
    "seed-bytes-skipped": (lambda: changed("tie", blocks__2__seed__offset=lambda n: n + 1), "seed: a block does not"),
    "seed-too-long": (lambda: changed("tie", blocks__2__seed__bytes=lambda n: n + 1), "seed: a block does not"),
    "uniform-seed-called-weak": (lambda: changed("given-up", source_bias="1e-9"), "claim: source_bias"),
    "second-table-not-declared": (lambda: with_second_table(BOX[0], adaptive=False), "syntax: claim.tables"),
    "second-power-above-one": (lambda: with_second_table(Pef(BOX[0].table, "1.001")), "claim: the theorem needs"),
    "table-not-listed": (lambda: changed("tie", blocks__0__table=1), "syntax: a block's table"),
    "no-blocks": (lambda: changed("tie", blocks=[]), "syntax: claim.blocks"),
    "full-without-bits": (lambda: changed("one-block", blocks__0__bits=0), "syntax: a block's bits"),
    "last-but-one-doubted": (
        lambda: changed("given-up", blocks=lambda blocks: blocks[:2], blocks__0__ending="doubted"),
        "claim: the run goes on",
    ),
    "design-without-a-plan": (lambda: changed("design", output_plan=GONE), "syntax: claim lacks"),
}
