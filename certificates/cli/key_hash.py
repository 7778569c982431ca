"""The command `pefcert key hash`: make the key from a corrected string."""

from argparse import ArgumentParser, Namespace
from typing import get_args

from certificates.cli import console, options, results
from certificates.readers.raw_keys import RawFormat
from certificates.records.values import encode
from certificates.tasks.key_hashing import hash_key
from certificates.tasks.policy import Policy
from exact.numbers.rounding import brief

EXAMPLE = "pefcert key hash examples/made-key-length.json examples/made-key-raw.bin --seed /dev/urandom -o key.bin"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERT", help="the certificate from `key length`")
    parser.add_argument("raw", metavar="RAW", help="Alice's outcome in each kept trial, or Bob's corrected copy")
    parser.add_argument(
        "--raw-format",
        choices=get_args(RawFormat),
        default="raw",
        help="eight to a byte (the default), one bit a byte, or the characters 0 and 1",
    )
    options.add_seed(parser, "uniform bits, drawn after the run; both parties give the same", required=True)
    options.add_output(parser, "write the key here, as raw bytes that only you can read", metavar="KEY", required=True)
    parser.add_argument("--max-error", metavar="S", help="require a certificate with an error of at most S")
    options.add_despite_doubts(parser)


def run(given: Namespace) -> int:
    result = hash_key(
        given.file,
        given.raw,
        given.output,
        seed=given.seed,
        raw_format=given.raw_format,
        seed_format=given.seed_format or "raw",
        policy=Policy(max_error=given.max_error),
        despite_doubts=given.despite_doubts,
        progress=console.progress,
    )
    lines = [f"{result.verdict}: {result.reason}", "  nothing was written"]
    if result.bits and result.error:
        lines = [
            f"proved: a key of {result.bits} bits, at an error of {brief(result.error)}",
            "  against: quantum side information",
            console.Detail(f"  hashed: {result.input_bits} outcomes, with {result.seed_bits} bits of the seed"),
            *results.assumption_lines(result.assumptions),
            *results.padding_line(result.bits),
            f"  written: {given.output}",
        ]
    console.warn(result.warnings)
    console.show(given.json, encode(vars(result)), lines)
    return console.status([result.verdict])
