"""The command `pefcert certify`: certify min-entropy from trials."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from certificates.checker import FRESH_TRIALS
from certificates.cli import console, options, results
from certificates.readers.pefs import origin_of, other_reading
from certificates.records.values import encode, encode_settings
from certificates.tasks.certification import certify_files
from exact.models.model import Model
from exact.models.naming import factor_name, model_name
from exact.models.tables import flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.rounding import brief, figure
from exact.proofs.contradictions import is_deterministic
from exact.proofs.entropy import Certification, log2_p_value
from exact.proofs.protocols import raw_chsh
from exact.proofs.segments import Segment, log_product

EXAMPLE = "pefcert certify examples/photons-pef.json examples/photons-counts.csv --bits 4096 --epsilon 2^-64"
_FIELDS = (
    *("verdict", "reason", "trials", "counts", "target_bits", "log2_product", "score", "log2_estimate"),
    *("epsilon", "kappa", "max_trials", "data_sha256", "notes", "side_information"),
)


def arguments(parser: ArgumentParser) -> None:
    options.add_pef(parser)
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="counts or trials, in the order that they happened; - for standard input",
    )
    options.add_goal(parser, epsilon_required=True)
    course = parser.add_argument_group("stopping, and changing the table")
    course.add_argument(
        "--max-trials", type=options.count, metavar="N", help="the largest number of trials, fixed beforehand"
    )
    course.add_argument("--stop-early", action="store_true", help="stop at the first trial that meets the target")
    course.add_argument(
        "--segment",
        nargs="+",
        action="append",
        default=[],
        metavar="FILE",
        help="go on with another PEF, followed by its data",
    )
    course.add_argument(
        "--adaptive", action="store_true", help="redesign the PEF for each block from the earlier trials"
    )
    course.add_argument(
        "--block", type=options.count, metavar="N", help="trials in a block (default: 1000, and then doubling)"
    )
    parser.add_argument("--no-hash", action="store_true", help="leave the data's SHA-256 out of the certificate")
    options.add_data_format(parser, layout_flag="--data-layout")
    options.add_output(parser)


def _models(result: Certification) -> list[dict[str, Any]]:
    """Each model of the run, with the trials that rest on it and what they added to log2 T."""
    under: dict[Model, list[Segment]] = {}
    for segment in result.segments:
        under.setdefault(segment.verification.model, []).append(segment)
    entries = []
    for model, segments in under.items():
        product = log_product(segments) if all(segment.verification for segment in segments) else None
        entry = {"model": model.name, **encode_settings(model), "description": model_name(model)}
        entry["trials"] = sum(sum(flat(segment.counts)) for segment in segments)
        entries.append(entry | {"log2_product": product and product.enclosure()})
    return entries


def _headline(result: Certification, models: list[dict[str, Any]], p_value: Enclosure | None) -> str:
    if not result:
        return f"{result.verdict}: {result.reason}"
    named = ", and ".join(entry["description"] for entry in models)
    conditions = f"against {result.side_information} side information, if the trials lie in {named}"
    if result.target_bits is not None:
        return (
            f"proved: {brief(result.target_bits)} bits of smooth min-entropy, given success, "
            f"at epsilon = {brief(result.epsilon)} and kappa = {brief(result.kappa)}, {conditions}"
        )
    if p_value and all(is_deterministic(segment.verification.model) for segment in result.segments):
        return (
            f"proved: a p-value of at most 2^{figure(p_value.upper, up=True)} against local realism, and no randomness"
        )
    if result.side_information == "quantum":
        value = "T = 0" if result.log2_product is None else f"log2 T >= {figure(result.log2_product.lower, 12)}"
        return f"proved: only that {value}; without --bits this bounds no entropy against quantum side information"
    if result.log2_estimate is None or result.log2_estimate.upper >= 0:
        return "proved: only a probability estimate of 1 or more, so with this table these data certify no randomness"
    return (
        f"proved: the probability estimate U <= 2^{figure(result.log2_estimate.upper, 12, up=True)} "
        f"at level epsilon = {brief(result.epsilon)}, {conditions}; without --bits this is no min-entropy bound"
    )


def _run_lines(result: Certification, models: list[dict[str, Any]], p_value: Enclosure | None) -> Iterator[str]:
    power = brief(result.segments[0].verification.pef.beta)
    factor = factor_name(result.segments[0].verification.model)
    for entry in models:
        share = ""
        if len(models) > 1 and entry["log2_product"]:
            share = f"; its {entry['trials']} trials add {figure(entry['log2_product'].lower)} to log2 T"
        yield f"  table: proved a {factor} with power {power} for {entry['description']}{share}"
    segments = f", in {len(result.segments)} segments" * (len(result.segments) > 1)
    yield f"  trials: {result.trials} of at most {result.max_trials}{segments}"
    if result.score and result.log2_product:
        yield (
            f"  score: {figure(result.score.lower, 12)}, which is not itself certified; "
            f"log2 T >= {figure(result.log2_product.lower, 12)}"
        )
    if p_value:
        bound = figure(p_value.upper, up=True)
        yield f"  local realism: p-value <= 2^{bound}, if the settings are as stated and each table preceded its trials"
    if result:
        yield results.SCOPE
        yield from results.assumption_lines([FRESH_TRIALS])
        success = f"; {results.success_words(result.kappa)}" * (result.target_bits is not None)
        fixed = f"  assumes: the table and all parameters were fixed before the data{success}; `check` lists the rest"
        yield fixed if result.kappa == 1 else console.Detail(fixed)
        if result.stopped_early or result.trials < result.max_trials:
            yield "  assumes: the number of trials stays secret, as it depends on the outcomes; `extract` pays for it"


def run(given: Namespace) -> int:
    segments = [
        (options.pef_file(given, pef, beside_data=True), data)
        for pef, *data in [[given.pef, *given.data], *given.segment]
    ]
    results.guard_output(given, [path for file, data in segments for path in (*origin_of(file).sources, *data)])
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
        data_format=options.data_format(given, [file for file, _ in segments]),
        progress=console.progress,
        side_information=given.side_information,
    )
    verifications = [segment.verification for segment in result.segments]
    readings = [other_reading(file, found.verdict) for (file, _), found in zip(segments, verifications, strict=False)]
    warnings = console.warn([*result.warnings, *dict.fromkeys(readings)])
    unproved = [verification for verification in verifications if not verification]
    models, p_value = _models(result), log2_p_value(result.segments)
    lines = [_headline(result, models, p_value)]
    lines += results.validity_lines(unproved[0]) if unproved else _run_lines(result, models, p_value)
    if (chsh := raw_chsh(result.counts, verifications[0].model.shape)) is not None:
        lines.append(f"  CHSH value: {figure(chsh)} in the raw counts")
    table_notes = list(dict.fromkeys(results.reading_words(file) for file, _ in segments))
    lines += [*console.details("read", table_notes), *(f"  read: {note}" for note in result.notes)]
    lines += results.write_certificate(result, given.output)
    if result and given.output:
        lines.append("  the certificate depends on the outputs: for private bits, keep it private")
    tightest = max(verifications, key=lambda verification: verification.max_constraint.upper)
    fields = {name: getattr(result, name) for name in _FIELDS} | results.validity_fields((unproved or [tightest])[0])
    fields |= {"segments": len(result.segments), "models": models, "log2_p_value": p_value}
    fields |= {"layout": segments[0][0].layout, "table_notes": table_notes, **results.SCOPE_FIELD}
    fields["warnings"] = [*(note for file, _ in segments for note in file.notes), *warnings]
    console.show(given.json, encode(fields), lines)
    return console.status([result.verdict])
