"""The command `pefcert check`: re-check certificates, receipts and logs."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from fractions import Fraction

from certificates.checker import SUCCESS_ASSUMPTION, NeedsAnother, Outcome
from certificates.cli import console, options, results
from certificates.cli.requirements import add_requirements, requirements
from certificates.records.accepted import Accepted
from certificates.tasks.checking import RUNS, Checked, Evidence, checked, checked_together, label, with_files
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


def _blocks_in_short(accepted: Accepted, outcome: Outcome) -> list[str]:
    from certificates.records.logs import AcceptedLog
    from certificates.records.summaries import against_words, cost_of, summary_of

    (headline, figures), claim = summary_of(accepted), accepted.document["claim"]
    total = f" a block, and {figures['total error']} in all" if "total error" in figures else ""
    lines = [f"proved: {headline}", f"  against: {against_words(accepted, outcome.side_information)}"]
    lines += [f"  error: {figures['error']}{total}", results.SCOPE]
    lines += [results.cost_line(*cost_of(accepted))] if accepted.receipt.entries else []
    lines += [f"  blocks: {figures['blocks with bits']} with bits, {figures['failed blocks']} failed"] * bool(total)
    lines += [f"  last line: SHA-256 {accepted.last_sha256}"] if isinstance(accepted, AcceptedLog) else []
    lines += results.special_assumption_lines(
        weak=Fraction(claim["source_bias"]) > 0,
        reuse_seed=claim.get("reuse_seed", False),
        where=claim.get("where", ()),
        flip=claim.get("flip", ()),
    )
    return list(map(console.Brief, lines))


def _lines(outcome: Outcome, found: Checked | None) -> list[str]:
    """`found` is the checker's own result for a receipt or a log, before any other files were held against it."""
    lines = [f"{outcome.verdict}: {outcome.reason or outcome.claim}"]
    if outcome and found and found.claim:
        compared = (outcome.claim or "").removeprefix(found.outcome.claim or "").strip()
        lines = [console.Detail(lines[0]), *_blocks_in_short(found.claim, outcome)]
        lines.append(console.Brief(f"  compared: {compared}" if compared else "  not checked: the trials and the bits"))
    lines += [f"  warning: {text}" for text in outcome.warnings]
    for rows in outcome.tables:
        lines.append(console.Detail("  table, with a row for each joint setting:"))
        lines += [console.TableRow(f"    {' '.join(row)}") for row in rows]
    lines += results.assumption_lines(outcome.assumptions)
    lines += [console.Brief(f"  assumes: {text}") for text in outcome.assumptions if text == SUCCESS_ASSUMPTION]
    unchecked = [f"  not checked: {text}" for text in outcome.not_checked]
    lines += map(console.Detail, unchecked) if outcome.kind in RUNS else unchecked
    return lines + console.details("read", outcome.notes)


def run(given: Namespace) -> int:
    policy, data_format = requirements(given)
    files = Evidence(given.data, data_format, given.seed, given.seed_format or "raw", given.output_file)
    answers: list[tuple[str, InputError | Outcome, Checked | None]] = []
    receipts: dict[int, tuple[str, bytes, Outcome]] = {}
    for path in given.files:
        try:
            found = checked(path, policy, given.time_limit, console.progress)
            if isinstance(found.outcome, NeedsAnother):
                raise InputError(f"{label(path)}: {found.outcome.reason}")
            outcome = with_files(found, label(path), policy, files, console.progress)
        except InputError as error:
            if len(given.files) == 1:
                raise
            answers.append((path, error, None))
            continue
        if outcome.kind in RUNS and len(given.files) > 1:
            receipts[len(answers)] = path, found.raw, outcome
        answers.append((path, outcome, found if outcome.kind in RUNS else None))
    together = checked_together(list(receipts.values()), on_the_same_data=bool(given.data))
    for place, outcome in zip(receipts, together, strict=True):
        answers[place] = answers[place][0], outcome, answers[place][2]
    for path, answer, run in answers:
        if isinstance(answer, InputError):
            console.failed(given.json, path, answer)
        else:
            console.show(given.json, {"file": path, **asdict(answer)}, [*_lines(answer, run), f"  file: {path}"])
    return console.status(answer.verdict if isinstance(answer, Outcome) else None for _, answer, _ in answers)
