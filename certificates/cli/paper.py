"""The command `pefcert paper`: reproduce the paper's numbers and figures."""

from argparse import ArgumentParser, Namespace
from math import ceil

from certificates.cli import console, options, results
from certificates.pages.paper import EXPERIMENT_NOTES, draw_figures, paper_numbers
from certificates.records.values import encode
from exact.numbers.enclosure import Enclosure

EXAMPLE = "pefcert paper -o figures"


def arguments(parser: ArgumentParser) -> None:
    options.add_output(parser, "also draw the three figures into this folder (needs the extra plot)", metavar="DIR")


def _shown(bounds: Enclosure | None) -> str:
    if bounds is None:
        return "undecided"
    return str(ceil(bounds.upper)) if bounds.lower > 10**4 else results.between(bounds, 7)


def run(given: Namespace) -> int:
    files = [] if given.output is None else draw_figures(given.output)
    numbers = paper_numbers()
    lines = [f"{'quantity':36}{'paper':10}pefcert"]
    lines += [f"{n.name:36}{n.paper:10}{_shown(n.ours)}" for n in numbers]
    console.show(
        given.json,
        {"numbers": [encode(vars(n)) for n in numbers], "files": files, "notes": EXPERIMENT_NOTES},
        [
            *map(console.Whole, lines),
            *(f"note: {note}" for note in EXPERIMENT_NOTES),
            *(console.Whole(f"figure: {path}") for path in files),
        ],
    )
    return 0
