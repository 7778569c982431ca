"""What an auditor requires of a certificate, in the forms that users have, and as the checker takes it."""

from __future__ import annotations

from dataclasses import KW_ONLY, astuple, dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from certificates import checker
from exact.errors import InputError, argument, located
from exact.keys.table import KeyTable
from exact.models.settings import from_a_weak_source, listed, to_bias
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape
from exact.numbers.parsing import Numeric, non_negative
from exact.proofs.pef import Pef

if TYPE_CHECKING:
    from certificates.readers.pefs import PefFile
    from exact.models.model import Inputs, Model
    from exact.proofs.goals import SideInformation

_UNSTATED_SHAPE = Shape()
"""Equal to 2,2,2, and told from a shape that was given by its identity."""


@dataclass(frozen=True)
class Policy:
    """What an auditor requires. A true certificate that does not imply all of it is rejected.

    `model` is a built-in name, the `sha256:` name of an author's model, or a Model. It is required under `bias` or
    `inputs`, or else under the Model's own settings, or else under uniform ones. A proof for a larger model or bias
    meets the requirement. A `shape` that is given is required, with or without a model. `min_bits` reads the target
    of an entropy certificate, and never a score. `pef` requires that very table and power in every segment.
    `side_information` defaults to "quantum" if that is the model. A claim against it meets "classical" too.
    Of a receipt, `min_bits` reads all its bits, `max_error` the error of each block, `max_total_error` the sum of
    those errors, and `source_bias` the seed too. With `no_doubts`, any doubt about the data rejects. With
    `no_seed_reuse`, so does a log whose blocks share one seed.
    """

    model: str | Model | None = None
    _: KW_ONLY
    bias: Numeric | None = None
    inputs: Inputs = None
    shape: ShapeLike = _UNSTATED_SHAPE
    min_bits: Numeric | None = None
    max_epsilon: Numeric | None = None
    max_kappa: Numeric | None = None
    pef: Pef | PefFile | KeyTable | None = None
    side_information: SideInformation | None = None
    no_doubts: bool = False
    max_error: Numeric | None = None
    source_bias: Numeric | None = None
    max_total_error: Numeric | None = None
    no_seed_reuse: bool = False
    _exact: checker.Policy = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_exact", _converted(self))


def requirements_of(policy: Policy | None) -> checker.Policy:
    return checker.Policy() if policy is None else policy._exact


def design_of(policy: Policy | None) -> PefFile | None:
    """The file of the required table, which may know the data that it was designed on."""
    return None if policy is None or policy.pef is None or isinstance(policy.pef, Pef | KeyTable) else policy.pef


def _name_and_shape(policy: Policy) -> tuple[str | None, Shape | None]:
    model, shape = policy.model, None if policy.shape is _UNSTATED_SHAPE else to_shape(policy.shape)
    if model is None or isinstance(model, str):
        if model is not None and not checker.MODEL_NAME.fullmatch(model):
            raise InputError(
                "the required model must be local, ns, tsirelson, tsirelson-one:K, quantum, sha256:HEX or a model file"
            )
        if model is not None and model.startswith("tsirelson") and shape not in (None, CHSH):
            raise InputError(f"the required model {model} exists for shape {CHSH} only")
        if model == "quantum" and shape not in (None, CHSH, Shape(3)):
            raise InputError(f"the required model quantum exists for the shapes {CHSH} and {Shape(3)} only")
        return model, shape
    from certificates.records.values import encode_definition

    definition = encode_definition(model)
    if shape not in (None, model.shape):
        raise InputError(f"the required model has shape {model.shape}, and {shape} was asked for")
    return checker.fingerprint(definition, astuple(model.shape)), model.shape


def _settings(policy: Policy, shape: Shape | None) -> tuple[Fraction | None, tuple[tuple[Fraction, ...], ...] | None]:
    if sum(value is not None for value in (policy.bias, policy.inputs, policy.source_bias)) > 1:
        raise InputError("bias, source bias and inputs exclude each other; give one of them")
    if policy.source_bias is not None:
        return None, from_a_weak_source(policy.source_bias, shape or CHSH)
    if policy.bias is not None:
        return to_bias(policy.bias), None
    if policy.inputs is not None:
        return None, listed(policy.inputs, shape)
    if policy.model is None or isinstance(policy.model, str):
        return None, None
    return policy.model.bias, policy.model.settings if policy.model.bias is None else None


def _number(policy: Policy, name: str) -> Fraction | None:
    value = getattr(policy, name)
    with located(name):
        return None if value is None else non_negative(value)


def _converted(policy: Policy) -> checker.Policy:
    name, shape = _name_and_shape(policy)
    built_in = name is not None and not name.startswith("sha256:")
    bias, inputs = _settings(policy, shape or (CHSH if built_in else None))
    key = policy.pef if isinstance(policy.pef, KeyTable) else getattr(getattr(policy.pef, "_origin", None), "key", None)
    pef = Pef(key.table, key.beta) if key else getattr(policy.pef, "pef", policy.pef)
    if not (pef is None or isinstance(pef, Pef)):
        raise InputError("the required table must be a Pef, or a file from load_pef")
    if policy.side_information not in (None, "classical", "quantum"):
        raise InputError("the required side information must be classical or quantum")
    if policy.side_information == "quantum" and name not in (None, "quantum"):
        raise InputError(f"quantum side information goes with {argument('model', 'quantum')}, and with no polytope")
    return checker.Policy(
        model=name,
        shape=None if shape is None else astuple(shape),
        bias=bias,
        inputs=inputs,
        min_bits=_number(policy, "min_bits"),
        max_epsilon=_number(policy, "max_epsilon"),
        max_kappa=_number(policy, "max_kappa"),
        max_error=_number(policy, "max_error"),
        max_total_error=_number(policy, "max_total_error"),
        no_seed_reuse=bool(policy.no_seed_reuse),
        pef=None if pef is None else pef.table,
        beta=None if pef is None else pef.beta,
        side_information=policy.side_information,
        key=None if key is None else (key.key, *key.inputs),
    )
