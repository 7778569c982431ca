"""pefcert check."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from certificates.checker import Outcome
from certificates.cli import console, options
from certificates.cli.requirements import add_requirements, requirements
from certificates.tasks.checking import RUNS, Evidence, checked, checked_together, label, with_files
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
    required.add_argument("--no-doubts", action="store_true", help="reject a certificate whose data raise a doubt")
    of_blocks = parser.add_argument_group("what you require of a receipt or a log")
    of_blocks.add_argument("--max-error", metavar="S", help="require an error of at most S for each block")
    of_blocks.add_argument("--max-total-error", metavar="S", help="the same for the sum over all blocks")
    of_blocks.add_argument("--no-seed-reuse", action="store_true", help="reject a log whose blocks share one seed")


def _lines(outcome: Outcome) -> list[str]:
    """A claim about a run opens with its conditions, so a plain verdict goes before it."""
    lines = [f"{outcome.verdict}: {outcome.reason or outcome.claim}"]
    if outcome and outcome.kind in ("entropy", "audit"):
        lines = [f"proved: the claim of this {outcome.kind} certificate", f"  claim: {outcome.claim}"]
    lines += [f"  warning: {text}" for text in outcome.warnings]
    for rows in outcome.tables:
        lines += ["  table, with a row for each joint setting:", *(console.Whole(f"    {' '.join(r)}") for r in rows)]
    titled = {"assumes": outcome.assumptions, "not checked": outcome.not_checked, "read": outcome.notes}
    return lines + [f"  {title}: {text}" for title, texts in titled.items() for text in texts]


def run(given: Namespace) -> int:
    policy, data_format = requirements(given)
    files = Evidence(given.data, data_format, given.seed, given.seed_format or "raw", given.output_file)
    results: list[tuple[str, InputError | Outcome]] = []
    receipts: dict[int, tuple[str, bytes, Outcome]] = {}
    for path in given.files:
        try:
            found = checked(path, policy, given.time_limit, console.progress)
            outcome = with_files(found, label(path), policy, files, console.progress)
        except InputError as error:
            if len(given.files) == 1:
                raise
            results.append((path, error))
            continue
        if outcome.kind in RUNS and len(given.files) > 1:
            receipts[len(results)] = path, found.raw, outcome
        results.append((path, outcome))
    together = checked_together(list(receipts.values()), on_the_same_data=bool(given.data))
    for place, outcome in zip(receipts, together, strict=True):
        results[place] = results[place][0], outcome
    for path, result in results:
        if isinstance(result, InputError):
            console.failed(given.json, path, result)
        else:
            console.show(given.json, {"file": path, **asdict(result)}, [*_lines(result), f"  file: {path}"])
    return console.status(result.verdict if isinstance(result, Outcome) else None for _, result in results)
