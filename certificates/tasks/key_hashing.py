"""From the certificate of a key's length and a corrected string to the key (docs/keys.md)."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certificates.files.bit_writer import write_bits
from certificates.files.output import privacy_warnings
from certificates.files.streams import Path, Progress, is_live
from certificates.readers.raw_keys import RawFormat, read_raw_key
from certificates.readers.seeds import SeedFormat, read_seed, require_seed_file
from certificates.tasks.checking import Certificate, checked
from certificates.tasks.extraction import require_files, require_within_limits
from certificates.tasks.policy import Policy
from exact.extractors.toeplitz import seed_length, toeplitz
from exact.keys.guard import findings_in_raw_key
from exact.models.tables import flat
from exact.plausibility.findings import obstacle, words_of
from exact.progress import reporting
from exact.proofs.validity import Decided

_SEED_IS_GONE = "the seed came from a pipe or a device, and the other party needs the very same one"


@dataclass(frozen=True)
class HashedKey(Decided):
    """The answer of `hash_key`, which never holds the key. If it is proved, a key of `bits` bits was written."""

    reason: str | None
    bits: int | None = None
    input_bits: int | None = None
    seed_bits: int | None = None
    error: Fraction | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def hash_key(
    certificate: Certificate,
    raw: Path,
    output: Path,
    *,
    seed: Path,
    raw_format: RawFormat = "raw",
    seed_format: SeedFormat = "raw",
    policy: Policy | None = None,
    despite_doubts: bool = False,
    time_limit: int | None = None,
    progress: Progress | None = None,
) -> HashedKey:
    """Check the certificate of a key's length, and hash either party's corrected string to the key.

    `raw` has Alice's outcome in each kept trial, and both parties give the same `seed`. The key goes to `output`
    alone, which only its owner can read. Its last byte ends in zeros.
    """
    require_files(certificate, [raw], seed, output)
    found = checked(certificate, policy, time_limit, progress)
    if (accepted := found.claim) is None:
        return HashedKey("undecided" if found.outcome.verdict == "undecided" else "rejected", found.outcome.reason)
    if accepted.kind != "key":
        return HashedKey(
            "rejected", f"only the certificate of a key's length gives a key, and this is a {accepted.kind}"
        )
    claim = accepted.key
    trials = sum(flat(claim.counts)) + claim.key_trials
    require_within_limits(trials, claim.bits)
    require_seed_file(seed, seed_bits := seed_length(trials, claim.bits))
    outcomes = read_raw_key(raw, trials, raw_format)
    findings = [*found.findings, *findings_in_raw_key(outcomes, claim.table.inputs, claim.counts, claim.bits)]
    if blocking := obstacle(findings, despite_doubts):
        return HashedKey("rejected", blocking.refusal("a key"))
    with reporting(progress):
        key = toeplitz(np.packbits(outcomes).tobytes(), trials, read_seed(seed, seed_bits, seed_format), claim.bits)
    write_bits(output, key)
    warnings = (*words_of(findings, "warning", "doubt"), *privacy_warnings(output), *[_SEED_IS_GONE] * is_live(seed))
    return HashedKey("proved", None, claim.bits, trials, seed_bits, claim.error, found.outcome.assumptions, warnings)
