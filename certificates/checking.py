"""The library's door to the stand-alone checker."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, astuple, dataclass, replace
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from certificates import checker
from certificates.checker import Outcome
from certificates.files.streams import Path, Progress, blocks, joined, name_of
from exact.errors import InputError, located
from exact.models.settings import listed, to_bias
from exact.models.shape import CHSH, ShapeLike, to_shape
from exact.numbers.parsing import Numeric, non_negative

if TYPE_CHECKING:
    from certificates.readers.data import DataFormat
    from exact.models.model import Inputs, Model

Certificate: TypeAlias = Mapping[str, Any] | bytes | Path
"""A document from `issue`, the bytes of a certificate, or its path."""


@dataclass(frozen=True)
class Policy:
    """What an auditor requires. A true certificate that does not imply all of it is rejected.

    `model` is a built-in name, the `sha256:` name of an author's model, or a Model. It is required under `bias` or
    `inputs`, or else under the Model's own settings, or else under uniform ones. A proof for a larger model or bias
    meets the requirement. `min_bits` reads the target of an entropy certificate, and never a score.
    """

    model: str | Model | None = None
    _: KW_ONLY
    bias: Numeric | None = None
    inputs: Inputs = None
    shape: ShapeLike = CHSH
    min_bits: Numeric | None = None
    max_epsilon: Numeric | None = None
    max_kappa: Numeric | None = None

    def __post_init__(self) -> None:
        _exact(self)


def _exact(policy: Policy) -> checker.Policy:
    def number(name: str) -> Fraction | None:
        with located(name):
            return None if getattr(policy, name) is None else non_negative(getattr(policy, name))

    name, shape, bias, inputs = policy.model, to_shape(policy.shape), policy.bias, policy.inputs
    if bias is not None and inputs is not None:
        raise InputError("bias and inputs exclude each other; give one of them")
    if name is not None and not isinstance(name, str):
        from certificates.records.values import encode_definition

        definition, shape = encode_definition(name), name.shape
        if bias is None and inputs is None:
            bias, inputs = name.bias, name.settings if name.bias is None else None
        name = checker.fingerprint(definition, astuple(shape))
    if name is not None and not checker.MODEL_NAME.fullmatch(name):
        raise InputError("the required model must be local, ns, tsirelson, tsirelson-one:K, sha256:HEX or a model file")
    return checker.Policy(
        name,
        checker.Shape(*astuple(shape)),
        None if bias is None else to_bias(bias),
        number("min_bits"),
        number("max_epsilon"),
        number("max_kappa"),
        None if inputs is None else listed(inputs, shape),
    )


def certificate_bytes(certificate: Certificate) -> bytes:
    if isinstance(certificate, bytes):
        return certificate
    if isinstance(certificate, str | PathLike):
        with located(label(certificate)):
            return joined(blocks(certificate), checker.MAX_BYTES)
    try:
        return json.dumps(dict(certificate) if isinstance(certificate, Mapping) else certificate).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the certificate is not a JSON document ({error})") from None


def label(certificate: Certificate) -> str:
    return name_of(certificate) if isinstance(certificate, str | PathLike) else "certificate"


def check(
    certificate: Certificate,
    policy: Policy | None = None,
    *,
    data: Sequence[Path] = (),
    data_format: DataFormat | None = None,
    time_limit: int | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Run the stand-alone checker. With `data`, also recount those files against an entropy certificate.

    >>> from certificates import issue
    >>> from exact import Model, Pef, verify
    >>> certificate = issue(verify(Pef([[1] * 4] * 4, beta=1), Model.tsirelson()))
    >>> check(certificate).verdict, check(certificate, Policy(model="ns")).verdict
    ('proved', 'rejected')
    """
    raw, required = certificate_bytes(certificate), _exact(policy or Policy())
    try:
        outcome = checker.check(raw, required, time_limit)
    except ValueError as error:
        raise InputError(f"{label(certificate)}: {error}") from None
    if not data or outcome.kind is None:
        return outcome
    if outcome.kind != "entropy":
        raise InputError(
            f"{label(certificate)}: --data recounts an entropy certificate, and this is of kind {outcome.kind}"
        )
    from certificates.recount import recount

    if reason := recount(json.loads(raw)["claim"], data, data_format, progress):
        return Outcome("rejected", reason=f"data: {reason}")
    return replace(outcome, claim=f"{outcome.claim} The data files give these counts.", not_checked=())
