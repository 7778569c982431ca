"""The command `pefcert report`: write a page for people about certificates."""

from argparse import ArgumentParser, Namespace

from certificates.cli import console, options
from certificates.pages.page import report

EXAMPLE = "pefcert report certificate.json -o report.html"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="CERT")
    options.add_output(parser, "the page to write", metavar="FILE.html", required=True)


def run(given: Namespace) -> int:
    pairs = list(zip(given.files, report(given.files, given.output), strict=True))
    entries = [
        {"file": path, "verdict": outcome.verdict, "reason": outcome.reason, "warnings": outcome.warnings}
        for path, outcome in pairs
    ]
    console.warn(f"{path}: {warning}" for path, outcome in pairs for warning in outcome.warnings)
    lines = [f"{outcome.verdict}: {path}" + f": {outcome.reason}" * bool(outcome.reason) for path, outcome in pairs]
    lines.append(f"  page: {given.output}")
    console.show(given.json, {"file": given.output, "certificates": entries}, lines)
    # The page of a sound refutation is a job well done; only a certificate that does not hold is a failure.
    return console.status(outcome.verdict for _, outcome in pairs if outcome.kind is None)
