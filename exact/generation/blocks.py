"""The values of a run: its terms, a block's trials, its result, and what a receipt says of it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import add
from typing import Literal, TypeAlias

import numpy as np

from exact import limits
from exact.errors import InputError, LimitError, argument
from exact.extractors.inputs import OutcomeBits
from exact.extractors.polynomial import hashed
from exact.models.model import Model
from exact.models.shape import Shape, bits_of_a_trial
from exact.models.tables import Table, in_rows
from exact.models.trials import Cells, tally
from exact.proofs.entropy import to_trials
from exact.proofs.goals import SideInformation
from exact.proofs.pef import Pef
from exact.proofs.prices import Price, Rule, to_error
from exact.proofs.validity import Decided

Ending: TypeAlias = Literal["full", "given-up", "doubted", "contradicted", "unfinished", "short-seed", "bad-seed"]
RECORDED: tuple[Ending, ...] = ("full", "given-up", "doubted", "contradicted")
"""A block with another ending has used nothing, and can be taken up again."""


@dataclass(frozen=True)
class Terms:
    """What is fixed before the first block, apart from the table."""

    error: Fraction
    bits: int | None
    max_trials: int | None
    repeat: bool
    adaptive: bool
    record_hash: bool
    despite_doubts: bool
    reuse_seed: bool = False

    def allows_another(self, started: int) -> bool:
        """Whether a block may follow so many. At a total error of 1, nothing would be left of the claim."""
        return not started or (self.repeat and (started + 1) * self.error < 1)


def to_terms(
    error: object,
    bits: object,
    max_trials: object,
    repeat: bool,
    adaptive: bool,
    record_hash: bool,
    despite_doubts: bool,
) -> Terms:
    wanted = None if bits is None else to_trials(bits, "bits")
    if wanted is not None and wanted > limits.HASH_OUTPUT_BITS:
        raise LimitError(f"bits: past the limit of 2^26 for one block; use {argument('repeat')} with smaller blocks")
    if repeat and (wanted is None or wanted % 8):
        raise InputError(f"{argument('repeat')} needs {argument('bits')}, with a multiple of 8")
    if adaptive and not repeat:
        raise InputError(f"{argument('adaptive')} redesigns the table between blocks, so it needs {argument('repeat')}")
    most = None if max_trials is None else to_trials(max_trials, "max_trials")
    return Terms(to_error(error), wanted, most, repeat, adaptive, record_hash, despite_doubts)


@dataclass(frozen=True)
class Entry:
    """What a receipt says of a block. Nothing may be added that depends on the outcomes, as only this is paid for."""

    ending: Ending
    pef: Pef
    counts: Table[int]
    sha256: str | None
    bits: int = 0
    seed_offset: int = 0
    seed_bytes: int = 0
    seed_sha256: str | None = None
    marks: tuple[bytes, ...] = field(default=(), compare=False)
    """Of its settings, which are free."""

    @property
    def trials(self) -> int:
        return sum(map(sum, self.counts))

    @property
    def output_bytes(self) -> int:
        return -(-self.bits // 8)


@dataclass(frozen=True)
class Receipt:
    model: Model
    terms: Terms
    entries: Sequence[Entry]
    restarts: Sequence[int] = ()
    """The entries of a log that may follow trials which a stop has abandoned."""

    def rule(self, entry: Entry) -> Rule:
        return Rule.of(self.model, entry.pef.beta, self.terms.error, self.terms.record_hash)

    def price(self, entry: Entry) -> Price:
        return self.rule(entry).price(list(map(sum, entry.counts)), entry.bits)


@dataclass(frozen=True)
class Block(Decided):
    """Consecutive trials that were scored with one table. If it is proved, `output` holds its `bits` bits.

    `first_trial` counts from 0. The block used `seed_bits` bits of the seed, from the byte `seed_offset` on.
    `leak_bits` pays for its receipt, and `field_bits` is the size of the first hash, if there was one.
    `total_error` is the sum of the errors of the blocks so far, this one included. `settings_bits` is what its
    settings hold, rounded up, and None under a bias.
    """

    reason: str | None
    bits: int
    first_trial: int
    counts: Table[int]
    leak_bits: int
    field_bits: int | None
    seed_offset: int
    seed_bits: int
    error: Fraction
    side_information: SideInformation
    warnings: tuple[str, ...]
    output: bytes = field(repr=False)
    total_error: Fraction
    settings_bits: int | None
    _entry: Entry = field(repr=False, compare=False)

    @property
    def trials(self) -> int:
        return self._entry.trials


def entry_of(block: Block) -> Entry:
    return block._entry


class Contents:
    """The trials of one block, as their counts, their hash and the outcomes that the extractor gets."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._digest = shape, hashlib.sha256()
        self.cells, self.trials = [0] * shape.cells, 0
        self._outcomes = OutcomeBits(shape)

    def add(self, cells: Cells, counts: list[int] | None = None) -> None:
        """`counts` are those of the cells, if they are at hand."""
        self.cells = list(map(add, self.cells, counts or tally(cells, self._shape)))
        self.trials += len(cells)
        self._digest.update(cells.astype(np.uint8 if self._shape.cells <= 256 else ">u2").data)
        self._outcomes.add(cells)

    @property
    def counts(self) -> Table[int]:
        return in_rows(self.cells, self._shape.outputs)

    @property
    def totals(self) -> list[int]:
        return list(map(sum, self.counts))

    def sha256(self) -> str:
        return self._digest.hexdigest()

    def output(self, seed: bytes, price: Price, bits: int) -> bytes:
        return hashed(self._outcomes.packed(), self.trials * bits_of_a_trial(self._shape), seed, price.field, bits)
