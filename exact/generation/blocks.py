"""The terms of a run, a block that is being filled, and the result of one."""

import hashlib
from dataclasses import dataclass, field
from fractions import Fraction
from operator import add
from typing import Literal, TypeAlias

import numpy as np

from exact import limits
from exact.errors import InputError, LimitError
from exact.extractors.inputs import OutcomeBits
from exact.models.shape import Shape
from exact.models.tables import Table, in_rows
from exact.models.trials import Cells, tally
from exact.proofs.entropy import to_trials
from exact.proofs.goals import SideInformation
from exact.proofs.prices import to_error
from exact.proofs.validity import Decided, Verification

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
        raise LimitError("bits: past the limit of 2^26 for one block; use --repeat with smaller blocks")
    if repeat and (wanted is None or wanted % 8):
        raise InputError("--repeat needs --bits, with a multiple of 8")
    if adaptive and not repeat:
        raise InputError("--adaptive redesigns the table between blocks, so it needs --repeat")
    most = None if max_trials is None else to_trials(max_trials, "max_trials")
    return Terms(to_error(error), wanted, most, repeat, adaptive, record_hash, despite_doubts)


@dataclass(frozen=True)
class Block(Decided):
    """Consecutive trials that were scored with one table. If it is proved, `output` holds its `bits` bits.

    `first_trial` counts from 0. The block used `seed_bits` bits of the seed, from the byte `seed_offset` on.
    `leak_bits` pays for its receipt, and `field_bits` is the size of the first hash, if there was one.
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
    _record: "Record" = field(repr=False, compare=False)

    @property
    def trials(self) -> int:
        return sum(map(sum, self.counts))


@dataclass(frozen=True)
class Record:
    """What a receipt needs of a block besides its public fields."""

    ending: Ending
    table: Verification
    trials_sha256: str | None
    seed_sha256: str | None


def record_of(block: Block) -> Record:
    return block._record


class Contents:
    """The trials of one block, as their counts, their hash and the outcomes that the extractor gets."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._digest = shape, hashlib.sha256()
        self.cells, self.trials = [0] * shape.cells, 0
        self.outcomes = OutcomeBits(shape)

    def add(self, cells: Cells, counts: list[int] | None = None) -> None:
        """`counts` are those of the cells, if they are at hand."""
        self.cells = list(map(add, self.cells, counts or tally(cells, self._shape)))
        self.trials += len(cells)
        self._digest.update(cells.astype(np.uint8 if self._shape.cells <= 256 else ">u2").data)
        self.outcomes.add(cells)

    @property
    def counts(self) -> Table[int]:
        return in_rows(self.cells, self._shape.outputs)

    @property
    def totals(self) -> list[int]:
        return list(map(sum, self.counts))

    def sha256(self) -> str:
        return self._digest.hexdigest()
