"""From files of trials to uniform bits and their receipt (docs/generating.md)."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from certificates import receipt_checker
from certificates.files.bit_writer import ending_pipe, is_pipe, require_private
from certificates.files.output import is_same_file, privacy_warnings, require_writable
from certificates.files.streams import Path, Progress, Readable, as_paths
from certificates.readers.pefs import PefFile, origin_of
from certificates.readers.request import DataFormat
from certificates.readers.seeds import Seed, SeedFormat, require_independent
from certificates.tasks.delivery import ANEW, Delivery, side_files
from certificates.tasks.receipt_file import ReceiptFile
from certificates.tasks.reused_data import CalibrationReused
from certificates.tasks.seed_supply import SeedSupply
from certificates.tasks.trial_stream import Part, TrialStream
from exact.errors import InputError
from exact.generation.block_end import Filling
from exact.generation.blocks import RECORDED, Block, Entry, entry_of, to_terms
from exact.generation.replay import BlockReplay, Mismatch, require_recorded_seed
from exact.generation.series import Series, require_usable, spent_error, unproved
from exact.models.settings import source_bias_of
from exact.models.trials import Cells
from exact.numbers.parsing import Numeric
from exact.plausibility.findings import Finding
from exact.progress import reporting
from exact.proofs.goals import strongest_side_information
from exact.proofs.guard import Guard
from exact.proofs.prices import DEFAULT_ERROR
from exact.proofs.validity import Decided, Verification, verify

_OLD_SEED = (
    "with a weak source, each block's seed must be drawn after its last trial, and a seed file beside live trials "
    "may be older; give a pipe from the source"
)


@dataclass(frozen=True)
class Generation(Decided):
    """The answer of `generate`. It never holds the bits.

    It is proved if some block of the receipt gave bits, and none was contradicted or in doubt. `blocks` are those of
    this call, and `earlier_blocks` were in the receipt already. `bits` counts the bits of both, and `written_bits`
    those that went out in this call. The warnings name any that a stop has lost.
    """

    reason: str | None
    bits: int = 0
    blocks: tuple[Block, ...] = ()
    earlier_blocks: int = 0
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    written_bits: int = 0


def assumptions_of(file: PefFile) -> tuple[str, ...]:
    return receipt_checker.assumptions(strongest_side_information(file.model), source_bias_of(file.model.settings))


class _Run:
    """Finds the blocks of the receipt again, and makes blocks of the trials that follow."""

    def __init__(
        self,
        table: Verification,
        receipt: ReceiptFile,
        delivery: Delivery,
        seed: Seed,
        supply: SeedSupply,
        on_block: Callable[[Block], object] | None,
    ) -> None:
        self._receipt, self._delivery, self._seed, self._supply = receipt, delivery, seed, supply
        self._earlier, self._on_block = receipt.earlier, on_block
        self.series = Series(table, self._earlier.terms, self._read_seed, may_resume=True)
        self._replay = BlockReplay(self._earlier, self.series.guard)
        self._in_doubt: Filling | None = None
        self._waiting: list[Block] = []
        self.blocks: list[Block] = []

    @property
    def has_ended(self) -> bool:
        return self.series.stopped and self._replay.parts.is_complete

    def _read_seed(self, size: int) -> bytes:
        if self._seed.is_live:
            # This read may wait, and the blocks before it must not.
            self._deliver()
        return self._supply.read(size, self.series.started + 1, self.series.seed_test)

    def _pass_over(self, entry: Entry, filling: Filling) -> None:
        number, series = self._replay.parts.done, self.series
        if entry.bits and not self._seed.is_live:
            require_recorded_seed(entry, number, piece := self._seed.read(entry.seed_bytes), series.seed_test)
            if self._delivery.needs(number):
                self._delivery.remade(number, filling.contents.output(piece, self._earlier.price(entry), entry.bits))
        if self._replay.parts.is_complete:
            self._delivery.catch_up()
            if entry.pef != series.table.pef:
                series.table = verify(entry.pef, series.table.model)
        if entry.ending != "doubted":
            series.pass_over(entry)
        elif filling.ending:
            self._settle([series.end(filling)])
        else:
            self._in_doubt = filling

    def _deliver(self) -> None:
        blocks, self._waiting = self._waiting, []
        recorded = [block for block in blocks if entry_of(block).ending in RECORDED]
        if recorded:
            outputs = {int(block.total_error / block.error): block.output for block in recorded if block.bits}
            self._delivery.commit(outputs, self._receipt.save)
        for block in blocks:
            self.blocks.append(replace(block, output=b""))
            if self._on_block and entry_of(block).ending != "bad-seed":
                self._on_block(self.blocks[-1])

    def _settle(self, ended: Iterable[Block]) -> None:
        """The blocks that end in one chunk go to disk together, also if something fails after the first of them."""
        try:
            for block in ended:
                if entry_of(block).ending in RECORDED:
                    self._receipt.enter(entry_of(block), self.series.table)
                self._waiting.append(block)
        finally:
            self._deliver()

    def take(self, cells: Cells) -> None:
        for entry, filling in self._replay.add(cells):
            self._pass_over(entry, filling)
        if self._in_doubt and (len(self._replay.parts.rest) or self._earlier.terms.bits):
            raise Mismatch(f"the counts of block {self._replay.parts.done} are on record, so it must not grow")
        self._settle(self.series.add_cells(self._replay.parts.rest))

    def finish(self) -> None:
        self._replay.require_complete()
        last = self.series.end(self._in_doubt) if self._in_doubt else self.series.finish()
        self._settle([] if last is None else [last])

    def read(self, stream: TrialStream, progress: Progress | None) -> None:
        trials = 0
        try:
            for arrival in stream.read(self.series.guard):
                self.take(arrival.cells)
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
        self.finish()


def _require_files(file: PefFile, data: Sequence[Path], output: Path, receipt: Path, seed: Path) -> None:
    sources = [*origin_of(file).sources, *data]
    require_independent(seed, sources)
    require_writable(receipt, [*sources, seed])
    if os.path.exists(receipt) and not os.path.isfile(receipt):
        raise InputError(f"{receipt}: the receipt must be a file, so that a run can go on from it")
    if output != "-" and not is_pipe(output):
        require_writable(output, [*sources, seed])
    require_private(output, may_be_pipe=True)

    def is_same(one: Path, other: Path) -> bool:
        return is_same_file(one, other) or os.path.realpath(one) == os.path.realpath(other)

    if is_same(output, receipt):
        raise InputError(f"{receipt}: the receipt and the bits need a file each")
    for path in (*sources, seed, output):
        if any(is_same(path, own) for own in side_files(receipt)):
            raise InputError(f"{path}: pefcert keeps a file of its own under this name; choose another")
        if path is not output and output != "-" and is_pipe(output) and is_same(path, output):
            raise InputError(f"{output}: the bits need a pipe of their own")


def _result(run: _Run, earlier: Sequence[Entry], delivery: Delivery, seed: Seed, plain: Generation) -> Generation:
    last, kept = run.blocks[-1] if run.blocks else None, [entry for entry in earlier if entry.ending != "doubted"]
    full = [own.bits for own in (*kept, *map(entry_of, run.blocks)) if own.bits]
    written = delivery.written * max(full, default=0)
    result = replace(plain, bits=sum(full), blocks=tuple(run.blocks), earlier_blocks=len(kept), written_bits=written)
    ending, reason = (entry_of(last).ending, last.reason) if last is not None else (None, "no block gave bits")
    if ending == "bad-seed":
        raise InputError(f"{seed.name}: {reason}; {seed.advice()}")
    if ending == "short-seed" and not full:
        raise InputError(f"{seed.name}: {reason}; add to its end, and give the same command again")
    if ending in ("doubted", "contradicted") or not full:
        return replace(result, reason=reason)
    if len(delivery.lost) == len(full):
        return replace(result, reason="all the bits of the receipt were lost in a stop")
    return replace(result, verdict="proved")


def generate(
    table: PefFile,
    data: Sequence[Readable],
    output: Path,
    *,
    seed: Path,
    receipt: Path,
    bits: int | None = None,
    repeat: bool = False,
    error: Numeric | None = None,
    max_trials: int | None = None,
    adaptive: bool = False,
    record_hash: bool = True,
    despite_doubts: bool = False,
    seed_format: SeedFormat = "raw",
    data_format: DataFormat | None = None,
    progress: Progress | None = None,
    on_block: Callable[[Block], object] | None = None,
    on_notice: Callable[[str], object] | None = None,
) -> Generation:
    """Like `exact.Generator`, from files. `error` defaults to the one that the table was designed for, or 2^-64.

    1. The table is proved, and the files are neither its calibration data nor each other.
    2. If the receipt exists, its blocks are found again in the trials and the seed, and the run goes on after them.
    3. Each block is scored and tested, and is hashed if the rule allows it.
    4. Its receipt goes to disk, then its bits go to `output`, and then `on_block` is told of it.

    `on_notice` gets sentences that cannot wait for the end, such as how many bytes a live seed must now give.
    """
    notify = on_notice or (lambda _: None)
    with ending_pipe(output), ExitStack() as stack:
        stated = (origin_of(table).planned_error or DEFAULT_ERROR) if error is None else error
        terms = to_terms(stated, bits, max_trials, repeat, adaptive, record_hash, despite_doubts)
        _require_files(table, data := as_paths(data), output, receipt, seed)
        source = stack.enter_context(closing(Seed(seed, seed_format, patient=True)))
        with reporting(progress):
            verification = verify(table.pef, table.model)
        require_usable(verification)
        if not verification:
            return Generation(verification.verdict, unproved(verification))
        stream = TrialStream([Part(table, data)], table.model.shape, data_format, None, for_bits=True)
        stream.look_ahead(Guard(table.model), progress)

        delivery = Delivery(receipt, output, notify, stack)
        record = ReceiptFile(receipt, verification, terms)
        earlier = record.earlier.entries
        delivery.resume(earlier, can_remake=not source.is_live)
        is_timed = bool(source_bias_of(table.model.settings)) and stream.is_live
        if is_timed and not source.is_live:
            delivery.warn(_OLD_SEED)
        supply = SeedSupply(source, earlier, delivery.seeds, notify, must_be_new=is_timed and source.is_live)
        run = _Run(verification, record, delivery, source, supply, on_block)
        try:
            run.read(stream, progress)
        except Mismatch as mismatch:
            raise InputError(f"{receipt}: the run cannot go on, since {mismatch}; {ANEW}") from None
        record.finish()
        delivery.finish(keep_note=source.is_live)
    notes, warnings = stream.remarks()
    spent = None if run.blocks else spent_error(terms, len(earlier))
    told = run.blocks[-1].warnings if run.blocks else ()
    warnings += tuple(doubt for doubt in run.series.guard.doubts_of_files if doubt not in told)
    warnings += (*delivery.warnings, *privacy_warnings(output), *filter(None, [spent]))
    plain = Generation("rejected", None, assumptions=assumptions_of(table), warnings=warnings, notes=notes)
    return _result(run, earlier, delivery, source, plain)
