"""Uniform bits from trials that arrive in chunks."""

import io
from typing import BinaryIO

from numpy.typing import ArrayLike

from exact.errors import InputError
from exact.generation.blocks import Block, to_terms
from exact.generation.series import Series
from exact.models.model import Model
from exact.models.trials import to_cell_numbers
from exact.numbers.parsing import Numeric
from exact.proofs.pef import Pef
from exact.proofs.validity import verify


class Generator:
    """Takes trials in the order in which they happened, and gives blocks of bits. Feed it from one thread.

    Without `bits`, all the trials are one block, which `finish` gives. With it, a block ends as soon as it may give
    that many, and `repeat` starts the next. `seed` is raw bytes or a binary file, of which each block that gives bits
    takes the next unused bytes. Never give the same trials or seed bytes to two generators.

    >>> import os
    >>> from exact import design, family, simulate
    >>> source = family("werner:chsh=2.7")
    >>> best = design(source, Model.tsirelson(), output_bits=512)
    >>> generator = Generator(best.pef, best.model, os.urandom(10_000), bits=512, repeat=True)
    >>> [len(block.output) for chunk in simulate(source, 11_000, seed=1) for block in generator.add(chunk)]
    [64, 64]
    """

    def __init__(
        self,
        pef: Pef,
        model: Model,
        seed: bytes | BinaryIO,
        *,
        error: Numeric = "2^-64",
        bits: int | None = None,
        repeat: bool = False,
        max_trials: int | None = None,
        adaptive: bool = False,
        record_hash: bool = True,
        despite_doubts: bool = False,
    ) -> None:
        terms = to_terms(error, bits, max_trials, repeat, adaptive, record_hash, despite_doubts)
        self._seed = io.BytesIO(seed) if isinstance(seed, bytes | bytearray | memoryview) else seed
        if isinstance(self._seed, io.TextIOBase) or not hasattr(self._seed, "read"):
            raise InputError("the seed must be bytes, or a file that is open for reading bytes")
        self._series = Series(verify(pef, model), terms, self._read_seed)
        self._shape, self._rows = model.shape, 0

    def _read_seed(self, size: int) -> bytes:
        seed = b""
        while len(seed) < size and (more := self._seed.read(size - len(seed))):
            seed += more
        return seed

    @property
    def stopped(self) -> bool:
        """Whether the run has ended, so that further trials are ignored. The last block says why."""
        return self._series.stopped

    @property
    def fullness(self) -> float:
        """Roughly how full the current block is, from 0 to 1."""
        return self._series.fullness()

    def add(self, trials: ArrayLike) -> list[Block]:
        """Take rows of settings and then outcomes, counted from 0, and return the blocks that end in them.

        A chunk with a bad row is refused whole. The blocks do not depend on how the trials are cut into chunks.
        """
        cells = to_cell_numbers(trials, self._shape, self._rows + 1)
        self._rows += len(cells)
        return list(self._series.add_cells(cells))

    def finish(self) -> Block | None:
        """End the run, and return the block that was being filled, if there is one."""
        return self._series.finish()
