"""pefcert paper."""

from argparse import ArgumentParser, Namespace

from certificates.cli import console, options, results
from certificates.pages.paper import draw_figures, paper_numbers
from certificates.records.values import encode

EXAMPLE = "pefcert paper -o figures"


def arguments(parser: ArgumentParser) -> None:
    options.add_output(parser, "also draw the three figures into this folder (needs the extra plot)", metavar="DIR")


def run(given: Namespace) -> int:
    files = [] if given.output is None else draw_figures(given.output)
    numbers = paper_numbers()
    lines = [f"{'quantity':36}{'paper':8}pefcert"]
    lines += [f"{n.name:36}{n.paper:8}{results.between(n.ours, 7) if n.ours else 'undecided'}" for n in numbers]
    console.show(
        given.json,
        {"numbers": [encode(vars(n)) for n in numbers], "files": files},
        map(console.Whole, lines + [f"figure: {path}" for path in files]),
    )
    return 0
