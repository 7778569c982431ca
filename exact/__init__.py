"""The mathematics of pefcert: exact numbers, models, provers, and the searches that feed them.

>>> from exact import Model, Pef, verify
>>> result = verify(Pef([[1, 1, 1, 1]] * 4, beta="0.01"), Model.tsirelson(bias="0.001"))
>>> result.verdict, result.max_constraint.upper
('proved', Fraction(1, 1))

The names in `__all__` are public and stay supported. The submodules are private.
"""

from typing import TYPE_CHECKING

from exact.errors import InputError, LimitError, MissingExtraError, PefcertError
from exact.lazy import lazy_names

if TYPE_CHECKING:
    from exact.generation.blocks import Block
    from exact.generation.generator import Generator
    from exact.keys.design import design_key
    from exact.keys.rule import key_length
    from exact.keys.table import KeyTable
    from exact.models.model import Model
    from exact.models.shape import Shape
    from exact.numbers.enclosure import Enclosure
    from exact.numbers.quadratic import QSqrt2
    from exact.proofs.accumulator import Accumulator
    from exact.proofs.entropy import Certification, certify, certify_segments
    from exact.proofs.optimality import rationalise
    from exact.proofs.pef import Pef
    from exact.proofs.validity import Verification, Witness, repair, verify
    from exact.search.adaptive import AdaptiveAccumulator
    from exact.search.design import Comparison, Design, compare, design
    from exact.search.families import family
    from exact.search.rates import Rates, rates
    from exact.search.sampling import simulate
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "generation.blocks": "Block",
            "generation.generator": "Generator",
            "keys.design": "design_key",
            "keys.rule": "key_length",
            "keys.table": "KeyTable",
            "models.model": "Model",
            "models.shape": "Shape",
            "numbers.enclosure": "Enclosure",
            "numbers.quadratic": "QSqrt2",
            "proofs.accumulator": "Accumulator",
            "proofs.entropy": "Certification certify certify_segments",
            "proofs.optimality": "rationalise",
            "proofs.pef": "Pef",
            "proofs.validity": "Verification Witness repair verify",
            "search.adaptive": "AdaptiveAccumulator",
            "search.design": "Comparison Design compare design",
            "search.families": "family",
            "search.rates": "Rates rates",
            "search.sampling": "simulate",
        },
    )

__all__ = [
    "Accumulator",
    "AdaptiveAccumulator",
    "Block",
    "Certification",
    "Comparison",
    "Design",
    "Enclosure",
    "Generator",
    "InputError",
    "KeyTable",
    "LimitError",
    "MissingExtraError",
    "Model",
    "Pef",
    "PefcertError",
    "QSqrt2",
    "Rates",
    "Shape",
    "Verification",
    "Witness",
    "certify",
    "certify_segments",
    "compare",
    "design",
    "design_key",
    "family",
    "key_length",
    "rates",
    "rationalise",
    "repair",
    "simulate",
    "verify",
]
