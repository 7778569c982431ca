"""Audit one CURBy round from its files."""

import hashlib
from collections import deque
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from certificates import limits
from certificates.beacon import checks
from certificates.beacon.checks import NAMES, NO_PULSES, QUANTUM, Check, Finding
from certificates.beacon.parameters import Parameters, read_parameters, seed_note, trials_note
from certificates.beacon.pulses import PINNED_CHAIN, Record, at, pulses_of
from certificates.files.documents import parse_json, read_json
from certificates.files.streams import Path, Progress, blocks, joined, name_of, peek, tapped
from certificates.files.text import whole_text
from certificates.readers.curby_data import Tally, beacon_tally
from certificates.readers.pefs import beacon_parameters
from exact import limits as exact_limits
from exact.errors import InputError, LimitError, located, quoted
from exact.models.tables import Table, flat
from exact.numbers.enclosure import Enclosure
from exact.numbers.logarithms import LogSum
from exact.plausibility.doubts import doubts_of_run
from exact.proofs.contradictions import contradiction
from exact.proofs.segments import Segment, log_product
from exact.proofs.validity import Decided, Verification, verify


@dataclass(frozen=True)
class RoundFiles:
    """The files of a round, as the beacon serves them. `round` may be a bare parameter document.

    If `number` is given, the pulses must be of that round.
    """

    round: Path
    data: Path | None = None
    params: Path | None = None
    chain: Path | None = None
    number: int | None = None


@dataclass(frozen=True)
class Audit(Decided):
    """ "proved" means that no check failed, and speaks for the checks that passed alone.

    `verification` is that of the signed doubles. `skipped` counts the records with other settings, and `cut` those
    after `stoppingCriteria`.
    """

    checks: tuple[Check, ...]
    round: int | None
    verification: Verification | None
    score: Enclosure | None
    counts: Table[int] | None
    skipped: int | None
    cut: int | None
    warnings: tuple[str, ...]
    _parameters: Parameters | None = field(repr=False)
    _request_cid: str | None = field(repr=False)

    @property
    def complete(self) -> bool:
        """Whether nothing is left unchecked."""
        return all(check.status != "not-checked" for check in self.checks)


def _scan(path: Path, stop: int | None, progress: Progress | None) -> tuple[str, Tally | InputError | None]:
    """The hash of the whole file, and its counts or the fault that stopped them. A second thread hashes."""
    digest = hashlib.sha3_512()
    found: Tally | InputError | None = None
    pending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as hasher, located(name_of(path)):

        def feed(block: bytes) -> None:
            pending.append(hasher.submit(digest.update, block))
            if len(pending) > 4:
                pending.popleft().result()

        # Opening the file here keeps a missing file apart from a fault in the data.
        stream = peek(tapped(blocks(path, progress), feed), 1)[1]
        try:
            found = None if stop is None else beacon_tally(stream, stop)
        except InputError as error:
            found = error
        deque(stream, maxlen=0)
    return digest.hexdigest(), found


def _read_round(path: Path) -> tuple[list[Record], Any]:
    """The pulses, and the parameters that the first of them signs or that stand bare."""
    document = read_json(path, limits.ROUND_BYTES)
    if isinstance(document, dict) and "cid" in document:
        document = [document]
    if isinstance(document, list):
        if not document:
            raise InputError("the round has no pulses, so it does not exist yet")
        if len(document) > 16 or not all(isinstance(item, dict) for item in document):
            raise InputError("this is no CURBy round, which is a list of at most three pulses; for a PEF, use verify")
        pulses = pulses_of(document)
        return pulses, pulses[0].content("payload", "parameters")
    parameters = beacon_parameters(document)
    if parameters is None:
        raise InputError("this is no CURBy round or parameter document; for a PEF in another form, use verify")
    read_parameters(parameters)
    return [], parameters


def round_number(path: Path) -> int:
    with located(name_of(path)):
        pulses = _read_round(path)[0]
        number = pulses[0].content("payload", "round") if pulses else None
        if type(number) is not int:
            raise InputError("the file has no round number to put in place of {round}")
    return number


def _read_params(path: Path | None, signed_hash: Any) -> tuple[str | None, Any]:
    if path is None:
        return None, None
    with located(name_of(path)):
        raw = joined(blocks(path), limits.ROUND_BYTES)
        digest = hashlib.sha3_512(raw).hexdigest()
        return digest, parse_json(whole_text([raw], limits.ROUND_BYTES)) if signed_hash in (None, digest) else None


def _pulse_findings(pulses: list[Record], files: RoundFiles, trust_chain: str) -> dict[str, Finding]:
    if not pulses:
        return dict.fromkeys(("cid", "links", "signature", "stage"), NO_PULSES)
    with located(name_of(files.chain or "")):
        chain = Record(read_json(files.chain, limits.ROUND_BYTES)) if files.chain else None
    return {
        "cid": checks.cid(pulses),
        "links": checks.links(pulses, files.number),
        "signature": checks.signature(pulses, chain, trust_chain),
        "stage": checks.stage(pulses),
    }


def _parameter_findings(parameters: Parameters, verification: Verification, signed: Any) -> dict[str, Finding]:
    return {
        "pef": checks.pef(verification, parameters),
        "threshold": QUANTUM if parameters.quantum else checks.threshold(parameters),
        "nTrialsNeeded": checks.note(trials_note, parameters, signed),
        "seedLength": checks.note(seed_note, parameters, signed),
    }


def _entropy(
    verification: Verification, parameters: Parameters, tally: Tally, published: Any
) -> tuple[Finding, Enclosure | None]:
    product = log_product([Segment(verification, tally.counts)])
    scored = (
        f"{sum(flat(tally.counts))} trials scored, {tally.skipped} skipped for other settings, "
        f"{tally.cut} cut after stoppingCriteria"
    )
    if product is None:
        return ("fail", f"a trial fell in a cell where the PEF is 0; {scored}"), None
    score = (product + LogSum.log2(parameters.epsilon)) * (1 / verification.pef.beta)
    status, words = checks.entropy(score, bounds := score.enclosure(), parameters, published)
    needed = LogSum.log2(parameters.epsilon) * -1 + verification.pef.beta * parameters.threshold
    if status == "pass" and (
        reason := contradiction([Segment(verification, tally.counts)], parameters.threshold, needed)
    ):
        status, words = "fail", reason
    return (status, f"{words}; {scored}"), bounds


def audit(
    files: RoundFiles | Path,
    *,
    trust_chain: str = PINNED_CHAIN,
    require: Collection[str] = (),
    progress: Progress | None = None,
) -> Audit:
    """Run every check that the files allow. A check that is named in `require` fails if it cannot be run.

    1. The pulses are intact, linked, and signed by the trusted chain.
    2. The parameter document is the signed one.
    3. The signed PEF is valid, and the threshold covers the extractor's need.
    4. The data are the signed ones, and their score exceeds the threshold.

    >>> result = audit("examples/beacon-parameters.json")
    >>> result.verdict, result.complete
    ('proved', False)
    """
    files = files if isinstance(files, RoundFiles) else RoundFiles(files)
    require_known(require)
    with located(name_of(files.round)):
        pulses, signed = _read_round(files.round)
    found = _pulse_findings(pulses, files, trust_chain)

    finished = found["stage"][0] == "pass"
    signed_hash = (pulses[-1].content("payload", "paramsHash") or "") if finished else None
    digest, document = _read_params(files.params, signed_hash)
    found["params-hash"] = checks.params_hash(signed_hash, signed, digest, document)
    published = at(document or signed, "entropy")

    parameters = verification = None
    try:
        parameters = read_parameters(signed)
    except InputError as error:
        found["pef"] = "fail", f"the signed parameters are unusable: {error}"
    else:
        verification = verify(*parameters.signed)
        found |= _parameter_findings(parameters, verification, signed)

    digest, tally = _scan(files.data, parameters.stop if parameters else None, progress) if files.data else (None, None)
    found["data-hash"] = checks.data_hash(pulses, digest)
    score = None
    if found["data-hash"][0] == "fail":
        found["entropy"], tally = ("not-checked", "the data are not the signed ones"), None
    elif isinstance(tally, InputError):
        if isinstance(tally, LimitError) or found["data-hash"][0] != "pass":
            raise type(tally)(f"{name_of(files.data or '')}: {tally}")
        found["entropy"], tally = ("fail", f"the signed data are unreadable: {tally}"), None
    elif parameters is None or verification is None or found["pef"][0] != "pass":
        found["entropy"] = "not-checked", "a PEF that is not proved certifies nothing"
    elif parameters.quantum:
        found["entropy"] = QUANTUM
    elif tally is None:
        found["entropy"] = "not-checked", "the trial data were not given (--data)"
    else:
        found["entropy"], score = _entropy(verification, parameters, tally, published)
    found["seed-ordering"] = "not-checked", "pefcert does not check that the seed was drawn after the data were fixed"
    found["extractor"] = "not-checked", "pefcert does not run the extractor again"

    listed = tuple(
        _listed(name, found.get(name, ("not-checked", "the parameters are unusable")), require) for name in NAMES
    )
    number = pulses[0].content("payload", "round") if pulses else None
    doubts = doubts_of_run([(verification.model, tally.counts)]) if tally and verification is not None else ()
    return Audit(
        "rejected" if any(check.status == "fail" for check in listed) else "proved",
        listed,
        number if type(number) is int and 0 <= number <= exact_limits.TRIALS else None,
        verification,
        score,
        tally.counts if tally else None,
        tally.skipped if tally else None,
        tally.cut if tally else None,
        doubts,
        parameters,
        pulses[0].cid if found["cid"][0] == "pass" else None,
    )


def require_known(names: Collection[str]) -> None:
    for name in names:
        if name not in NAMES:
            raise InputError(f"there is no check {quoted(name)}; choose from {', '.join(NAMES)}")


def _listed(name: str, finding: Finding, require: Collection[str]) -> Check:
    status, detail = finding
    if name in require and (status == "not-checked" or (name == "stage" and status == "note")):
        return Check(name, "fail", f"required, but {detail}")
    return Check(name, status, detail)
