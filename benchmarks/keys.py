"""Keys for the planned run of Nadlinger et al. `python -m benchmarks.keys` draws docs/images/keys.png."""

from collections.abc import Iterator
from fractions import Fraction
from math import log2, sqrt
from pathlib import Path

import numpy as np

from benchmarks.measure import PEFCERT, Ratio, best_times, compared, process
from exact import design_key, family
from tests.support.keys import REFERENCE_COUNTS
from tests.support.reference import EXAMPLES, ROOT

FAMILY, TRIALS, ERROR = "werner:chsh=2.64", 1_500_000, "1e-10"
RECORDS = {"Nadlinger et al.": 95_884, "Hahn et al.": 300_849}


def syndrome(trials: int, share: Fraction) -> float:
    """Their syndrome, and a hash of 64 bits."""
    key, test = (-p * log2(p) - (1 - p) * log2(1 - p) for p in (0.018, 0.17))
    return trials * float((1 - share) * key + share * test) + 50 * sqrt(trials) + 64


def records() -> Iterator[Ratio]:
    terms = {"trials": TRIALS, "error": ERROR, "success_probability": "0.999"}
    theirs = design_key(family(FAMILY), **terms, test_share="13/256", beta="0.0005", disclosed=296_581)
    best = design_key(family(FAMILY), **terms, disclosed=syndrome)
    first = design_key(family(FAMILY), error=ERROR, disclosed=syndrome)
    for name, record in RECORDS.items():
        bits = theirs.key_bits_for_success
        yield Ratio(f"key of {name} / ours, in 999 runs of 1,000", record / bits, 1, f"{record:,} against {bits:,}")
    for name, target, found in (("their test share", 502_500, theirs), ("the best share", 509_000, best)):
        terms_words = (
            f"{found.key_bits:,} bits at share {float(found.table.test_share)}, power {float(found.table.beta)}"
        )
        yield Ratio(f"{target:,} bits / our mean key at {name}", target / found.key_bits, 1.005, terms_words)
    yield Ratio(
        "trials of a first key / 82,000", (first.trials_needed or 0) / 82_000, 1.005, f"{first.trials_needed:,}"
    )


def run(folder: Path) -> Iterator[Ratio]:
    yield from records()
    np.savetxt(counts := folder / "counts.txt", REFERENCE_COUNTS, "%d")
    design = (PEFCERT, "key", "design", "--family", FAMILY, "--trials", TRIALS, "--error", ERROR)
    fixed = ("--test-share", "13/256", "--beta", "0.0005", "--disclosed", 296_581, "-o", folder / "table.json")
    length = ("key", "length", folder / "table.json", counts, "--key-trials", 1_423_828, "--disclosed", 296_581)
    verify = process(PEFCERT, "verify", EXAMPLES / "curby-28297.json")
    for name, command, target in (
        ("a key design at a given power and share", (*design, *fixed), 40),
        ("the whole search", (*design, "--qber", "0.018", "-o", folder / "best.json"), 300),
        ("a key's length", (PEFCERT, *length, "--error", ERROR, "-o", folder / "length.json"), 40),
        ("checking it", (PEFCERT, "check", folder / "length.json"), 15),
    ):
        yield compared(f"{name} / `verify` process", *best_times(process(*command), verify, turns=3), target)


def draw(path: Path) -> None:
    from matplotlib.figure import Figure

    sizes = [int(n) for n in np.geomspace(8.2e4, 1e8, 13)]
    plans = [
        design_key(family(FAMILY), trials=n, error=ERROR, disclosed=syndrome, success_probability="0.999")
        for n in sizes
    ]
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for field, style, label in (
        ("key_bits", "-", "on average"),
        ("key_bits_for_success", "--", "in 999 runs of 1,000"),
    ):
        axes.plot(
            sizes, [getattr(plan, field) / plan.trials for plan in plans], style, color="C0", label=f"pefcert, {label}"
        )
    for (name, record), marker in zip(RECORDS.items(), "os", strict=True):
        axes.plot(TRIALS, record / TRIALS, marker, color="C1", label=name)
    axes.set(xscale="log", xlabel="kept trials", ylabel="bits of key a trial", ylim=(0, None))
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    draw(ROOT / "docs" / "images" / "keys.png")
