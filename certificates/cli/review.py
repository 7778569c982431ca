"""The command `pefcert review`: judge a paper's number of bits from what it prints."""

from argparse import ArgumentParser, Namespace
from fractions import Fraction

from certificates import checker, review_checker
from certificates.cli import console, options, results
from certificates.readers.pefs import origin_of
from certificates.tasks.reviewing import review
from exact.errors import InputError
from exact.models.naming import model_name
from exact.numbers.rounding import brief, figure
from exact.proofs.goals import strongest_side_information
from exact.proofs.protocols import raw_chsh
from exact.review.claims import UniformClaim
from exact.review.verdicts import Review, grounds_of

EXAMPLE = "pefcert review examples/photons-counts.csv --pef examples/photons-pef.json --bits 4096 --epsilon 2^-64"
_OPENING = {
    "proved": "the claim of {} is justified",
    "refuted": "the claim of {} is not justified",
    "undecided": "the printed figures do not settle the claim of {}",
}


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", metavar="DATA", help="the counts or the trials of the paper's run")
    parser.add_argument("--pef", metavar="TABLE", help="its table, with the digits that it prints")
    parser.add_argument("--calibration", metavar="FILE", help="its counts from before the run")
    options.add_output(parser)
    claim = parser.add_argument_group("the claim: min-entropy, or uniform bits")
    claim.add_argument("--bits", metavar="B", help="so many bits of smooth min-entropy")
    claim.add_argument("--epsilon", metavar="E", help="at this error bound")
    claim.add_argument("--kappa", metavar="K", help="and this probability of success, if the paper names one")
    claim.add_argument("--output-bits", type=options.count, metavar="K", help="so many uniform bits")
    claim.add_argument("--error", metavar="S", help="at this distance from uniform")
    options.add_model(parser)
    options.add_rounding(options.add_table_format(parser))
    options.add_data_format(parser, layout_flag="--data-layout")


def _range(result: Review) -> list[str]:
    if result.score_bound is None:
        return []
    low = "" if result.score is None else f"at least {figure(result.score, 7)} and "
    return [f"  range: the printed figures allow {low}at most {figure(result.score_bound, 7, up=True)} bits"]


def _decimal(value: Fraction | None) -> str | None:
    return None if value is None else figure(value, 40)


def run(given: Namespace) -> int:
    if given.floats != "exact":
        raise InputError("a printed table is read as it is written; leave out --floats")
    if given.pef is None and given.model is None:
        raise InputError("give --model, and if the paper prints a table, --pef")
    file = None if given.pef is None else options.pef_file(given, given.pef, beside_data=True, default_beta=1)
    results.guard_output(given, [*given.data, given.calibration, *(origin_of(file).sources if file else ())])
    result = review(
        given.data,
        pef=file,
        model=None if file else options.chosen_model(given, given.model)[0],
        beta=None if file else given.beta,
        rounded=given.rounded or "nearest",
        data_format=options.data_format(given, [file] if file else ()),
        progress=console.progress,
        **{
            name: getattr(given, name)
            for name in ("bits", "epsilon", "kappa", "output_bits", "error", "decimals", "calibration")
        },
    )
    paper = grounds_of(result).paper
    assert paper.claim is not None
    side, power = strongest_side_information(paper.model), f", at power {brief(paper.beta)}" if paper.beta else ""
    assumed = (checker.FRESH_TRIALS, *review_checker.assumptions(side, isinstance(paper.claim, UniformClaim)))
    lines = [f"{result.verdict}: {_OPENING[result.verdict].format(paper.claim.words)}", *_range(result)]
    lines += [f"  reason: {result.reason}", f"  against: {side} side information, in {model_name(paper.model)}{power}"]
    lines += [results.SCOPE, *results.assumption_lines(assumed if result else ())]
    lines += [f"  scope: {review_checker.SCOPE}"] * (result.verdict == "refuted")
    notes = [*([results.reading_words(file)] if file else []), *result.notes]
    if counts := paper.counts:
        lines += results.counts_line(sum(map(sum, counts)), raw_chsh(counts, paper.model.shape))
    lines += console.details("read", notes)
    lines += results.write_certificate(result, given.output)
    fields = {"verdict": result.verdict, "reason": result.reason, "score": _decimal(result.score)}
    fields |= {"score_bound": _decimal(result.score_bound), "side_information": side, **results.SCOPE_FIELD}
    remarks = {"assumptions": assumed if result else (), "notes": notes, "warnings": console.warn(result.warnings)}
    console.show(given.json, {**fields, **remarks}, lines)
    return console.status([result.verdict])
