"""Audit one CURBy round from its files."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from certificates import limits
from certificates.beacon import checks, laboratory, outputs, seeds
from certificates.beacon.chains import BrokenChain, Library, bell_walk, seed_walk
from certificates.beacon.checks import NAMES, NO_DATA, NO_PULSES, Check, Finding
from certificates.beacon.parameters import Parameters, read_parameters, seed_note, trials_note
from certificates.beacon.pulses import Record, at, staged
from certificates.beacon.rounds import RoundFiles, Scan, read_params, read_round, scan
from certificates.beacon.trust import PINNED_CHAIN, Trust
from certificates.files.documents import read_json
from certificates.files.streams import Path, Progress, name_of
from certificates.readers.curby_data import Outcomes, Tally
from exact import limits as exact_limits
from exact.errors import InputError, LimitError, located, quoted
from exact.models.tables import Table
from exact.numbers.enclosure import Enclosure
from exact.plausibility.doubts import doubts_of_run
from exact.progress import reporting
from exact.proofs.validity import Decided, Verdict, Verification, verify

Findings = dict[str, Finding]


@dataclass(frozen=True)
class Signed:
    """What pefcert needs of an audit besides its checks. A round `awaits_more` if it is unfinished or lacks a file."""

    parameters: Parameters | None
    request_cid: str | None
    awaits_more: bool
    aborted_late: bool


@dataclass(frozen=True)
class Audit(Decided):
    """ "proved" means that no check failed, and speaks for the checks that passed alone.

    `verification` is that of the signed doubles. `skipped` counts the records with other settings, and `cut` those
    after `stoppingCriteria`. `output` is the extractor's, if it ran.
    """

    checks: tuple[Check, ...]
    round: int | None
    verification: Verification | None
    score: Enclosure | None
    counts: Table[int] | None
    skipped: int | None
    cut: int | None
    warnings: tuple[str, ...]
    output: bytes | None
    _signed: Signed = field(repr=False)

    @property
    def complete(self) -> bool:
        """Whether nothing is left unchecked."""
        return all(check.status != "not-checked" for check in self.checks)


def signed_of(result: Audit) -> Signed:
    return result._signed


@dataclass(frozen=True)
class _Round:
    """What the small files hold. `document` is the parameter document, unless another one is signed."""

    files: RoundFiles
    pulses: list[Record]
    request: Any
    document: Any
    document_finding: Finding
    library: Library


@dataclass(frozen=True)
class _Table:
    findings: Findings
    parameters: Parameters | None = None
    verification: Verification | None = None


@dataclass(frozen=True)
class _Data:
    findings: Findings
    tally: Tally | None = None
    outcomes: Outcomes | None = None
    run: outputs.Scored | None = None


def _read(files: RoundFiles) -> _Round:
    with located(name_of(files.round)):
        pulses, request = read_round(files.round)
    last = staged(pulses[-1:], "randomness")
    signed_hash = None if last is None else last.content("payload", "paramsHash") or ""
    digest, document = read_params(files.params, signed_hash)
    finding = checks.params_hash(signed_hash, request, digest, document)
    return _Round(files, pulses, request, document if pulses or digest else request, finding, Library(files.pulses))


def _signatures(given: _Round, chains: seeds.Chains, trust_chain: str) -> tuple[Findings, tuple[str, ...]]:
    """The findings, and the warnings about the laboratory's pulse."""
    files, pulses, library = given.files, given.pulses, given.library
    found = {"seed": seeds.seed(chains, given.document), "seed-ordering": seeds.seed_ordering(chains, given.document)}
    if not pulses:
        return found | dict.fromkeys(("cid", "links", "signature", "stage", "bell-chain"), NO_PULSES), ()
    with located(name_of(files.chain or "")):
        record = Record(read_json(files.chain, limits.ROUND_BYTES)) if files.chain else None
    try:
        key = library.key(trust_chain, record)
        found["signature"] = checks.signature(pulses, key, trust_chain)
    except BrokenChain as fault:
        key, found["signature"] = None, ("fail", str(fault))
    found |= {"cid": checks.cid(pulses), "links": checks.links(pulses, files.number)}
    found["stage"] = checks.stage(pulses, seeds.lateness_of_abort(chains))
    found["bell-chain"], warnings = laboratory.bell_chain(chains, key)
    return found, warnings


def _table(request: Any) -> _Table:
    try:
        parameters = read_parameters(request)
    except InputError as error:
        return _Table({"pef": ("fail", f"the signed parameters are unusable: {error}")})
    verification = verify(*parameters.signed)
    findings = {
        "pef": checks.pef(verification, parameters),
        "threshold": checks.threshold(parameters),
        "nTrialsNeeded": checks.note(trials_note, parameters, request),
        "seedLength": checks.note(seed_note, parameters, request),
    }
    return _Table(findings, parameters, verification)


def _wants_outcomes(given: _Round, table: _Table, skip: Collection[str]) -> bool:
    """They take a quarter of a byte for each trial, so they are kept only if the extractor may run."""
    if "extractor" in skip or table.parameters is None or at(given.document, "seed") is None:
        return False
    try:
        table.parameters.extractor()
    except InputError:
        return False
    return True


def _data(given: _Round, table: _Table, skip: Collection[str], progress: Progress | None) -> _Data:
    path, parameters = given.files.data, table.parameters
    outcomes = Outcomes() if path and _wants_outcomes(given, table, skip) else None
    read = scan(path, parameters, outcomes, progress) if path else Scan()
    found = {"data-hash": checks.data_hash(given.pulses, read.digest)}
    if found["data-hash"][0] == "fail":
        return _Data(
            found | dict.fromkeys(("entropy", "extractor"), ("not-checked", "the data are not the signed ones"))
        )
    if read.fault:
        if isinstance(read.fault, LimitError) or found["data-hash"][0] != "pass":
            raise type(read.fault)(f"{name_of(path or '')}: {read.fault}")
        return _Data(found | {"entropy": ("fail", f"the signed data are unreadable: {read.fault}")})
    if parameters is None or table.verification is None or table.findings["pef"][0] != "pass" or "pef" in skip:
        found["entropy"] = "not-checked", "a PEF that is not proved certifies nothing"
    elif read.tally is None:
        found["entropy"] = NO_DATA
    else:
        run = outputs.scored(table.verification, parameters, read.tally)
        found["entropy"] = outputs.entropy(
            run, parameters, given.pulses, at(given.document or given.request, "entropy")
        )
        return _Data(found, read.tally, outcomes, run)
    return _Data(found, read.tally, outcomes)


def _extraction(
    given: _Round, table: _Table, data: _Data, skip: Collection[str], progress: Progress | None
) -> tuple[Findings, bytes | None]:
    if table.parameters is None or "extractor" in (*skip, *data.findings):
        return {}, None
    if given.pulses and not staged(given.pulses, "randomness"):
        return {"extractor": ("not-checked", "the round has published no randomness")}, None
    run = data.run if data.findings["entropy"][0] == "pass" and "entropy" not in skip else None
    finding, output = outputs.extractor(table.parameters, given.pulses, given.document, data.outcomes, run, progress)
    return {"extractor": finding}, output


def require_known(require: Collection[str], skip: Collection[str]) -> None:
    for name in (*require, *skip):
        if name not in NAMES:
            raise InputError(f"there is no check {quoted(name)}; choose from {', '.join(NAMES)}")
        if name in require and name in skip:
            raise InputError(f"the check {name} cannot be both required and skipped")


def _listed(name: str, found: Findings, require: Collection[str], skip: Collection[str]) -> Check:
    if name in skip:
        return Check(name, "not-checked", "it was skipped (--skip)")
    status, detail = found.get(name, ("not-checked", "the parameters are unusable"))
    if name in require and (status == "not-checked" or (name in ("stage", "entropy") and status == "note")):
        return Check(name, "fail", f"required, but {detail}")
    return Check(name, status, detail)


def _awaits_more(given: _Round, trust: Trust) -> bool:
    last = given.pulses[-1] if given.pulses else None
    if last is None or last.content("payload", "stage") not in ("randomness", "error"):
        return True
    walks = (walk(given.pulses, trust, given.library.find) for walk in (seed_walk, bell_walk))
    lacks_params = last.content("payload", "stage") == "randomness" and not given.files.params
    lacks_data = checks.signed_data_hash(given.pulses) is not None and not given.files.data
    return lacks_params or lacks_data or any(w and w.missing for w in walks)


def _doubts(tally: Tally | None, verification: Verification | None) -> tuple[str, ...]:
    if tally is None or verification is None:
        return ()
    return (*doubts_of_run([(verification.model, tally.counts)]), *filter(None, [tally.disorder]))


def _result(
    given: _Round, table: _Table, data: _Data, listed: tuple[Check, ...], output: bytes | None, chains: seeds.Chains
) -> Audit:
    statuses = {check.name: check.status for check in listed}
    verdict: Verdict = (
        "rejected" if "fail" in statuses.values() else "proved" if "pass" in statuses.values() else "undecided"
    )
    number = given.pulses[0].content("payload", "round") if given.pulses else None
    tally, verification = data.tally, table.verification
    return Audit(
        verdict,
        listed,
        number if type(number) is int and 0 <= number <= exact_limits.TRIALS else None,
        verification,
        data.run.score.enclosure() if data.run and data.run.score else None,
        tally.counts if tally else None,
        tally.skipped if tally else None,
        tally.cut if tally else None,
        _doubts(tally, verification),
        output,
        Signed(
            table.parameters,
            given.pulses[0].cid if statuses["cid"] == "pass" else None,
            _awaits_more(given, chains.trust),
            seeds.lateness_of_abort(chains) is not None,
        ),
    )


def audit(
    files: RoundFiles | Path,
    *,
    trust_chain: str = PINNED_CHAIN,
    trust: Trust | None = None,
    require: Collection[str] = (),
    skip: Collection[str] = (),
    progress: Progress | None = None,
) -> Audit:
    """Run every check that the files allow, but for those in `skip`. One in `require` fails if it cannot be run.

    1. The parameter document is the signed one.
    2. The pulses are intact, linked and signed, the seed was drawn by the rule, and the laboratory signs the same data.
    3. The signed PEF is valid, and the threshold meets the beacon's formula.
    4. The data are the signed ones, and their score exceeds the threshold.
    5. The extractor gives the signed bits, and the score is enough for it.

    >>> result = audit("examples/beacon-parameters.json")
    >>> result.verdict, result.complete
    ('proved', False)
    """
    require_known(require, skip)
    given = _read(files if isinstance(files, RoundFiles) else RoundFiles(files))
    chains = seeds.Chains(given.pulses, given.library, trust or Trust())
    signatures, warnings = _signatures(given, chains, trust_chain)
    with reporting(progress):
        table = _table(given.request)
    data = _data(given, table, skip, progress)
    extraction, output = _extraction(given, table, data, skip, progress)
    if given.files.discard_data and given.files.data:
        with suppress(OSError):
            os.unlink(given.files.data)
    found = {"params-hash": given.document_finding} | signatures | table.findings | data.findings | extraction
    result = _result(given, table, data, tuple(_listed(name, found, require, skip) for name in NAMES), output, chains)
    return result if "bell-chain" in skip else replace(result, warnings=result.warnings + warnings)
