"""A run of blocks: fill one, test it, hash it, and start the next."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from exact import limits
from exact.errors import InputError
from exact.extractors.polynomial import hashed
from exact.extractors.seeds import SeedTest
from exact.generation.blocks import Block, Contents, Ending, Record, Terms, record_of
from exact.generation.filling import Filling
from exact.generation.guard import Guard
from exact.models.naming import factor_name
from exact.models.settings import source_bias_of
from exact.models.shape import Shape, bits_of_a_trial
from exact.models.tables import Table, flat
from exact.models.trials import Cells
from exact.numbers.rounding import brief, figure
from exact.plausibility.doubts import in_doubt
from exact.plausibility.hints import order_hint
from exact.proofs.contradictions import is_deterministic
from exact.proofs.entropy import impossible_cell
from exact.proofs.goals import strongest_side_information
from exact.proofs.prices import Price, Rule
from exact.proofs.segments import Segment, total_counts
from exact.proofs.validity import Verification

_RECENT_BLOCKS = 8
_LONGEST_SPELL = 256


def require_usable(table: Verification) -> None:
    """Refuse a table that could never give bits. Whether it is valid is for its verdict to say."""
    if table.pef.beta > 1:
        raise InputError(
            f"the power {brief(table.pef.beta)} is above 1, where the theorem does not hold; "
            "design a table with --output-bits, or use certify and extract"
        )
    if is_deterministic(table.model):
        raise InputError("a deterministic model, such as local, has no randomness; use a model such as tsirelson")
    if max(flat(table.pef.table)) <= 1:
        raise InputError(
            "no entry of the table is above 1, so no trials can fill a block; design it from calibration data"
        )


def unproved(table: Verification) -> str:
    return f"the {factor_name(table.model)} is {table.verdict}, so it gives no bits; see `pefcert verify`"


def output_of(contents: Contents, shape: Shape, seed: bytes, price: Price, bits: int) -> bytes:
    return hashed(contents.outcomes.packed(), contents.trials * bits_of_a_trial(shape), seed, price.field, bits)


class Series:
    """What `Generator` and the generating from files share. `read_seed` gives the next bytes, or fewer at the end."""

    def __init__(self, table: Verification, terms: Terms, read_seed: Callable[[int], bytes]) -> None:
        require_usable(table)
        if not table:
            raise InputError(unproved(table))
        self._table, self._terms, self._read_seed = table, terms, read_seed
        self._rule = Rule.of(table.model, table.pef.beta, terms.error, terms.record_hash)
        self._recent: deque[Table[int]] = deque(maxlen=_RECENT_BLOCKS)
        self._spell: deque[Table[int]] = deque(maxlen=_LONGEST_SPELL)
        """The blocks that were given up since the last that gave bits. They are short, so more of them are kept."""
        self._filling: Filling | None = None
        self._first_trial = self._seed_offset = 0
        self.guard, self.seed_test = Guard(table.model), SeedTest(source_bias_of(table.model.settings))
        self.stopped = False

    def pass_over(self, table: Verification, counts: Table[int], seed_bytes: int) -> None:
        """Move past a block that has ended, in this run or in the one that it continues."""
        self.guard.remember(counts)
        self._recent.append(counts)
        self._spell.append(counts)
        if seed_bytes:
            self._spell.clear()
        self._table, self._filling = table, None
        self._first_trial += sum(flat(counts))
        self._seed_offset += seed_bytes
        self.stopped = not self._terms.repeat

    def _current(self) -> Filling:
        if self._filling is None:
            if self._terms.adaptive and self._recent:
                from exact.search.adaptive import improved

                self._table = improved(self._table, total_counts(self._spell or self._recent))
            self._filling = Filling(self._table.pef, self._rule, self._terms)
        return self._filling

    def fullness(self) -> float:
        return self._filling.fullness() if self._filling else 0.0

    def add_cells(self, cells: Cells) -> Iterator[Block]:
        """Take trials in order, and give each block as it ends."""
        while len(cells) and not self.stopped:
            filling = self._current()
            used = filling.add(cells)
            self.guard.order.add(cells[:used])
            cells = cells[used:]
            if filling.ending:
                yield self._ended(filling)

    def finish(self, fault: str | None = None) -> Block | None:
        """The trials have ended. `fault` is a contradiction that the caller has found in them."""
        if self.stopped or (self._filling is None and fault is None):
            return None
        block = self._ended(self._current(), fault)
        self.stopped = True
        return block

    def _wanted(self, filling: Filling) -> int:
        if self._terms.bits is None:
            return self._rule.most_bits(filling.score(), filling.contents.totals, limits.HASH_OUTPUT_BITS)
        return self._terms.bits if filling.ending == "full" else 0

    def _block(self, contents: Contents, ending: Ending, reason: str | None, warnings: tuple[str, ...]) -> Block:
        """A block without bits."""
        record = Record(ending, self._table, contents.sha256() if self._terms.record_hash else None, None)
        return Block(
            verdict="rejected",
            reason=reason,
            bits=0,
            first_trial=self._first_trial,
            counts=contents.counts,
            leak_bits=self._rule.leak(contents.totals),
            field_bits=None,
            seed_offset=self._seed_offset,
            seed_bits=0,
            error=self._terms.error,
            side_information=strongest_side_information(self._table.model),
            warnings=warnings,
            output=b"",
            _record=record,
        )

    def _short(self, filling: Filling, doubts: tuple[str, ...]) -> Block:
        contents, wanted = filling.contents, self._terms.bits or 8
        reason = filling.reason if self._terms.bits else "the trials give not one byte"
        if lacking := filling.shortfall(wanted):
            reason += f": for {wanted} bits, the score lacks {figure(lacking, up=True)}"
        hint = order_hint(self._table.pef.table, contents.counts, self._rule.shape)
        return self._block(contents, filling.ending or "unfinished", reason, (*doubts, *filter(None, [hint])))

    def _hashed(self, contents: Contents, bits: int, doubts: tuple[str, ...]) -> Block:
        price = self._rule.price(contents.totals, bits)
        size = -(-price.seed_bits // 8)
        seed = self._read_seed(size)
        if len(seed) < size:
            reason = f"the seed has run out: this block needs {size} bytes from byte {self._seed_offset} on"
            return self._block(contents, "short-seed", f"{reason}, and {len(seed)} are there", doubts)
        if fault := self.seed_test.fault(seed):
            return self._block(contents, "bad-seed", fault, doubts)
        plain = self._block(contents, "full", None, doubts)
        return replace(
            plain,
            verdict="proved",
            bits=bits,
            field_bits=price.field,
            seed_bits=price.seed_bits,
            output=output_of(contents, self._rule.shape, seed, price, bits),
            _record=replace(record_of(plain), seed_sha256=hashlib.sha256(seed).hexdigest()),
        )

    def _judged(self, filling: Filling, fault: str | None) -> Block:
        contents, bits = filling.contents, self._wanted(filling)
        if fault := fault or impossible_cell(self._table.model, contents.cells):
            return self._block(contents, "contradicted", fault, ())
        segment = Segment(self._table, contents.counts)
        doubts, fault = self.guard.judge(segment, contents, bits, self._terms.bits is None)
        if fault:
            return self._block(contents, "contradicted", fault, doubts)
        if doubts and not self._terms.despite_doubts:
            return self._block(contents, "doubted", in_doubt(doubts), doubts)
        return self._hashed(contents, bits, doubts) if bits else self._short(filling, doubts)

    def _ended(self, filling: Filling, fault: str | None = None) -> Block:
        block = self._judged(filling, fault)
        if record_of(block).ending in ("full", "given-up"):
            self.guard.order.pin()
            self.pass_over(self._table, block.counts, -(-block.seed_bits // 8))
        else:
            self.stopped = True
        return block
