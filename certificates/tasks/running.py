"""A run under way: find the recorded blocks again, make blocks of the trials that follow, and deliver them."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from certificates.files.streams import Progress
from certificates.tasks.delivery import Delivery
from certificates.tasks.log_file import LogFile
from certificates.tasks.receipt_file import ReceiptFile
from certificates.tasks.reused_data import CalibrationReused
from certificates.tasks.seed_supply import SeedSupply
from certificates.tasks.trial_stream import TrialStream
from exact.generation.block_end import Filling
from exact.generation.blocks import RECORDED, Block, Entry, entry_of
from exact.generation.replay import BlockReplay
from exact.generation.seed_use import Mismatch
from exact.generation.series import Past, Series
from exact.models.trials import Cells
from exact.plausibility.findings import Finding
from exact.proofs.validity import Verification, verify

_KEPT_BLOCKS = 100
_OVERDUE_FACTOR = 10
"""So many times its planned length, a block may take without a warning."""


class Run:
    """`blocks` are those of this start, or for a log the last of them. They have given `bits` bits in `full` blocks."""

    def __init__(
        self,
        table: Verification,
        record: ReceiptFile | LogFile,
        past: Past,
        delivery: Delivery,
        supply: SeedSupply,
        on_block: Callable[[Block], object] | None,
    ) -> None:
        self._record, self._delivery, self._supply = record, delivery, supply
        self._earlier, self._on_block, self._is_logged = record.earlier, on_block, isinstance(record, LogFile)
        self.series = Series(table, self._earlier.terms, self._read_seed, past, may_resume=True, marks=self._is_logged)
        self._replay = BlockReplay(self._earlier, self.series.guard)
        self._in_doubt: Filling | None = None
        self._waiting: list[Block] = []
        self.blocks: deque[Block] = deque(maxlen=_KEPT_BLOCKS if self._is_logged else None)
        self.bits = self.full = 0
        self.planned_trials: int | None = None
        self._warned = -1, 0

    @property
    def has_ended(self) -> bool:
        return self.series.stopped and self._replay.parts.is_complete

    def _read_seed(self, size: int) -> bytes:
        if self._supply.seed.is_live:
            # This read may wait, and the blocks before it must not.
            self._deliver()
        return self._supply.read(size, self.series.started + 1)

    def _pass_over(self, entry: Entry, filling: Filling) -> None:
        number, series, seed = self._replay.parts.done, self.series, self._supply.seed
        if entry.bits and not seed.is_live:
            piece = series.seed.recorded(entry, number, seed.read)
            if self._delivery.needs(number):
                self._delivery.remade(number, filling.contents.output(piece, self._earlier.price(entry), entry.bits))
        if self._replay.parts.is_complete:
            self._delivery.catch_up()
            if entry.pef != series.table.pef:
                series.table = verify(entry.pef, series.table.model)
        if entry.ending != "doubted" or self._is_logged:
            series.pass_over(entry)
        elif filling.ending:
            self._settle([series.end(filling)])
        else:
            self._in_doubt = filling
        if self._replay.parts.is_complete:
            series.seed.offset = max(series.seed.offset, self._supply.offset)

    def _deliver(self) -> None:
        blocks, self._waiting = self._waiting, []
        recorded = [block for block in blocks if entry_of(block).ending in RECORDED]
        if recorded:
            outputs = {int(block.total_error / block.error): block.output for block in recorded if block.bits}
            self._delivery.commit(outputs, self._record.save)
        for block in blocks:
            self.blocks.append(replace(block, output=b""))
            self.bits, self.full = self.bits + block.bits, self.full + bool(block.bits)
            if self._on_block and entry_of(block).ending != "bad-seed":
                self._on_block(self.blocks[-1])

    def _settle(self, ended: Iterable[Block]) -> None:
        """The blocks that end in one chunk go to disk together, also if something fails after the first of them."""
        try:
            for block in ended:
                if entry_of(block).ending in RECORDED:
                    self._record.enter(entry_of(block), self.series.table)
                self._waiting.append(block)
        finally:
            self._deliver()

    def _watch(self) -> None:
        """Warn of a block that has taken far too long, and again at each tenfold length."""
        series, trials = self.series, self.series.trials_under_way
        usual = self.planned_trials or series.usual_length
        warned = self._warned[1] if self._warned[0] == series.started else 0
        if usual and self._earlier.terms.bits and trials > _OVERDUE_FACTOR * max(usual, warned):
            self._warned = series.started, trials
            basis = "its design planned" if self.planned_trials else "the blocks before it took"
            self._delivery.warn(
                f"a block has taken {trials} trials, where {basis} about {usual}; the source may have failed"
            )

    def take(self, cells: Cells, *, opens_file: bool = False, is_last: bool = False) -> None:
        for entry, filling in self._replay.add(cells, opens_file=opens_file, is_last=is_last):
            self._pass_over(entry, filling)
        if self._in_doubt and (len(self._replay.rest) or self._earlier.terms.bits):
            raise Mismatch(f"the counts of block {self._replay.parts.done} are on record, so it must not grow")
        self._settle(self.series.add_cells(self._replay.rest))
        self._watch()

    def _finish(self) -> None:
        self.take(self._replay.rest[:0], is_last=True)
        self._replay.require_complete()
        last = self.series.end(self._in_doubt) if self._in_doubt else self.series.finish()
        self._settle([] if last is None else [last])

    def read(self, stream: TrialStream, progress: Progress | None) -> None:
        trials = 0
        try:
            for arrival in stream.read(self.series.guard):
                self.take(arrival.cells, opens_file=arrival.opens_file)
                if self.has_ended:
                    break
                if progress:
                    # How full the block is would tell of its outcomes.
                    progress("trials", trials := trials + len(arrival.cells), None)
        except CalibrationReused as error:
            if not (self.blocks and self._replay.parts.is_complete):
                raise
            # The last blocks may hold the start of that stretch.
            self.series.guard.note(Finding("contradiction", str(error)))
        self._finish()
