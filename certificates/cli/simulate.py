"""pefcert simulate."""

from argparse import ArgumentParser, Namespace

from certificates.cli import console, options, results
from certificates.tasks.simulation import write_trials
from exact.models.shape import Shape
from exact.proofs.entropy import to_trials
from exact.search.families import family, simulate

EXAMPLE = "pefcert simulate --family werner:chsh=2.4 --trials 30000 --seed 1 -o trials.csv"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--family", required=True, metavar="F", help=options.FAMILIES)
    parser.add_argument("--trials", required=True, type=options.count, metavar="N")
    parser.add_argument(
        "--seed", required=True, type=options.count, metavar="S", help="one seed always gives the same trials"
    )
    options.add_output(parser, ".csv, .tsv, .npy or CURBy's .b64, with or without .gz", required=True)


def run(given: Namespace) -> int:
    results.guard_output(given, [])
    trials = to_trials(given.trials, "--trials")
    distribution = family(given.family)
    shape = Shape(len(distribution).bit_length() - 1)
    write_trials(simulate(distribution, trials, given.seed), trials, given.output, shape)
    line = f"wrote {trials} made trials to {given.output}; they come from a seed, and hold no real randomness"
    console.show(given.json, {"trials": trials, "file": given.output}, [line])
    return 0
