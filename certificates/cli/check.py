"""pefcert check."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from certificates.cli import console, options
from certificates.cli.requirements import add_requirements, requirements
from certificates.tasks.recheck import check
from exact.errors import InputError

EXAMPLE = "pefcert check certificate.json --model tsirelson --bias 0.001"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="CERT")
    parser.add_argument(
        "--data",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="recount these files against an entropy certificate or a receipt",
    )
    options.add_seed(parser, "with --data: the seed of a receipt")
    parser.add_argument("--output-file", metavar="BITS", help="with --seed: compute the bits again, and compare")
    parser.add_argument("--max-error", metavar="S", help="require an error of at most S for each block of a receipt")
    parser.add_argument("--no-doubts", action="store_true", help="reject a certificate whose data raise a doubt")
    add_requirements(parser)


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
            console.show(given.json, {"file": path, **asdict(outcome)}, [*outcome.lines(), f"  file: {path}"])
            verdicts.append(outcome.verdict)
    return console.status(verdicts)
