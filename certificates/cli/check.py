"""pefcert check."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from certificates.checker import Outcome
from certificates.cli import console, options
from certificates.cli.requirements import add_requirements, requirements
from certificates.tasks.recheck import check
from exact.errors import InputError

EXAMPLE = "pefcert check certificate.json --model tsirelson --bias 0.001"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="CERT")
    recount = parser.add_argument_group("to do the work again")
    recount.add_argument(
        "--data",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="recount these files against an entropy certificate or a receipt",
    )
    options.add_seed(recount, "with --data: the seed of a receipt")
    recount.add_argument("--output-file", metavar="BITS", help="with --seed: compute the bits again, and compare")
    required = add_requirements(parser)
    required.add_argument("--max-error", metavar="S", help="require an error of at most S for each block of a receipt")
    required.add_argument("--no-doubts", action="store_true", help="reject a certificate whose data raise a doubt")


def _lines(outcome: Outcome) -> list[str]:
    """A claim about a run opens with its conditions, so a plain verdict goes before it."""
    lines = outcome.lines()
    if outcome and outcome.kind in ("entropy", "audit"):
        return [f"proved: the claim of this {outcome.kind} certificate", f"  claim: {outcome.claim}", *lines[1:]]
    return lines


def run(given: Namespace) -> int:
    policy, data_format = requirements(given)
    verdicts: list[str | None] = []
    for path in given.files:
        try:
            outcome = check(
                path,
                policy,
                data=given.data,
                data_format=data_format,
                time_limit=given.time_limit,
                progress=console.progress,
                seed=given.seed,
                seed_format=given.seed_format or "raw",
                output=given.output_file,
            )
        except InputError as error:
            if len(given.files) == 1:
                raise
            console.failed(given.json, path, error)
            verdicts.append(None)
        else:
            console.show(given.json, {"file": path, **asdict(outcome)}, [*_lines(outcome), f"  file: {path}"])
            verdicts.append(outcome.verdict)
    return console.status(verdicts)
