"""The parts of a certificate's claim, for those who use it without checking it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from certificates.records.definitions import from_definition
from exact.errors import InputError, quoted
from exact.models.behaviours import CUSTOM, Behaviours
from exact.models.bell import QUANTUM
from exact.models.model import Model, model_of
from exact.models.shape import CHSH, to_shape
from exact.models.tables import Table, flat, to_table
from exact.models.vertices import VertexList
from exact.numbers.parsing import to_fraction
from exact.numbers.quadratic import Number, QSqrt2, simplest
from exact.proofs.pef import Pef

if TYPE_CHECKING:
    from exact.search.design import Calibration

FORMAT, QUANTUM_FORMAT, RECEIPT_FORMAT = "pefcert/1", "pefcert/2", "pefcert/3"
FOURTH_FORMAT = "pefcert/4"
"""Of reviews, logs and keys."""


def claim_of(certificate: dict[str, Any]) -> dict[str, Any]:
    if certificate["format"] not in (FORMAT, QUANTUM_FORMAT, RECEIPT_FORMAT, FOURTH_FORMAT):
        known = f"{FORMAT} to {FOURTH_FORMAT}"
        raise InputError(f"the format {quoted(certificate['format'])} is unknown; this release reads {known}")
    if not isinstance(certificate.get("claim"), dict):
        raise InputError("the certificate has no claim")
    return dict(certificate["claim"])


def segments_of(claim: dict[str, Any]) -> list[dict[str, Any]]:
    """The claim once for each of its tables, with the fields that the segments share."""
    segments = claim.get("segments", claim.get("tables", [{}]))
    if not (isinstance(segments, list) and segments and all(isinstance(segment, dict) for segment in segments)):
        raise InputError("the segments of the claim must be a list of objects")
    return [claim | segment for segment in segments]


def pef_fields_of(claim: dict[str, Any]) -> dict[str, Any]:
    """The fields of a PEF file, with `plan` and `calibration`, which marks them as coming from a certificate."""
    keys = ("pef", "beta", "model", "bias", "inputs", "shape", "key")
    first, *others = ({key: segment[key] for key in keys if key in segment} for segment in segments_of(claim))
    if any(other != first for other in others):
        raise InputError("the certificate holds several PEFs; copy the one that you want into a PEF file")
    plan = claim.get("output_plan") or claim.get("plan")
    return first | {"calibration": claim.get("calibration", []), "plan": plan}


def encode_marks(marks: Sequence[bytes]) -> list[str]:
    """Marks as hex text. Two marks take the room of one hash, so that a design which holds them keeps its format."""
    return [(marks[i] + marks[min(i + 1, len(marks) - 1)]).hex() for i in range(0, len(marks), 2)]


def encode_calibration(sources: Sequence["Calibration"]) -> list[dict[str, Any]]:
    """The counts and hashes of a design's files, and then the marks as entries without trials."""
    from exact.search.design import marks_of

    entries = [
        {"counts": list(map(list, own.counts))} | ({"sha256": own.sha256} if own.sha256 else {}) for own in sources
    ]
    none = [[0] * len(row) for row in sources[0].counts]
    marks = encode_marks([mark for source in sources for mark in marks_of(source)])
    return [*entries, *({"counts": none, "sha256": text} for text in marks)]


def decode_marks(hashes: Iterable[str]) -> tuple[bytes, ...]:
    texts = (text for text in hashes if re.fullmatch("[0-9a-f]{64}", text))
    return tuple(bytes.fromhex(half) for text in texts for half in (text[:32], text[32:]))


def table_of(segment: dict[str, Any]) -> tuple[Pef, Model]:
    """The PEF and the model of an accepted claim, or of one of its segments. No vertex is enumerated."""
    definition, shape = segment["model"], to_shape(segment.get("shape", CHSH))
    model = from_definition(definition, shape) if isinstance(definition, dict) else Model.named(definition, shape=shape)
    return Pef(segment["pef"], segment["beta"]), model.with_settings(
        bias=segment.get("bias"), inputs=segment.get("inputs")
    )


@dataclass(frozen=True)
class ConfirmedTable:
    """A table of an accepted certificate, with its proof, and its counts if it scored any trials."""

    pef: Pef
    model: Model
    counts: Table[int] | None
    proof: dict[str, Any]
    settings: Table[Fraction]
    """As the proof numbers them. The model's own list has no repeats."""


def _confirmed_vertices(proof: dict[str, Any]) -> VertexList:
    """The checker has shown this list to be the model's, so neither cddlib nor the cache is needed."""

    def number(base: Any) -> Number:
        if isinstance(base, str):
            return Fraction(base)
        return simplest(QSqrt2(Fraction(base["rational"]), Fraction(base["sqrt2"])))

    bases = tuple(number(item["base"]) for item in proof["powers"])
    return VertexList(bases, flat(proof["vertices"]), len(proof["vertices"][0]))


def confirmed_tables(document: dict[str, Any]) -> list[ConfirmedTable]:
    """Each table of a certificate that the checker has accepted. The vertices are in the order of its proof."""
    proofs = document["proof"].get("validity", document["proof"])
    tables = []
    for segment, proof in zip(
        segments_of(document["claim"]), proofs if isinstance(proofs, list) else [proofs], strict=True
    ):
        shape = to_shape(segment.get("shape", CHSH))
        name = CUSTOM if isinstance(segment["model"], dict) else segment["model"]
        behaviours = Behaviours(shape, name, listed=None if name == QUANTUM else _confirmed_vertices(proof))
        model = model_of(behaviours, segment.get("bias"), segment.get("inputs"))
        counts = tuple(map(tuple, segment["counts"])) if "counts" in segment else None
        inputs = segment.get("inputs", [None])
        settings = to_table(inputs, to_fraction) if isinstance(inputs[0], list) else model.settings
        tables.append(ConfirmedTable(Pef(segment["pef"], segment["beta"]), model, counts, proof, settings))
    return tables
