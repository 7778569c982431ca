"""A run of blocks: fill one, test it, hash it, and start the next."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from exact import limits
from exact.errors import InputError, argument
from exact.generation.block_end import Filling
from exact.generation.blocks import Block, Contents, Ending, Entry, Terms, entry_of
from exact.generation.seed_use import SeedUse
from exact.models.naming import factor_name
from exact.models.settings import settings_bits, source_bias_of
from exact.models.tables import Table, flat
from exact.models.trials import Cells
from exact.numbers.rounding import brief, figure
from exact.plausibility.findings import obstacle, words_of
from exact.plausibility.hints import order_hint
from exact.proofs.contradictions import is_deterministic
from exact.proofs.entropy import impossible_cell
from exact.proofs.goals import strongest_side_information
from exact.proofs.guard import Guard, GuardState
from exact.proofs.prices import Rule
from exact.proofs.segments import Segment, total_counts
from exact.proofs.validity import Verification

_RECENT_BLOCKS = 8
_MOST_GIVEN_UP = 256
_MARKS_A_BLOCK = 16


def require_usable(table: Verification) -> None:
    """Refuse a table that could never give bits. Whether it is valid is for its verdict to say."""
    if table.pef.beta > 1:
        raise InputError(
            f"the power {brief(table.pef.beta)} is above 1, where the theorem does not hold; "
            f"design a table with {argument('output_bits')}, or use certify and extract"
        )
    if is_deterministic(table.model):
        raise InputError("a deterministic model, such as local, has no randomness; use a model such as tsirelson")
    if max(flat(table.pef.table)) <= 1:
        raise InputError(
            "no entry of the table is above 1, so no trials can fill a block; design it from calibration data"
        )


def unproved(table: Verification) -> str:
    return f"the {factor_name(table.model)} is {table.verdict}, so it gives no bits; `verify` says why"


def spent_error(terms: Terms, started: int) -> str | None:
    """Why a series ends after so many blocks, if its errors leave no room for another."""
    if not terms.repeat or terms.allows_another(started):
        return None
    return (
        f"the run stops after block {started}, since one more would bring the total error to 1 or more; "
        f"for a longer run, choose a smaller {argument('error')}"
    )


@dataclass(frozen=True)
class Past:
    """What came before a series that a log continues: so many blocks were `started`, and have so many `trials`."""

    started: int = 0
    trials: int = 0
    seed_offset: int = 0
    guard: GuardState = field(default_factory=GuardState)


class Series:
    """What `Generator` and the generating from files share. `read_seed` gives the next bytes, or fewer at the end.

    If the run `may_resume`, a block that the trials leave unfinished can still grow. Then nothing is said of its
    outcomes, since the rule pays for a block's counts only once (proofs_notes/generation.md, "What is not promised").
    With `marks`, each block's entry has marks of its settings.
    """

    def __init__(
        self,
        table: Verification,
        terms: Terms,
        read_seed: Callable[[int], bytes],
        past: Past | None = None,
        *,
        may_resume: bool = False,
        marks: bool = False,
    ) -> None:
        require_usable(table)
        if not table:
            raise InputError(unproved(table))
        self.table, self._terms, self._may_resume, past = table, terms, may_resume, past or Past()
        self._rule = Rule.of(table.model, table.pef.beta, terms.error, terms.record_hash)
        self._recent: deque[Table[int]] = deque(maxlen=_RECENT_BLOCKS)
        self._given_up: deque[Table[int]] = deque(maxlen=_MOST_GIVEN_UP)
        """The blocks since the last that gave bits. They are short, so more of them are kept."""
        self._filling: Filling | None = None
        self._first_trial, self.started, self.stopped = past.trials, past.started, False
        self.guard = Guard(table.model, past.guard, most_marks=_MARKS_A_BLOCK * marks)
        self.seed = SeedUse(read_seed, source_bias_of(table.model.settings), is_shared=terms.reuse_seed)
        self.seed.offset = past.seed_offset

    @property
    def trials_under_way(self) -> int:
        return self._filling.contents.trials if self._filling else 0

    @property
    def usual_length(self) -> int | None:
        """The length of the longest recent block."""
        return max((sum(flat(counts)) for counts in self._recent), default=None)

    def pass_over(self, entry: Entry) -> None:
        """Move past a block that has ended, in this run or in the one that it continues."""
        self.guard.end_block(entry.counts)
        self._recent.append(entry.counts)
        self._given_up.append(entry.counts)
        if entry.bits:
            self._given_up.clear()
        self._filling = None
        self._first_trial += entry.trials
        self.seed.pass_over(entry)
        self.started += 1
        self.stopped = not self._terms.allows_another(self.started)

    def _current(self) -> Filling:
        if self._filling is None:
            if self._terms.adaptive and self._recent:
                from exact.search.adaptive import improved

                self.table = improved(self.table, total_counts(self._given_up or self._recent))
            self._filling = Filling(self.table.pef, self._rule, self._terms)
        return self._filling

    def fullness(self) -> float:
        return self._filling.fullness() if self._filling else 0.0

    def add_cells(self, cells: Cells) -> Iterator[Block]:
        """Take trials in order, and give each block as it ends."""
        while len(cells) and not self.stopped:
            filling = self._current()
            used = filling.add(cells)
            self.guard.add(cells[:used])
            cells = cells[used:]
            if filling.ending:
                yield self.end(filling)

    def finish(self) -> Block | None:
        """The trials have ended. Gives the block that was being filled, or an empty one to record a contradiction."""
        if self.stopped or not (self._filling or words_of(self.guard.noted, "contradiction")):
            return None
        block = self.end(self._current())
        self.stopped = True
        return block

    def end(self, filling: Filling) -> Block:
        """Judge a block whose trials the guard has had, and hash it if it may give bits."""
        block = self._judged(filling)
        if entry_of(block).ending not in ("full", "given-up"):
            self.stopped = True
            return block
        self.pass_over(entry_of(block))
        spent = spent_error(self._terms, self.started)
        return replace(block, warnings=(*block.warnings, spent)) if spent else block

    def _wanted(self, filling: Filling) -> int:
        if self._terms.bits is None:
            return self._rule.most_bits(filling.score(), filling.contents.totals, limits.HASH_OUTPUT_BITS)
        return self._terms.bits if filling.ending == "full" else 0

    def _judged(self, filling: Filling) -> Block:
        contents, bits = filling.contents, self._wanted(filling)
        if fault := impossible_cell(self.table.model, contents.cells):
            return self._block(contents, "contradicted", fault, ())
        segment, is_whole_run = Segment(self.table, contents.counts), self._terms.bits is None
        findings = self.guard.in_block(segment, bits, is_whole_run=is_whole_run)
        can_grow = self._may_resume and not bits and filling.ending != "given-up"
        blocking, doubts = obstacle(findings, self._terms.despite_doubts or can_grow), words_of(findings, "doubt")
        if blocking:
            ending: Ending = "doubted" if blocking.weight == "doubt" else "contradicted"
            return self._block(contents, ending, blocking.refusal(), doubts)
        if can_grow:
            reason = f"{self._lack(filling)}; its score is not shown, since more trials may yet be added to it"
            return self._block(contents, "unfinished", reason, ())
        return self._hashed(contents, bits, doubts) if bits else self._short(filling, doubts)

    def _block(self, contents: Contents, ending: Ending, reason: str | None, warnings: tuple[str, ...]) -> Block:
        """A block without bits."""
        digest = contents.sha256() if self._terms.record_hash else None
        return Block(
            verdict="rejected",
            reason=reason,
            bits=0,
            first_trial=self._first_trial,
            counts=contents.counts,
            leak_bits=self._rule.leak(contents.totals),
            field_bits=None,
            seed_offset=self.seed.offset,
            seed_bits=0,
            error=self._terms.error,
            side_information=strongest_side_information(self.table.model),
            warnings=warnings,
            output=b"",
            total_error=(self.started + 1) * self._terms.error,
            settings_bits=settings_bits(self.table.model.settings, contents.totals),
            _entry=Entry(
                ending, self.table.pef, contents.counts, digest, seed_offset=self.seed.offset, marks=self.guard.marks
            ),
        )

    def _lack(self, filling: Filling) -> str:
        return filling.reason if self._terms.bits else "the trials give not one byte"

    def _short(self, filling: Filling, doubts: tuple[str, ...]) -> Block:
        contents, wanted, reason = filling.contents, self._terms.bits or 8, self._lack(filling)
        if lacking := filling.shortfall(wanted):
            reason += f": for {wanted} bits, the score lacks {figure(lacking, up=True)}"
        hint = order_hint(self.table.pef.table, contents.counts, self._rule.shape)
        return self._block(contents, filling.ending or "unfinished", reason, (*doubts, *filter(None, [hint])))

    def _hashed(self, contents: Contents, bits: int, doubts: tuple[str, ...]) -> Block:
        price = self._rule.price(contents.totals, bits)
        size = -(-price.seed_bits // 8)
        seed, fault = self.seed.take(size)
        if len(seed) < size:
            reason = f"the seed has run out: this block needs {size} bytes from byte {self.seed.offset} on"
            return self._block(contents, "short-seed", f"{reason}, and {len(seed)} are there", doubts)
        if fault:
            return self._block(contents, "bad-seed", fault, doubts)
        plain = self._block(contents, "full", None, doubts)
        return replace(
            plain,
            verdict="proved",
            bits=bits,
            field_bits=price.field,
            seed_bits=price.seed_bits,
            output=contents.output(seed, price, bits),
            _entry=replace(entry_of(plain), bits=bits, seed_bytes=size, seed_sha256=hashlib.sha256(seed).hexdigest()),
        )
