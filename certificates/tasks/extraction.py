"""From an entropy certificate and its trials to nearly uniform bits (proofs_notes/extraction.md)."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certificates.checker import Outcome
from certificates.files.output import (
    is_same_file,
    privacy_warnings,
    require_private,
    require_writable,
    write_atomically,
)
from certificates.files.streams import Path, Progress, Readable, as_paths, name_of
from certificates.readers.data import require_trials
from certificates.readers.request import DataFormat
from certificates.readers.seeds import SeedFormat, read_seed, require_seed_file
from certificates.records.claims import confirmed_tables, segments_of
from certificates.tasks.policy import Policy
from certificates.tasks.recheck import Certificate, certificate_bytes, checked, label
from certificates.tasks.recount import Recount
from certificates.tasks.scrutiny import with_plan_warning
from exact import limits
from exact.errors import InputError, LimitError
from exact.extractors.inputs import OutcomeBits
from exact.extractors.toeplitz import most_bits, seed_length, toeplitz
from exact.models.naming import model_name
from exact.models.settings import source_bias_of
from exact.models.shape import CHSH, bits_of_a_trial, to_shape
from exact.models.tables import Table, flat
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric, probability
from exact.numbers.rounding import brief
from exact.plausibility.doubts import in_doubt
from exact.progress import reporting
from exact.proofs.entropy import to_trials
from exact.proofs.segments import total_counts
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


def _refusal(outcome: Outcome, claim: dict[str, Any]) -> Extraction | None:
    if outcome.kind is None:
        return Extraction("undecided" if outcome.verdict == "undecided" else "rejected", outcome.reason)
    if outcome.kind != "entropy":
        return Extraction("rejected", f"only an entropy certificate gives bits, and this is of kind {outcome.kind}")
    if claim["target_bits"] is None:
        return Extraction(
            "rejected", "the certificate has no target, so it bounds no min-entropy; see --bits of certify"
        )
    return None


def _counts(claim: dict[str, Any]) -> Table[int]:
    return total_counts(segment["counts"] for segment in segments_of(claim))


def _shows_its_length(claim: dict[str, Any]) -> bool:
    """Whether the number of trials may depend on the outcomes (proofs_notes/extraction.md, "An early stop")."""
    return bool(claim["stopped_early"] or sum(flat(_counts(claim))) < claim["max_trials"])


def _entropy_left(claim: dict[str, Any]) -> LogSum:
    lengths = claim["max_trials"] + 1 if _shows_its_length(claim) else 1
    return LogSum.log2(Fraction(1, lengths)) + Fraction(claim["target_bits"])


def _length_fault(claim: dict[str, Any], error: Fraction, wanted: int, most: int) -> str | None:
    entropy = f"{brief(Fraction(claim['target_bits']))} bits of min-entropy"
    if _shows_its_length(claim):
        entropy += f", less log2({claim['max_trials'] + 1}) for the early stop,"
    if 2 * Fraction(claim["epsilon"]) + error >= 1:
        return "2*epsilon + error is at least 1, so the bits could be any distance from uniform"
    if most < 1:
        return f"{entropy} give no bit at an error of {brief(error)}; 0 bits are possible"
    if wanted > most:
        return f"{wanted} bits were asked for, and {entropy} give at most {most} at an error of {brief(error)}"
    return None


def _require_files(certificate: Certificate, data: Sequence[Path], seed: Path, output: Path) -> None:
    sources = [*data, *([certificate] if isinstance(certificate, str | os.PathLike) else [])]
    require_writable(output, [*sources, seed])
    require_private(output)
    if any(source == seed or is_same_file(source, seed) for source in sources):
        raise InputError(f"{name_of(seed)}: the seed must be independent of the run, and this is one of its files")


def _require_within_limits(input_bits: int, bits: int) -> None:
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
    _require_files(certificate, data, seed, output)
    raw = certificate_bytes(certificate)
    outcome = checked(raw, label(certificate), policy, time_limit, progress)
    document = json.loads(raw) if outcome.kind else {"claim": {}}
    claim, doubts = document["claim"], outcome.warnings
    if (refusal := _refusal(outcome, claim)) is not None:
        return refusal
    models = [table.model for table in confirmed_tables(document)]
    if any(source_bias_of(model.settings) for model in models):
        return Extraction(
            "rejected", "the settings come from a weak source, and extract needs a uniform seed; use generate"
        )

    shape, most = to_shape(claim.get("shape", CHSH)), most_bits(_entropy_left(claim), delta)
    wanted, input_bits = asked or most, claim["max_trials"] * bits_of_a_trial(shape)
    refused = Extraction("rejected", _length_fault(claim, delta, wanted, most), None, max(most, 0), input_bits)
    if refused.reason:
        return refused
    seed_bits = seed_length(input_bits, wanted)
    require_seed_file(seed, seed_bits)
    _require_within_limits(input_bits, wanted)

    outcomes = OutcomeBits(shape)
    recount = Recount(document, policy, outcomes.add)
    recount.read(data, data_format, progress)
    for item, path in zip(recount.data, recount.paths, strict=True):
        require_trials(item, path)
    outcome = with_plan_warning(recount.applied_to(outcome), document, policy)
    if reason := outcome.reason or outcomes.sign_of_sorting(flat(_counts(claim))):
        return replace(refused, reason=reason)
    if doubts and not despite_doubts:
        return replace(refused, reason=in_doubt(doubts), warnings=doubts)

    with reporting(progress):
        hashed = toeplitz(outcomes.packed(), input_bits, read_seed(seed, seed_bits, seed_format), wanted)
    write_atomically(output, [hashed], private=True)
    return replace(
        refused,
        verdict="proved",
        bits=wanted,
        seed_bits=seed_bits,
        error=2 * Fraction(claim["epsilon"]) + delta,
        side_information=outcome.side_information,
        claim=outcome.claim,
        assumptions=outcome.assumptions + _ASSUMPTIONS,
        warnings=outcome.warnings + (() if "data_sha256" in claim else (_NO_HASH,)) + privacy_warnings(output),
        notes=outcome.notes,
        kappa=Fraction(claim["kappa"]),
        models=tuple(dict.fromkeys(map(model_name, models))),
    )
