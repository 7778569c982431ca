"""The command `pefcert export-coq`: write a Coq proof of a certificate's claim."""

import shlex
from argparse import ArgumentParser, Namespace

from certificates.cli import console, options
from certificates.coq.export import export_coq

EXAMPLE = "pefcert export-coq certificate.json -o proof"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERT")
    options.add_output(parser, "the folder for the development", metavar="DIR", required=True)


def run(given: Namespace) -> int:
    export = export_coq(given.file, given.output)
    console.warn(export.warnings)
    lines = [
        console.Whole(f"wrote {given.output}; to have Coq confirm it, run: make -C {shlex.quote(given.output)}"),
        f"  theorems: {', '.join(export.theorems)}",
        *(f"  not proved: {part}" for part in (export.not_proved or "").split("; ") if part),
    ]
    console.show(given.json, vars(export), lines)
    return 0
