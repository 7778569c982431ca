"""The single checks of an audit. Each says what it found, and none raises for a fault in the record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from certificates.beacon.parameters import Parameters, extractor_need
from certificates.beacon.pulses import Record, broken_link, multihash
from exact.errors import InputError, quoted
from exact.models.model import is_quantum
from exact.models.naming import model_name
from exact.numbers.rounding import brief, figure
from exact.proofs.validity import Verification, verify

Status = Literal["pass", "fail", "note", "not-checked"]
Finding = tuple[Status, str]
NAMES = (
    "cid",
    "links",
    "signature",
    "stage",
    "params-hash",
    "pef",
    "threshold",
    "data-hash",
    "entropy",
    "nTrialsNeeded",
    "seedLength",
    "seed",
    "seed-ordering",
    "bell-chain",
    "extractor",
)
NO_PULSES: Finding = ("not-checked", "a bare parameter document has no signed pulses")
NO_DOCUMENT: Finding = ("not-checked", "the parameter document was not given (--params), or is not the signed one")
NO_DATA: Finding = ("not-checked", "the trial data were not given (--data)")


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    detail: str


def cid(pulses: list[Record]) -> Finding:
    for number, pulse in enumerate(pulses, 1):
        if not pulse.is_intact():
            return "fail", f"the content of pulse {number} does not hash to its identifier"
    return "pass", f"each of {len(pulses)} pulses hashes to its identifier"


def links(pulses: list[Record], asked: int | None) -> Finding:
    if reason := broken_link(pulses):
        return "fail", reason
    if asked is not None and pulses[0].content("payload", "round") != asked:
        return "fail", f"round {asked} was asked for, and these pulses are of another"
    return "pass", "the pulses are consecutive stages of one round"


def signature(pulses: list[Record], key: Any, trusted: str) -> Finding:
    if any(pulse.content("chain", "/") != trusted for pulse in pulses):
        return "fail", "a pulse is not of the trusted chain, which --trust-chain names"
    if key is None:
        return "not-checked", "the chain record with the public key was not given (--chain)"
    for number, pulse in enumerate(pulses, 1):
        if not pulse.is_signed_by(key):
            return "fail", f"pulse {number} is not signed by the chain's key"
    return "pass", f"each pulse is signed by the key of the chain {trusted[:24]}..."


def stage(pulses: list[Record], lateness: str | None) -> Finding:
    """Check how far the round got. `lateness` says if an error came after the seed was due."""
    last = pulses[-1].content("payload", "stage")
    if last == "randomness":
        return "pass", "the round is finished"
    if last == "error":
        when, reason = f" {lateness}," if lateness else "", quoted(pulses[-1].content("payload", "reason"))
        return "note", f"the round ended in an error{when} and published no randomness: {reason}"
    return "note", "the round is unfinished and has published no randomness"


def _same(left: Any, right: Any) -> bool:
    """Whether two JSON values would be signed alike."""
    try:
        return multihash(left) == multihash(right)
    except InputError:
        return False


def params_hash(signed_hash: Any, signed: Any, digest: str | None, document: Any) -> Finding:
    if digest is None:
        return "not-checked", "the parameter document was not given (--params)"
    if signed_hash is not None and signed_hash != digest:
        return "fail", "the parameter document does not have the signed hash; it must be byte for byte as served"
    if not (isinstance(signed, dict) and isinstance(document, dict)):
        return "fail", "the request or the parameter document holds no parameters"
    for key in (*signed, "isQuantum"):
        if not _same(signed.get(key), document.get(key)):
            return "fail", f"{quoted(key)} differs between the parameter document and the signed request"
    if signed_hash is None:
        return "not-checked", "no pulse signs a hash of the document; its parameters equal the signed request's"
    return "pass", "the document has the signed hash, and its parameters equal the signed request's"


def _validity(result: Verification) -> str:
    if result.witness:
        return f"refuted, over 1 by {figure(result.max_constraint.lower - 1, 3)}"
    if not result:
        return "undecided"
    return (
        "proved a QEF" if is_quantum(result.model) else f"proved, margin {figure(1 - result.max_constraint.upper, 3)}"
    )


def pef(doubles: Verification, parameters: Parameters) -> Finding:
    results = {"as doubles": doubles, "as written": verify(*parameters.written)}
    words = "; ".join(f"{how}: {_validity(result)}" for how, result in results.items())
    divided = "isQuantum is true, so the table is divided by 1 + 4e-8; " * parameters.quantum
    return "pass" if all(results.values()) else "fail", f"{divided}for {model_name(parameters.written[1])}, {words}"


def threshold(parameters: Parameters) -> Finding:
    if parameters.extractor_error > 1:
        return "fail", "errorExtractor is above 1, so it promises nothing"
    need = extractor_need(parameters)
    enough = (need - parameters.threshold).sign() in (-1, 0)
    words = (
        f"{brief(parameters.threshold)} bits, "
        f"against the beacon's formula of {figure(need.enclosure().upper, up=True)} to extract {parameters.bits_out}"
    )
    return "pass" if enough else "fail", words


def _states_data(pulse: Record) -> bool:
    return pulse.content("payload", "dataHash") is not None


def signed_data_hash(pulses: list[Record]) -> Any:
    """The hash in the last pulse that has one. An error pulse without one leaves the precommit's standing."""
    return next((pulse.content("payload", "dataHash") for pulse in reversed(pulses) if _states_data(pulse)), None)


def data_hash(pulses: list[Record], digest: str | None) -> Finding:
    signing = [p for p in pulses if p.content("payload", "stage") in ("precommit", "randomness") or _states_data(p)]
    signed = [pulse.content("payload", "dataHash") for pulse in signing]
    if any(value != signed[0] for value in signed):
        return "fail", "the pulses sign different hashes of the data"
    if digest is None:
        return NO_DATA
    if not signed:
        return "not-checked", "no pulse signs a hash of the data"
    if signed[0] != digest:
        return "fail", "the data do not have the signed hash; they must be byte for byte as served"
    return "pass", "the data have the signed hash"


def note(
    write: Callable[[Parameters, dict[str, Any]], str], parameters: Parameters, document: dict[str, Any]
) -> Finding:
    try:
        return "note", write(parameters, document)
    except InputError as error:
        return "note", f"it cannot be recomputed from this document: {error}"
