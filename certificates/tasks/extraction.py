"""From an entropy certificate and its trials to nearly uniform bits (proofs_notes/extraction.md)."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from certificates.files.bit_writer import require_private, write_bits
from certificates.files.output import (
    privacy_warnings,
    require_writable,
)
from certificates.files.streams import Path, Progress, Readable, as_paths
from certificates.readers.request import DataFormat
from certificates.readers.seeds import SeedFormat, read_seed, require_independent, require_seed_file
from certificates.records.accepted import Run
from certificates.tasks.check_data import stream_for, with_segments
from certificates.tasks.checking import Certificate, checked, with_plan_warning
from certificates.tasks.policy import Policy
from exact import limits
from exact.errors import LimitError
from exact.extractors.inputs import OutcomeBits
from exact.extractors.toeplitz import most_bits, seed_length, toeplitz
from exact.models.naming import model_name
from exact.models.settings import settings_bits, source_bias_of
from exact.models.shape import bits_of_a_trial
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric, probability
from exact.numbers.rounding import brief
from exact.plausibility.findings import obstacle, words_of
from exact.progress import reporting
from exact.proofs.entropy import to_trials
from exact.proofs.validity import Decided

_ASSUMPTIONS = (
    "The files hold the trials in the order in which they happened.",
    "The seed is uniform, and independent of the run and of the adversary. It may be published afterwards.",
    "The number of bits was fixed before the data, and no other bits are extracted from these trials.",
)
_NO_HASH = "the certificate has no hash of its data, so only the counts were compared, and not the order of the trials"


@dataclass(frozen=True)
class Extraction(Decided):
    """The answer of `extract`. It never holds the bits.

    If it is proved, `bits` bits were written. Given success, and under `assumptions`, they are within `error` of
    uniform ones, jointly with the seed, the settings and `side_information`. `claim` is the certificate's.
    """

    reason: str | None
    bits: int | None = None
    most_bits: int | None = None
    input_bits: int | None = None
    seed_bits: int | None = None
    error: Fraction | None = None
    side_information: str | None = None
    claim: str | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    kappa: Fraction | None = None
    models: tuple[str, ...] = ()
    settings_bits: int | None = None


def _shows_its_length(run: Run) -> bool:
    """Whether the number of trials may depend on the outcomes (proofs_notes/extraction.md, "An early stop")."""
    return run.stopped_early or run.trials < run.max_trials


def _length_fault(run: Run, target: Fraction, error: Fraction, wanted: int, most: int) -> str | None:
    entropy = f"{brief(target)} bits of min-entropy"
    if _shows_its_length(run):
        entropy += f", less log2({run.max_trials + 1}) for the early stop,"
    if 2 * run.goal.epsilon + error >= 1:
        return "2*epsilon + error is at least 1, so the bits could be any distance from uniform"
    if most < 1:
        return f"{entropy} give no bit at an error of {brief(error)}; 0 bits are possible"
    if wanted > most:
        return f"{wanted} bits were asked for, and {entropy} give at most {most} at an error of {brief(error)}"
    return None


def require_files(certificate: Certificate, data: Sequence[Path], seed: Path, output: Path) -> None:
    sources = [*data, *([certificate] if isinstance(certificate, str | os.PathLike) else [])]
    require_writable(output, [*sources, seed])
    require_private(output, may_be_pipe=False)
    require_independent(seed, sources)


def require_within_limits(input_bits: int, bits: int) -> None:
    if input_bits > limits.HASH_INPUT_BITS or bits > limits.HASH_OUTPUT_BITS:
        raise LimitError(
            f"hashing {input_bits} bits to {bits}, with a seed of {seed_length(input_bits, bits)} bits, "
            "is past the limit of 2^32 bits to 2^26"
        )


def extract(
    certificate: Certificate,
    data: Sequence[Readable],
    output: Path,
    *,
    seed: Path,
    error: Numeric,
    bits: int | None = None,
    policy: Policy | None = None,
    data_format: DataFormat | None = None,
    time_limit: int | None = None,
    progress: Progress | None = None,
    despite_doubts: bool = False,
    seed_format: SeedFormat = "raw",
) -> Extraction:
    """Hash the trials of an entropy certificate to `bits` bits, by default the most that it allows at this `error`.

    1. The certificate is checked under the policy, and must have a target.
    2. The number of bits meets the leftover hash lemma, and the seed is long enough.
    3. The files are recounted against the certificate, and their settings could not be foreseen.
    4. The data raise no doubt, unless `despite_doubts` is set.
    5. Only then are the outcomes hashed. The bits go to `output` alone, which only its owner can read.
    """
    delta, asked = probability(error, "error"), None if bits is None else to_trials(bits, "bits")
    data = as_paths(data)
    require_files(certificate, data, seed, output)
    found = checked(certificate, policy, time_limit, progress)
    if (claim := found.claim) is None:
        return Extraction("undecided" if found.outcome.verdict == "undecided" else "rejected", found.outcome.reason)
    if claim.kind != "entropy":
        return Extraction("rejected", f"only an entropy certificate gives bits, and this is of kind {claim.kind}")
    run, models = claim.run, [table.model for table in claim.tables]
    if (target := run.goal.bits) is None:
        return Extraction("rejected", "the certificate has no target, so it bounds no min-entropy; certify with one")
    if any(source_bias_of(model.settings) for model in models):
        return Extraction(
            "rejected", "the settings come from a weak source, and extract needs a uniform seed; use generate"
        )

    lengths = run.max_trials + 1 if _shows_its_length(run) else 1
    shape, most = models[0].shape, most_bits(LogSum.log2(Fraction(1, lengths)) + target, delta)
    wanted, input_bits = asked or most, run.max_trials * bits_of_a_trial(shape)
    refused = Extraction("rejected", _length_fault(run, target, delta, wanted, most), None, max(most, 0), input_bits)
    if refused.reason:
        return refused
    seed_bits = seed_length(input_bits, wanted)
    require_seed_file(seed, seed_bits)
    require_within_limits(input_bits, wanted)

    outcomes = OutcomeBits(shape)
    stream = stream_for(claim, policy, data, data_format, progress, for_bits=True)
    found = with_segments(found, claim, policy, stream, outcomes.add)
    outcome = with_plan_warning(found.outcome, claim, policy)
    if not outcome:
        return replace(refused, reason=outcome.reason)
    if blocking := obstacle(found.findings, despite_doubts):
        return replace(refused, reason=blocking.refusal(), warnings=words_of(found.findings, "doubt"))

    with reporting(progress):
        hashed = toeplitz(outcomes.packed(), input_bits, read_seed(seed, seed_bits, seed_format), wanted)
    write_bits(output, hashed)
    costs = [settings_bits(model.settings, list(map(sum, counts))) for model, counts in claim.parts]
    return replace(
        refused,
        verdict="proved",
        bits=wanted,
        seed_bits=seed_bits,
        error=2 * run.goal.epsilon + delta,
        side_information=outcome.side_information,
        claim=outcome.claim,
        assumptions=outcome.assumptions + _ASSUMPTIONS,
        warnings=outcome.warnings + (_NO_HASH,) * (run.hashes is None) + privacy_warnings(output),
        notes=outcome.notes,
        kappa=run.goal.kappa,
        settings_bits=None if None in costs else sum(filter(None, costs)),
        models=tuple(dict.fromkeys(map(model_name, models))),
    )
