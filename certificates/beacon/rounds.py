"""The files of a round, and what is read from them before any check."""

import hashlib
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from certificates import limits
from certificates.beacon.parameters import Parameters, read_parameters
from certificates.beacon.pulses import Record, pulses_of
from certificates.files.documents import parse_json, read_json
from certificates.files.streams import Path, Progress, blocks, joined, name_of, peek, tapped, unpacked
from certificates.files.text import whole_text
from certificates.readers.curby_data import Outcomes, Tally, beacon_tally
from certificates.readers.curby_documents import beacon_parameters
from exact.errors import InputError, located
from exact.plausibility.order import Order


@dataclass(frozen=True)
class RoundFiles:
    """The files of a round, as the beacon serves them. `round` may be a bare parameter document.

    If `number` is given, the pulses must be of that round. `pulses` are files or folders with the pulses and records
    of the other chains. With `discard_data`, the audit deletes the data file once it has read it.
    """

    round: Path
    data: Path | None = None
    params: Path | None = None
    chain: Path | None = None
    number: int | None = None
    pulses: Sequence[Path] = ()
    discard_data: bool = False


@dataclass(frozen=True)
class Scan:
    """The hash of the whole data file, and its counts or the fault that stopped them."""

    digest: str | None = None
    tally: Tally | None = None
    fault: InputError | None = None


def scan(path: Path, parameters: Parameters | None, outcomes: Outcomes | None, progress: Progress | None) -> Scan:
    """One pass over the data, while a second thread hashes."""
    digest, tally, fault = hashlib.sha3_512(), None, None
    pending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as hasher, located(name_of(path)):

        def feed(block: bytes) -> None:
            pending.append(hasher.submit(digest.update, block))
            if len(pending) > 4:
                pending.popleft().result()

        # Opening the file here keeps a missing file apart from a fault in the data.
        stream = peek(tapped(unpacked(blocks(path, progress)), feed), 1)[1]
        try:
            if parameters:
                tally = beacon_tally(stream, parameters.stop, Order(parameters.signed[1]), outcomes)
        except InputError as error:
            fault = error
        deque(stream, maxlen=0)
    return Scan(digest.hexdigest(), tally, fault)


def read_round(path: Path) -> tuple[list[Record], Any]:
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
        pulses = read_round(path)[0]
        number = pulses[0].content("payload", "round") if pulses else None
        if type(number) is not int:
            raise InputError("the file has no round number to put in place of {round}")
    return number


def read_params(path: Path | None, signed_hash: Any) -> tuple[str | None, Any]:
    """The hash of the parameter document, and the document unless another one is signed."""
    if path is None:
        return None, None
    with located(name_of(path)):
        raw = joined(unpacked(blocks(path)), limits.ROUND_BYTES)
        digest = hashlib.sha3_512(raw).hexdigest()
        return digest, parse_json(whole_text([raw], limits.ROUND_BYTES)) if signed_hash in (None, digest) else None
