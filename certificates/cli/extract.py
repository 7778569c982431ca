"""The command `pefcert extract`: hash certified trials to nearly uniform bits."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from certificates.cli import console, options, results
from certificates.cli.requirements import add_requirements, requirements
from certificates.records.values import encode
from certificates.tasks.extraction import Extraction, extract
from exact.numbers.rounding import figure

EXAMPLE = (
    "pefcert extract examples/made-entropy.json examples/made-trials.csv --seed /dev/urandom --error 2^-32 -o bits.bin"
)


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERT", help="an entropy certificate with a target")
    parser.add_argument("data", nargs="+", metavar="DATA", help="its trials, in the order that they happened")
    options.add_seed(parser, "uniform bits, independent of the run", required=True)
    parser.add_argument("--error", required=True, metavar="D", help="the extractor's own error, like 2^-64")
    parser.add_argument("--bits", type=options.count, metavar="K", help="how many to write (default: the most)")
    options.add_output(parser, "write the bits here, as raw bytes that only you can read", required=True)
    options.add_despite_doubts(parser)
    add_requirements(parser)


def _lines(result: Extraction, output: str) -> Iterator[str]:
    if result.bits is None or result.error is None or result.kappa is None:
        yield f"{result.verdict}: {result.reason}"
        yield "  nothing was written"
        return
    distance = "trace distance" if result.side_information == "quantum" else "total variation"
    yield (
        f"proved: given success, the {result.bits} bits in {output} are within {figure(result.error, 3, up=True)} "
        f"of uniform, in {distance}, against {result.side_information} side information, "
        f"if the trials lie in {', and '.join(result.models)}, and {results.success_words(result.kappa)}"
    )
    yield results.SCOPE
    yield console.Detail(f"  hashed: {result.input_bits} input bits")
    yield results.cost_line(result.settings_bits, result.seed_bits or 0)
    yield from results.padding_line(result.bits)
    yield console.Detail(f"  entropy: {result.claim}")
    yield from results.assumption_lines(result.assumptions)
    yield from console.details("read", result.notes)


def run(given: Namespace) -> int:
    results.guard_output(given, [given.pef])
    policy, data_format = requirements(given)
    result = extract(
        given.file,
        given.data,
        given.output,
        seed=given.seed,
        error=given.error,
        bits=given.bits,
        policy=policy,
        data_format=data_format,
        time_limit=given.time_limit,
        progress=console.progress,
        despite_doubts=given.despite_doubts,
        seed_format=given.seed_format or "raw",
    )
    console.warn(result.warnings)
    console.show(given.json, encode(vars(result)), _lines(result, given.output))
    return console.status([result.verdict])
