"""The command `pefcert key design`: find the table for the longest key."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from fractions import Fraction

from certificates import key_checker
from certificates.cli import console, options, results
from certificates.records.values import encode
from certificates.tasks.calibration import CalibrationFiles, with_sources
from certificates.tasks.key_data import read_key_calibration
from exact.errors import InputError
from exact.keys.design import FIRST_KEY, KeyDesign, design_key
from exact.numbers.rounding import brief, figure
from exact.search.families import family

EXAMPLE = "pefcert key design --family werner:chsh=2.7 --trials 200000 --error 1e-10 --qber 0.01 -o key-table.json"
_FIELDS = (
    *("gain", "trials", "disclosed", "error", "key_bits", "key_bits_for_success", "success_probability"),
    *("trials_needed", "raw_chsh", "notes"),
)


def arguments(parser: ArgumentParser) -> None:
    options.add_calibration(parser)
    parser.add_argument("--trials", type=options.count, metavar="N", help="kept trials (default: for a first key)")
    parser.add_argument("--error", required=True, metavar="S", help="the key's distance from a secret, uniform one")
    parser.add_argument("--test-share", metavar="G", help="the probability of a test (default: the best)")
    parser.add_argument(
        "--inputs", type=options.distributions, metavar="P,...", help="or those of the four tests and of a key trial"
    )
    parser.add_argument("--beta", metavar="B", help="the power (default: the best)")
    parser.add_argument("--success-probability", default="0.99", metavar="P", help="of the shorter key (default 0.99)")
    options.add_output(parser, "write the table here, with its proof")
    leak = parser.add_argument_group("what error correction lets out")
    leak.add_argument("--disclosed", type=options.count, metavar="M", help="so many bits, with the compared hash")
    leak.add_argument("--qber", metavar="Q", help="or what this error rate of the key trials needs")
    leak.add_argument("--efficiency", metavar="F", help="the syndrome's length over its Shannon limit (default 1.2)")


def _forecast(result: KeyDesign) -> Iterator[str]:
    if result.key_bits:
        yield (
            f"  forecast: {result.key_bits} bits of key from {result.trials} trials on average, and about "
            f"{result.key_bits_for_success} with probability {brief(result.success_probability)}"
        )
        yield f"  at: an error of {brief(result.error)}, with {result.disclosed} bits disclosed"
    yield "  assumes: for the forecast, independent trials like these; only `key length` decides"
    yield from results.assumption_lines(key_checker.ASSUMPTIONS)


def _headline(result: KeyDesign) -> str:
    table = f"the table is {results.key_table_words(result.table)}"
    if result.key_bits:
        return f"{result.verdict}: {table}"
    if result.trials_needed is None:
        return f"{result.verdict}: no key comes from any number of these trials, with so much disclosed; {table}"
    needed = figure(Fraction(result.trials_needed), 3, up=True)
    return (
        f"{result.verdict}: no key comes from {result.trials} trials, and about {needed} give {FIRST_KEY} bits; {table}"
    )


def run(given: Namespace) -> int:
    if bool(given.data) == (given.family is not None):
        raise InputError("give either data files or --family")
    results.guard_output(given, given.data)
    if given.data:
        files = read_key_calibration(given.data, options.data_format(given), console.progress)
    else:
        options.warn_of_unused_data_flags(given, False, "data files")
        files = CalibrationFiles(family(given.family))
    names = (
        "trials",
        "error",
        "test_share",
        "inputs",
        "disclosed",
        "qber",
        "efficiency",
        "beta",
        "success_probability",
    )
    result = with_sources(design_key(files.table, **{name: getattr(given, name) for name in names}), files)
    table, lines = result.table, [_headline(result), *_forecast(result)]
    lines.append(console.Detail(f"  gain: at least {figure(result.gain.lower, 9)} bits of score a trial"))
    lines += [*results.table_lines(table.table), *results.counts_line(None, result.raw_chsh)]
    lines += [*console.details("read", result.notes), *results.write_certificate(result, given.output)]
    fields = {"verdict": result.verdict, **results.key_table_fields(table)}
    fields |= {name: getattr(result, name) for name in _FIELDS} | {"warnings": console.warn(result.warnings)}
    fields["assumptions"] = key_checker.ASSUMPTIONS
    console.show(given.json, encode(fields), lines)
    return console.status([result.verdict])
