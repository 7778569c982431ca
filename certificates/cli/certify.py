"""pefcert certify."""

from argparse import ArgumentParser, Namespace

from certificates.cli import console, options, results
from certificates.readers.pefs import other_reading
from certificates.records.values import encode
from certificates.runs import certify_files
from exact.numbers.rounding import brief, figure
from exact.proofs.entropy import Certification, log2_p_value

EXAMPLE = "pefcert certify examples/photons-pef.json examples/photons-counts.csv --bits 4096 --epsilon 2^-64"


def arguments(parser: ArgumentParser) -> None:
    options.add_pef(parser)
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="counts or trials, in the order that they happened; - for standard input",
    )
    options.add_goal(parser, epsilon_required=True)
    parser.add_argument(
        "--max-trials", type=options.count, metavar="N", help="the largest number of trials, fixed beforehand"
    )
    parser.add_argument("--stop-early", action="store_true", help="stop at the first trial that meets the target")
    parser.add_argument(
        "--segment",
        nargs="+",
        action="append",
        default=[],
        metavar="FILE",
        help="go on with another PEF, followed by its data",
    )
    parser.add_argument(
        "--adaptive", action="store_true", help="redesign the PEF for each block from the earlier trials"
    )
    parser.add_argument(
        "--block", type=options.count, metavar="N", help="trials in a block (default: 1000, and then doubling)"
    )
    parser.add_argument("--no-hash", action="store_true", help="leave the data's SHA-256 out of the certificate")
    options.add_data_format(parser, layout_flag="--data-layout")
    options.add_output(parser)


def _headline(result: Certification) -> str:
    if not result:
        return f"{result.verdict}: {result.reason}"
    if result.target_bits is not None:
        return (
            f"proved: {brief(result.target_bits)} bits of smooth min-entropy, given success, "
            f"at epsilon = {brief(result.epsilon)} and kappa = {brief(result.kappa)}"
        )
    if result.log2_estimate is None or result.log2_estimate.upper >= 0:
        return "proved: only a probability estimate of 1 or more, so these data certify no randomness"
    return (
        f"proved: the probability estimate U <= 2^{figure(result.log2_estimate.upper, 12, up=True)} "
        f"at level epsilon = {brief(result.epsilon)}; without --bits this is no min-entropy bound"
    )


def run(given: Namespace) -> int:
    segments = [(options.pef_file(given, pef), data) for pef, *data in [[given.pef, *given.data], *given.segment]]
    results.guard_output(given, [path for file, data in segments for path in (*file._sources, *data)])
    result = certify_files(
        segments,
        epsilon=given.epsilon,
        bits=given.bits,
        kappa=given.kappa,
        max_trials=given.max_trials,
        stop_early=given.stop_early,
        adaptive=given.adaptive,
        block=given.block,
        record_hash=not given.no_hash,
        data_format=options.data_format(given),
        progress=console.progress,
    )
    first, layout = result.segments[0].verification, segments[0][0].layout
    warnings = console.warn([*result.warnings, other_reading(segments[0][0], first.verdict)])
    unproved = next((segment.verification for segment in result.segments if not segment.verification), None)
    p_value, lines = None, [_headline(result)]
    if unproved is not None:
        lines += [*results.validity_lines(unproved), f"  read: layout {layout}"]
    else:
        p_value = log2_p_value(result.segments)
        lines.append(f"  table: proved {results.pef_words(first)}; layout {layout}")
        lines.append(
            f"  trials: {result.trials} of at most {result.max_trials}"
            + f", in {len(result.segments)} segments" * (len(result.segments) > 1)
        )
        if result.score and result.log2_product:
            lines.append(
                f"  score: {figure(result.score.lower, 12)}, which is not itself certified; "
                f"log2 T >= {figure(result.log2_product.lower, 12)}"
            )
        if p_value:
            lines.append(f"  local realism: p-value <= 2^{figure(p_value.upper, up=True)}")
        lines += [f"  read: {note}" for note in result.notes]
    lines += results.write_certificate(result, given.output)
    if result and given.output:
        lines.append("  the certificate depends on the outputs: for private bits, keep it private")
    names = (
        "verdict",
        "reason",
        "trials",
        "counts",
        "target_bits",
        "log2_product",
        "score",
        "log2_estimate",
        "epsilon",
        "kappa",
        "max_trials",
        "data_sha256",
        "notes",
    )
    fields = {name: encode(getattr(result, name)) for name in names} | results.validity_fields(
        first if unproved is None else unproved
    )
    fields |= {
        "segments": len(result.segments),
        "log2_p_value": encode(p_value),
        "layout": layout,
        "warnings": warnings,
    }
    console.show(given.json, fields, lines)
    return console.status([result.verdict])
