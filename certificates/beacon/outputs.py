"""The checks on what the data give: their score, and the extractor's output."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certificates.beacon.checks import NO_DATA, NO_DOCUMENT, Finding, signed_data_hash
from certificates.beacon.parameters import Parameters, need_words
from certificates.beacon.pulses import Record, at, bytes_of, staged
from certificates.beacon.seeds import seed_in
from certificates.files.streams import Progress
from certificates.readers.curby_data import Outcomes, Tally
from exact.errors import InputError
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import nearest_double, to_fraction
from exact.numbers.rounding import brief, figure
from exact.plausibility.misfits import misfit
from exact.proofs.contradictions import contradiction
from exact.proofs.segments import Segment, log_product
from exact.proofs.validity import Verification

_ROUNDING = Fraction(1, 1000)


@dataclass(frozen=True)
class Scored:
    """The trials of a round under its proved table. `score` is the beacon's, or None if the product is 0."""

    segment: Segment
    errors: LogSum
    score: LogSum | None
    words: str
    disorder: str | None

    def exceeds(self, bits: LogSum | Fraction) -> bool:
        return self.score is not None and (self.score - bits).sign() == 1

    def contradiction(self, bits: Fraction) -> str | None:
        needed = self.errors * -1 + self.segment.verification.pef.beta * bits
        counted = [(self.segment.verification.model, self.segment.counts)]
        return self.disorder or contradiction([self.segment], bits, needed, misfit(counted))


def scored(verification: Verification, parameters: Parameters, tally: Tally) -> Scored:
    segment, errors = Segment(verification, tally.counts), parameters.errors()
    product = log_product([segment])
    score = None if product is None else (product + errors) * (1 / verification.pef.beta)
    words = f"{sum(flat(tally.counts))} trials scored, {tally.skipped} skipped for other settings, "
    return Scored(segment, errors, score, f"{words}{tally.cut} cut after stoppingCriteria", tally.disorder)


def _published(score: Fraction, published: Any) -> Finding:
    if published is None:
        return "pass", "no published figure was given to compare"
    try:
        stated = to_fraction(published)
    except InputError as error:
        return "fail", f"the published entropy is unreadable: {error}"
    # The beacon sums millions of logarithms in floating point.
    if abs(stated - score) > _ROUNDING + score / 10**9:
        return "fail", f"but the published figure is {brief(stated)}"
    return "pass", "the published figure agrees"


def _abort(score: Fraction, parameters: Parameters, pulses: list[Record]) -> Finding:
    """For an error round whose score exceeds the threshold."""
    exceeds = f"score {figure(score, 12)} exceeds {brief(parameters.threshold)}"
    if signed_data_hash(pulses) is None:
        return "not-checked", f"{exceeds}, but no pulse signs these data, so the error cannot be judged by them"
    with suppress(InputError):
        # CURBy's own figure may be lower by its rounding.
        if parameters.extractor().design(score - _ROUNDING) != "basic":
            least = parameters.extractor().least_basic_entropy()
            return "note", f"the error is honest: {exceeds}, but CURBy's extractor gives no sound output below {least}"
    return "fail", f"the round ended in an error, yet its {exceeds}, and is enough for the extractor"


def _entropy(run: Scored, parameters: Parameters, pulses: list[Record], published: Any) -> Finding:
    threshold, aborted = brief(parameters.threshold), staged(pulses[-1:], "error") is not None
    if run.score is None or not run.exceeds(parameters.threshold):
        words = "a trial fell in a cell where the PEF is 0"
        if run.score is not None:
            words = f"score {figure(run.score.enclosure().lower, 12)} does not exceed the threshold of {threshold}"
        return ("note", f"the entropy did fall short in this error round: {words}") if aborted else ("fail", words)
    score = run.score.enclosure().lower
    if reason := run.contradiction(parameters.threshold):
        return "fail", reason
    if aborted:
        return _abort(score, parameters, pulses)
    status, comparison = _published(score, published)
    if parameters.quantum:
        return status, (
            f"score {figure(score, 12)} exceeds {threshold}, against quantum side information and if the trials lie in "
            "the model. That is the usual rule for a soundness error, which pefcert does not prove for Trevisan's "
            f"extractor; it is not a min-entropy bound; {comparison}"
        )
    return status, (
        f"score {figure(score, 12)} gives the probability estimate U < 2^-{threshold} at level errorSmoothness, "
        "against classical side information and if the trials lie in the model, which is not a min-entropy bound; "
        f"{comparison}"
    )


def entropy(run: Scored, parameters: Parameters, pulses: list[Record], published: Any) -> Finding:
    """The score exceeds the threshold, or in a round that ended in an error it gave a reason for that."""
    status, words = _entropy(run, parameters, pulses, published)
    return status, f"{words}; {run.words}"


def _obstacle(parameters: Parameters, document: Any, outcomes: Outcomes | None) -> Finding | None:
    """Why the extractor cannot be run as the beacon ran it."""
    seed = seed_in(document)
    if document is None:
        return NO_DOCUMENT
    if seed is None or at(document, "entropy") is None:
        return "not-checked", "the parameter document has no seed, or no entropy"
    extractor = parameters.extractor()
    design = extractor.design(to_fraction(nearest_double(document["entropy"])))
    if design is None:
        return "fail", "at the published entropy, CURBy's extractor gives no output"
    if design == "block":
        return "fail", (
            f"below an entropy of {extractor.least_basic_entropy()}, CURBy's extractor takes its block design, "
            "whose output bits share nearly all of their seed bits, so that the theorem does not cover it"
        )
    if 8 * len(seed) < extractor.seed_bits():
        return (
            "fail",
            f"the seed is shorter than the {extractor.seed_bits()} bits without which the extractor gives no output",
        )
    if outcomes is None:
        return NO_DATA
    if not outcomes.are_bits:
        return "not-checked", "an outcome is neither 0 nor 1, so the output of CURBy's extractor cannot be reproduced"
    return None


def _judged(output: bytes, parameters: Parameters, pulses: list[Record], run: Scored | None) -> Finding:
    signed = bytes_of(pulses[-1].content("payload", "randomness")) if pulses else None
    # CURBy's wrapper passes the bits through an integer, which drops leading zero bytes.
    if signed is not None and signed not in (output, output.lstrip(b"\0")):
        return "fail", "the extractor's output is not the signed randomness"
    if run is None:
        return "not-checked", "the extractor ran, but no score is proved"
    need = parameters.extractor().basic_need()
    if not run.exceeds(need):
        return "fail", "the proved score is below what the design needs"
    if reason := run.contradiction(need.enclosure().upper):
        return "fail", reason
    if signed is None:
        return "not-checked", "the extractor ran, but no pulse signs randomness to compare its output with"
    return "pass", f"the {parameters.bits_out} signed bits are the extractor's output, and the proved score is enough"


def extractor(
    parameters: Parameters,
    pulses: list[Record],
    document: Any,
    outcomes: Outcomes | None,
    run: Scored | None,
    progress: Progress | None,
) -> tuple[Finding, bytes | None]:
    """The finding, and the output if the extractor ran. `run` is given only if its entropy passed."""
    try:
        obstacle, need = _obstacle(parameters, document, outcomes), need_words(parameters)
    except InputError as error:
        return ("not-checked", f"the extractor cannot be run: {error}"), None
    if obstacle or outcomes is None:
        status, words = obstacle or NO_DATA
        return (status, f"{words}. {need}"), None

    def tick(done: int, total: int) -> None:
        if progress:
            progress("running the extractor", done, total)

    output = parameters.extractor().extract(outcomes.packed(), seed_in(document) or b"", tick)
    status, words = _judged(output, parameters, pulses, run)
    return (status, f"{words}. {need}"), output
