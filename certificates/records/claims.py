"""The parts of a certificate's claim, for those who use it without checking it."""

from typing import Any

from certificates.polytopes.definitions import from_definition
from exact.errors import InputError, quoted
from exact.models.model import Model
from exact.models.shape import CHSH, to_shape
from exact.proofs.pef import Pef

FORMAT = "pefcert/1"


def claim_of(certificate: dict[str, Any]) -> dict[str, Any]:
    if certificate["format"] != FORMAT:
        raise InputError(f"the format {quoted(certificate['format'])} is unknown; this release reads {FORMAT}")
    if not isinstance(certificate.get("claim"), dict):
        raise InputError("the certificate has no claim")
    return dict(certificate["claim"])


def segments_of(claim: dict[str, Any]) -> list[dict[str, Any]]:
    """The claim once for each of its tables, with the fields that the segments share."""
    segments = claim.get("segments", [{}])
    if not (isinstance(segments, list) and segments and all(isinstance(segment, dict) for segment in segments)):
        raise InputError("the segments of the claim must be a list of objects")
    return [claim | segment for segment in segments]


def pef_fields_of(claim: dict[str, Any]) -> dict[str, Any]:
    """The fields of a PEF file, and `calibration`, which marks them as coming from a certificate."""
    keys = ("pef", "beta", "model", "bias", "inputs", "shape")
    first, *others = ({key: segment[key] for key in keys if key in segment} for segment in segments_of(claim))
    if any(other != first for other in others):
        raise InputError("the certificate holds several PEFs; copy the one that you want into a PEF file")
    return first | {"calibration": claim.get("calibration", [])}


def table_of(segment: dict[str, Any]) -> tuple[Pef, Model]:
    """The PEF and the model of an accepted claim, or of one of its segments. No vertex is enumerated."""
    definition, shape = segment["model"], to_shape(segment.get("shape", CHSH))
    model = from_definition(definition, shape) if isinstance(definition, dict) else Model.named(definition, shape=shape)
    return Pef(segment["pef"], segment["beta"]), model.with_settings(
        bias=segment.get("bias"), inputs=segment.get("inputs")
    )
