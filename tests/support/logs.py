"""A log of two starts, sound and doctored."""

import hashlib
import json
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from certificates import generate, issue, load_pef, save
from tests.support.documents import GONE, edited
from tests.support.laboratory import SEED
from tests.support.trials import BRIGHT, bright_design, made


@cache
def sound(reuse_seed=False):
    with TemporaryDirectory() as name:
        folder = Path(name)
        save(issue(bright_design()), folder / "table")
        (folder / "seed").write_bytes(SEED)
        files = {"seed": folder / "seed", "log": folder / "log", "new_trials": True, "reuse_seed": reuse_seed}
        for number in (1, 2):
            generate(
                load_pef(folder / "table"), [made(4500, number, BRIGHT)], folder / "bits", bits=64, repeat=True, **files
            )
        return (folder / "log").read_bytes()


def lines_of(log):
    return list(map(json.loads, log.splitlines()))


def chained(lines):
    texts = [json.dumps(lines[0])]
    for line in lines[1:]:
        texts.append(json.dumps(line | {"previous": hashlib.sha256(texts[-1].encode()).hexdigest()}))
    return "\n".join([*texts, ""]).encode()


def _edit(kind, place, path, value, *, reuse_seed=False, tallies=False):
    def build():
        lines = [line for line in lines_of(sound(reuse_seed)) if tallies or line.get("type") != "tally"]
        line = [line for line in lines if line.get("type") == kind][place]
        if path:
            edited(line, path, value)
        else:
            at = next(i for i, own in enumerate(lines) if own is line)
            lines[at : at + 1] = value(line)
        return chained(lines)

    return build


def _first_block(field):
    block = next(line for line in lines_of(sound()) if line.get("type") == "block")
    return block["seed"]["sha256"] if field == "seed" else block["sha256"]


WRONG = {
    "unpaid-bits": (_edit(None, 0, "terms.error", "1e-9"), "rule"),
    "late-end": (_edit("block", 1, "counts.0.0", lambda n: n + 40), "rule"),
    "other-bits": (_edit("block", 0, "bits", 56), "claim"),
    "unpaid-field": (_edit("block", 0, "time", 5), "syntax"),
    "own-table": (_edit("block", 0, "table", 0), "syntax"),
    "no-start": (_edit("start", 0, None, lambda line: []), "claim"),
    "no-series": (_edit("start", 0, "repeat", False), "claim"),
    "seed-taken-back": (_edit("start", 1, "seed_offset", lambda n: n - 1), "seed"),
    "seed-out-of-place": (_edit("block", 1, "seed.offset", lambda n: n + 1), "seed"),
    "seed-twice": (_edit("block", -1, "seed.sha256", lambda _: _first_block("seed")), "seed"),
    "trials-twice": (_edit("block", -1, "sha256", lambda _: _first_block("trials")), "contradiction"),
    "two-shared-seeds": (_edit("block", 1, "seed.sha256", "0" * 64, reuse_seed=True), "seed"),
    "shared-seed-moved": (_edit("start", 1, "seed_offset", 1, reuse_seed=True), "seed"),
    "reuse-not-stated": (_edit(None, 0, "terms.reuse_seed", False, reuse_seed=True), "seed"),
    "false-tally": (_edit("tally", -1, "started", lambda n: n - 1, tallies=True), "tally"),
    "second-table": (_edit("table", 0, None, lambda line: [line, line]), "claim"),
    "no-table": (_edit("table", 0, None, lambda line: []), "syntax"),
    "invalid-table": (_edit("table", 0, "pef.0.0", "2"), "bounds"),
    "false-source-bias": (_edit(None, 0, "terms.source_bias", "0.01"), "claim"),
    "large-error": (_edit(None, 0, "terms.error", "1"), "claim"),
    "no-flip": (_edit(None, 0, "terms.flip", GONE), "syntax"),
    "odd-where": (_edit(None, 0, "terms.where", [1]), "syntax"),
    "odd-marks": (_edit("marks", 0, "marks", "abc"), "syntax"),
    "odd-line": (_edit("marks", 0, "type", "note"), "syntax"),
}


def doctored(name):
    return WRONG[name][0]()
