"""The command `pefcert key length`: prove how long a run's key may be."""

from argparse import ArgumentParser, Namespace

from certificates import checker, key_checker
from certificates.cli import console, options, results
from certificates.readers.pefs import origin_of
from certificates.records.values import encode
from certificates.tasks.key_data import key_length_of_files
from exact.keys.rule import KeyLength
from exact.models.shape import CHSH
from exact.models.tables import flat
from exact.numbers.rounding import brief, figure
from exact.proofs.protocols import raw_chsh

EXAMPLE = (
    "pefcert key length examples/made-key-table.json examples/made-key-trials.csv.gz --disclosed 3400 --error 1e-10 "
    "-o length.json"
)
_FIELDS = (
    *("verdict", "reason", "bits", "counts", "key_trials", "disclosed", "error", "score", "leak_bits", "parity_bits"),
    "notes",
)


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("pef", metavar="TABLE", help="a key table, as from `key design`")
    parser.add_argument("data", nargs="+", metavar="DATA", help="trials or counts, in which y = 2 marks a key trial")
    parser.add_argument(
        "--disclosed", required=True, type=options.count, metavar="M", help="the bits of all error correction"
    )
    parser.add_argument("--error", required=True, metavar="S", help="the key's distance from a secret, uniform one")
    parser.add_argument(
        "--key-trials", type=options.count, metavar="N", help="their number, if DATA has the tests alone"
    )
    options.add_despite_doubts(parser)
    options.add_output(parser, "write the certificate here; it may be published")
    options.add_table_format(parser)
    options.add_data_format(parser, layout_flag="--data-layout")


def _lines(result: KeyLength) -> list[str]:
    tests = sum(flat(result.counts))
    chsh = raw_chsh(result.counts, CHSH)
    read = f"  read: {result.key_trials} key trials and {tests} tests" + (
        f", with CHSH {figure(chsh, 4)}" if chsh else ""
    )
    if not result or result.score is None:
        return [f"{result.verdict}: {result.reason}", read]
    return [
        f"proved: a key may have {result.bits} bits, at an error of {brief(result.error)} and with {result.disclosed} "
        "bits disclosed",
        "  against: quantum side information",
        read,
        console.Detail(
            f"  score: {figure(result.score.lower, 9)}, which also pays {result.leak_bits} bits for the certificate, "
            f"{figure(result.parity_bits.upper, 9, up=True)} for the tests' parities, and the error's price"
        ),
        *results.assumption_lines((checker.FRESH_TRIALS, *key_checker.ASSUMPTIONS)),
    ]


def run(given: Namespace) -> int:
    # The symbols are those of the data, in which Bob has a third setting.
    file = options.pef_file(
        Namespace(**vars(given) | {"settings": None}), given.pef, beside_data=True, may_be_for_a_key=True
    )
    results.guard_output(given, [*origin_of(file).sources, *given.data])
    result = key_length_of_files(
        file,
        given.data,
        key_trials=given.key_trials,
        disclosed=given.disclosed,
        error=given.error,
        despite_doubts=given.despite_doubts,
        data_format=options.data_format(given, [file]),
        progress=console.progress,
    )
    lines = [*_lines(result), *console.details("read", (results.reading_words(file), *result.notes))]
    lines += results.write_certificate(result, given.output)
    fields = {name: getattr(result, name) for name in _FIELDS} | {"warnings": console.warn(result.warnings)}
    fields["assumptions"] = (checker.FRESH_TRIALS, *key_checker.ASSUMPTIONS) if result else ()
    console.show(given.json, encode(fields), lines)
    return console.status([result.verdict])
