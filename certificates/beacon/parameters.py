"""A round's parameters, and the beacon's formulas for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Any

from exact.errors import InputError, located
from exact.extractors.trevisan import Trevisan
from exact.models.model import Model
from exact.models.tables import fitted, to_table
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import nearest_double, non_negative, probability, to_count, to_fraction
from exact.numbers.rounding import brief, figure
from exact.proofs.entropy import to_trials
from exact.proofs.goals import Goal, SideInformation
from exact.proofs.pef import Pef

_QUANTUM_DIVISOR = Fraction(1 + 4e-8)
"""The double by which the beacon divides its table, if isQuantum is true."""


@dataclass(frozen=True)
class Parameters:
    """The signed values, which are doubles, and the PEF once more as it is written.

    With `isQuantum` the tables are those that the beacon then scores with, under the quantum model.
    """

    signed: tuple[Pef, Model]
    written: tuple[Pef, Model]
    epsilon: Fraction
    extractor_error: Fraction
    bits_out: int
    threshold: Fraction
    stop: int
    quantum: bool

    @property
    def side_information(self) -> SideInformation:
        return "quantum" if self.quantum else "classical"

    def errors(self) -> LogSum:
        """What the beacon's score adds to log2 T. It has no κ."""
        return Goal(self.epsilon, Fraction(1), None, self.side_information).errors(Fraction(0))

    @property
    def output_error(self) -> Fraction:
        """What the extractor's errors for all bits may sum to: δ, or against quantum side information δ²/2."""
        return self.extractor_error**2 / 2 if self.quantum else self.extractor_error

    def extractor(self) -> Trevisan:
        return Trevisan(2 * self.stop, self.bits_out, self.output_error / self.bits_out)


def _pef(document: dict[str, Any], read: Callable[[Any], Any]) -> tuple[Pef, Model]:
    model = Model.tsirelson(bias=read(document["epsilonBias"]))
    with located("pefs"):
        table = fitted(to_table(document["pefs"], lambda entry: non_negative(read(entry)), "curby"), model.shape)
    pef = Pef(table, read(document["beta"]))
    if not document.get("isQuantum"):
        return pef, model
    if pef.beta > 1:
        raise InputError("isQuantum is true, and the power of a QEF must be at most 1")
    return pef.scaled(1 / _QUANTUM_DIVISOR), Model.quantum(bias=model.bias)


def read_parameters(document: Any) -> Parameters:
    keys = (
        "pefs",
        "beta",
        "epsilonBias",
        "errorSmoothness",
        "errorExtractor",
        "nBitsOut",
        "nBitsThreshold",
        "stoppingCriteria",
    )
    for key in keys:
        if not isinstance(document, dict) or document.get(key) is None:
            raise InputError(f"the parameter {key} is missing")
    if not isinstance(document.get("isQuantum", False), bool):
        raise InputError("isQuantum must be true or false")
    with located("nBitsThreshold"):
        threshold = non_negative(nearest_double(document["nBitsThreshold"]))
    with located("errorExtractor"):
        extractor_error = non_negative(nearest_double(document["errorExtractor"]))
        if not extractor_error:
            raise InputError("must be above 0")
    return Parameters(
        _pef(document, nearest_double),
        _pef(document, lambda value: value),
        probability(nearest_double(document["errorSmoothness"]), "errorSmoothness"),
        extractor_error,
        to_trials(document["nBitsOut"], "nBitsOut"),
        threshold,
        to_trials(document["stoppingCriteria"], "stoppingCriteria"),
        document.get("isQuantum", False),
    )


def extractor_need(parameters: Parameters) -> LogSum:
    """k + 4·log2 k + 6 − 4·log2 δ."""
    return LogSum.of([(4, parameters.bits_out), (-4, parameters.output_error)]) + parameters.bits_out + 6


def trials_note(parameters: Parameters, document: dict[str, Any]) -> str:
    stated, beta = to_count(document.get("nTrialsNeeded")), parameters.signed[0].beta
    gain = to_fraction(nearest_double(document.get("gain")))
    if gain <= 0:
        raise InputError("the gain is not positive")
    for_output, for_threshold = (
        math.ceil(((parameters.errors() * (-1 / beta) + bits) * (1 / gain)).enclosure().upper)
        for bits in (Fraction(parameters.bits_out), parameters.threshold)
    )
    return (
        f"published {stated}; at the published gain, nBitsOut needs {for_output} trials and the threshold "
        f"{for_threshold}. It does not affect the entropy bound"
    )


def _seed_bits(input_bits: int, parameters: Parameters) -> int:
    """The beacon's formula, in floating point as it computes it. It feeds a note, and no verdict."""
    k, error = parameters.bits_out, parameters.extractor_error
    floor = int(2 * (math.log2(4 * input_bits * k * k * error.denominator**2) - 2 * math.log2(error.numerator)))
    w = next(n for n in count(floor + 1) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    blocks = 1 + math.log2(max(k - math.e, 1) / (w - math.e)) / math.log2(math.e / (math.e - 1))
    return math.ceil(w * w * max(2, blocks) / 8) * 8


def seed_note(parameters: Parameters, document: dict[str, Any]) -> str:
    stated, planned = (
        to_count(document.get("seedLength")),
        2 * to_trials(document.get("nTrialsNeeded"), "nTrialsNeeded"),
    )
    extractor = parameters.extractor()
    enough = "more than enough" if stated >= extractor.seed_bits() else "too few"
    return (
        f"published {stated}; the beacon's formula gives {_seed_bits(planned, parameters)} for 2*nTrialsNeeded "
        f"input bits. The published length is {enough} for the basic design, "
        f"which demands {extractor.seed_bits()} seed bits and is "
        f"used from an entropy of {extractor.least_basic_entropy()}. {need_words(parameters)}"
    )


def need_words(parameters: Parameters) -> str:
    need = figure(parameters.extractor().basic_need().enclosure().upper, 5, up=True)
    return (
        f"With its exact overlap, the basic design needs a score of {need} bits, "
        f"where the signed threshold is {brief(parameters.threshold)}"
    )
