"""From files of trials to uniform bits and their receipt (docs/generating.md)."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from certificates import receipt_checker
from certificates.files.delivery import is_pipe
from certificates.files.output import is_same_file, privacy_warnings, require_writable
from certificates.files.streams import InMemory, Path, Progress, Readable, as_paths, name_of
from certificates.readers.data import Data, DataReader, require_trials
from certificates.readers.pefs import PefFile, origin_of, readings_of
from certificates.readers.request import DataFormat
from certificates.readers.seeds import Seed, SeedFormat
from certificates.records.receipts import Receipt
from certificates.tasks.ledger import ANEW, Ledger
from certificates.tasks.replay import Mismatch, Replay, recorded_seed
from certificates.tasks.reuse import calibration_among, refuse_calibration_data, repeated_data
from exact.errors import InputError
from exact.generation.blocks import RECORDED, Block, record_of, to_terms
from exact.generation.series import Series, output_of, require_usable, unproved
from exact.models.settings import source_bias_of
from exact.models.trials import Cells
from exact.numbers.parsing import Numeric
from exact.progress import reporting
from exact.proofs.goals import strongest_side_information
from exact.proofs.prices import DEFAULT_ERROR
from exact.proofs.validity import Decided, Verification, verify


@dataclass(frozen=True)
class Generation(Decided):
    """The answer of `generate`. It never holds the bits.

    It is proved if some block of the receipt gave bits, and none was contradicted or in doubt. `blocks` are those of
    this call, and `earlier_blocks` were in the receipt already. `bits` counts the bits of both.
    """

    reason: str | None
    bits: int = 0
    blocks: tuple[Block, ...] = ()
    earlier_blocks: int = 0
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class _Enough(Exception):
    """The run has ended, so the rest of the trials need not be read."""


def assumptions_of(file: PefFile) -> tuple[str, ...]:
    return receipt_checker.assumptions(strongest_side_information(file.model), source_bias_of(file.model.settings))


class _Run:
    """Passes over the trials that the receipt already covers, and makes blocks of the rest."""

    def __init__(
        self,
        series: Series,
        table: Verification,
        ledger: Ledger,
        seed: Seed,
        on_block: Callable[[Block], object] | None,
    ) -> None:
        self._series, self._ledger, self._seed, self._on_block = series, ledger, seed, on_block
        self._table = table
        self._earlier = ledger.earlier or Receipt(table.model, Fraction(0), None, [])
        self._replay = Replay(self._earlier, series.guard.order)
        self._position, self._undelivered = 0, b""
        self.blocks: list[Block] = []

    def _pass_over(self, cells: Cells) -> Cells:
        earlier, series, seed = self._earlier, self._series, self._seed
        for entry, contents in self._replay.add(cells):
            is_missing = self._position + entry.output_bytes > self._ledger.delivered
            # A device never gives the same bytes twice, so there is nothing to pass over in it.
            if entry.bits and (is_missing or not seed.is_device):
                piece = recorded_seed(entry, self._replay.done, seed, series.seed_test)
                if is_missing:
                    self._undelivered += output_of(
                        contents, earlier.model.shape, piece, earlier.price(entry), entry.bits
                    )
            self._position += entry.output_bytes
            if self._replay.is_complete:
                self._ledger.deliver(self._undelivered)
                if entry.pef != self._table.pef:
                    self._table = verify(entry.pef, self._table.model)
            series.pass_over(self._table, entry.counts, entry.seed_bytes)
        return self._replay.rest

    def _settle(self, ended: Iterable[Block]) -> None:
        """The blocks that end in one chunk go to disk together, also if something fails after the first of them."""
        done: list[Block] = []
        try:
            for block in ended:
                if record_of(block).ending in RECORDED:
                    self._ledger.enter(block)
                done.append(block)
        finally:
            if recorded := [block for block in done if record_of(block).ending in RECORDED]:
                self._ledger.commit(recorded)
            for block in done:
                self.blocks.append(replace(block, output=b""))
                if self._on_block and record_of(block).ending != "bad-seed":
                    self._on_block(self.blocks[-1])

    def take(self, cells: Cells) -> None:
        self._settle(self._series.add_cells(self._pass_over(cells)))

    def finish(self, fault: str | None) -> None:
        self._replay.require_complete()
        self._settle(block for block in [self._series.finish(fault)] if block is not None)


def _require_files(file: PefFile, data: Sequence[Path], output: Path, receipt: Path, seed: Path) -> None:
    sources = [*origin_of(file).sources, *data]
    if any(source == seed or is_same_file(source, seed) for source in sources):
        raise InputError(f"{name_of(seed)}: the seed must be independent of the run, and this is one of its files")
    require_writable(receipt, [*sources, seed])
    if os.path.exists(receipt) and not os.path.isfile(receipt):
        raise InputError(f"{receipt}: the receipt must be a file, so that a run can go on from it")
    if output != "-" and not is_pipe(output):
        require_writable(output, [*sources, seed])
    if is_same_file(output, receipt) or os.path.realpath(output) == os.path.realpath(receipt):
        raise InputError(f"{receipt}: the receipt and the bits need a file each")


def _refuse_reused_files(file: PefFile, paths: Sequence[Path], reader: DataReader) -> None:
    """Blocks are written before a file has ended, so files that can be read twice are looked at first."""
    if not origin_of(file).calibration and len(paths) == 1:
        return
    lasting = [path for path in paths if isinstance(path, InMemory) or (path != "-" and os.path.isfile(path))]
    files, data = [], []
    # A fault in a file is reported when the run reaches it, with the blocks before it kept.
    with suppress(InputError):
        files = reader.sources(lasting)
        for path in files:
            data.append(reader.read_record(path))
    for item, path in zip(data, files, strict=False):
        require_trials(item, path)
    if data:
        refuse_calibration_data(file, data, files[: len(data)])
    if reason := repeated_data(data, files):
        raise InputError(f"{reason}; give each file once")


def _result(run: _Run, earlier: Receipt | None, seed: Seed, plain: Generation) -> Generation:
    entries, last = earlier.entries if earlier else [], run.blocks[-1] if run.blocks else None
    bits = sum(entry.bits for entry in entries) + sum(block.bits for block in run.blocks)
    result = replace(plain, bits=bits, blocks=tuple(run.blocks), earlier_blocks=len(entries))
    ending, reason = (record_of(last).ending, last.reason) if last is not None else (None, "no block gave bits")
    if ending == "bad-seed":
        raise InputError(f"{seed.name}: {reason}; {seed.advice()}")
    if ending == "short-seed" and not bits:
        raise InputError(f"{seed.name}: {reason}; add to its end, and give the same command again")
    if ending in ("doubted", "contradicted") or not bits:
        return replace(result, reason=reason)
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
) -> Generation:
    """Like `exact.Generator`, from files. `error` defaults to the one that the table was designed for, or 2^-64.

    1. The table is proved, and the files are neither its calibration data nor each other.
    2. If the receipt exists, its blocks are found again in the trials and the seed, and the run goes on after them.
    3. Each block is scored and tested, and is hashed if the rule allows it.
    4. Its receipt goes to disk, then its bits go to `output`, and then `on_block` is told of it.
    """
    stated = (origin_of(table).planned_error or DEFAULT_ERROR) if error is None else error
    terms = to_terms(stated, bits, max_trials, repeat, adaptive, record_hash, despite_doubts)
    data = as_paths(data)
    _require_files(table, data, output, receipt, seed)
    source = Seed(seed, seed_format)
    with reporting(progress):
        verification = verify(table.pef, table.model)
    require_usable(verification)
    if not verification:
        return Generation(verification.verdict, unproved(verification))
    shape, readings = table.model.shape, readings_of([table])
    _refuse_reused_files(table, data, DataReader(shape, data_format, progress, readings))
    series, starts = Series(verification, terms, source.read), origin_of(table).calibration_starts
    reader = DataReader(shape, data_format, None if bits else progress, readings, live=True, calibration_starts=starts)
    data, read = reader.sources(data), list[Data]()
    with Ledger(receipt, output, verification, terms) as ledger:
        run = _Run(series, verification, ledger, source, on_block)

        def take(cells: Cells) -> None:
            run.take(cells)
            if series.stopped:
                raise _Enough
            if progress and bits:
                progress("filling the block", int(100 * series.fullness()), 100)

        try:
            with suppress(_Enough):
                for path in data:
                    read.append(require_trials(reader.read_record(path, take), path))
            notes, warnings = [item.note for item in read], reader.finish()
            if len(read) < len(data):
                note, warnings = reader.left_off(data[len(read)])
                notes.append(note)
            run.finish(
                (calibration_among(table, read, data[: len(read)]) or repeated_data(read, data)) if read else None
            )
        except Mismatch as mismatch:
            raise InputError(f"{receipt}: the run cannot go on, since {mismatch}; {ANEW}") from None
    plain = Generation(
        "rejected", None, assumptions=assumptions_of(table), warnings=warnings + privacy_warnings(output)
    )
    return _result(run, ledger.earlier, source, replace(plain, notes=tuple(notes)))
