"""From files of trials to uniform bits and their receipt (docs/generating.md)."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil

from certificates import log_checker
from certificates.files.bit_writer import ending_pipe, is_pipe, require_private
from certificates.files.output import is_same_file, privacy_warnings, require_writable
from certificates.files.streams import Path, Progress, Readable, as_paths, is_live
from certificates.readers.pefs import PefFile, origin_of
from certificates.readers.request import DataFormat, to_request
from certificates.readers.seeds import Seed, SeedFormat, require_independent
from certificates.tasks.delivery import ANEW, Delivery, side_files
from certificates.tasks.kept_seed import KeptSeed
from certificates.tasks.log_file import LogFile
from certificates.tasks.receipt_file import ReceiptFile
from certificates.tasks.running import Run
from certificates.tasks.seed_supply import LogSeed, ReceiptSeed, SeedSupply
from certificates.tasks.trial_stream import Part, TrialStream
from exact.errors import InputError, argument
from exact.generation.blocks import Block, Terms, entry_of, to_terms
from exact.generation.seed_use import Mismatch
from exact.generation.series import Past, require_usable, spent_error, unproved
from exact.models.settings import source_bias_of
from exact.numbers.parsing import Numeric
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
    those that went out in this call. Of a log, `blocks` has the last 100. The warnings name any that a stop has lost.
    """

    reason: str | None
    bits: int = 0
    blocks: tuple[Block, ...] = ()
    earlier_blocks: int = 0
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    written_bits: int = 0
    total_error: Fraction = Fraction(0)
    log_sha256: str | None = None
    """Of the last line of a log, for its operator to publish."""


def assumptions_of(file: PefFile, reuse_seed: bool = False) -> tuple[str, ...]:
    side, bias = strongest_side_information(file.model), source_bias_of(file.model.settings)
    return log_checker.assumptions(side, bias, reuse_seed)


def _planned_trials(file: PefFile, terms: Terms) -> int | None:
    """The trials that a block should take. They grow more slowly than its bits and the price of its error."""
    origin = origin_of(file)
    if not (origin.planned_block and origin.planned_error and terms.bits):
        return None
    bits, trials = origin.planned_block
    prices = [
        1 + error.denominator.bit_length() - error.numerator.bit_length()
        for error in (terms.error, origin.planned_error)
    ]
    return ceil(trials * max(terms.bits / max(bits, 1), prices[0] / prices[1], 1))


@dataclass(frozen=True)
class _Files:
    """`record` is the receipt or the log, and `kept` the file that keeps a live seed."""

    data: Sequence[Path]
    output: Path
    record: Path
    seed: Path
    kept: Path | None

    def require_apart(self, table: PefFile) -> None:
        sources, output = [*origin_of(table).sources, *self.data], self.output
        require_independent(self.seed, sources)
        require_writable(self.record, [*sources, self.seed])
        if os.path.exists(self.record) and not os.path.isfile(self.record):
            raise InputError(f"{self.record}: the receipt must be a file, so that a run can go on from it")
        if output != "-" and not is_pipe(output):
            require_writable(output, [*sources, self.seed])
        require_private(output, may_be_pipe=True)
        if _is_same(output, self.record):
            raise InputError(f"{self.record}: the receipt and the bits need a file each")
        if self.kept is not None:
            self._require_keepable(self.kept, sources)
        for path in filter(None, (*sources, self.seed, output, self.kept)):
            if any(_is_same(path, own) for own in side_files(self.record)):
                raise InputError(f"{path}: pefcert keeps a file of its own under this name; choose another")
            if path is not output and output != "-" and is_pipe(output) and _is_same(path, output):
                raise InputError(f"{output}: the bits need a pipe of their own")

    def _require_keepable(self, kept: Path, sources: Sequence[Path]) -> None:
        if not is_live(self.seed):
            raise InputError(f"{argument('keep_seed')} is for a pipe or a device, and this seed is a file already")
        require_writable(kept, sources)
        require_private(kept, may_be_pipe=False)
        is_anothers = os.path.exists(kept) and os.path.getsize(kept) and not os.path.exists(self.record)
        if is_anothers or _is_same(kept, self.output) or _is_same(kept, self.record):
            raise InputError(f"{kept}: the seed that is kept needs a new file of its own")


def _is_same(one: Path, other: Path) -> bool:
    return is_same_file(one, other) or os.path.realpath(one) == os.path.realpath(other)


def _record_path(receipt: Path | None, log: Path | None, needs_log: bool) -> Path:
    if (path := log or receipt) is None or (receipt is not None and (log is not None or needs_log)):
        raise InputError(
            f"give either {argument('receipt')} or {argument('log')}; "
            f"{argument('new_trials')} and {argument('reuse_seed')} need the log"
        )
    return path


def _with_receipt(
    path: Path, table: Verification, terms: Terms, delivery: Delivery, seed: Seed, notify: Callable[[str], object]
) -> tuple[ReceiptFile, SeedSupply]:
    receipt = ReceiptFile(path, table, terms)
    delivery.resume(receipt.earlier.entries, can_remake=not seed.is_live)
    return receipt, ReceiptSeed(seed, notify, receipt.earlier.entries, delivery.seeds)


def _result(run: Run, record: ReceiptFile | LogFile, delivery: Delivery, seed: Seed, plain: Generation) -> Generation:
    last, kept = run.blocks[-1] if run.blocks else None, [e for e in record.earlier.entries if e.ending != "doubted"]
    full, is_logged = [entry.bits for entry in kept if entry.bits], isinstance(record, LogFile)
    written = delivery.written * max([*full, run.bits // max(run.full, 1)])
    bits = record.tally.bits if isinstance(record, LogFile) else sum(full) + run.bits
    result = replace(plain, bits=bits, blocks=tuple(run.blocks), earlier_blocks=len(kept), written_bits=written)
    ending, reason = (entry_of(last).ending, last.reason) if last is not None else (None, "no block gave bits")
    if ending == "bad-seed":
        raise InputError(f"{seed.name}: {reason}; {seed.advice()}")
    if ending == "short-seed" and (is_logged or not bits):
        raise InputError(
            f"{seed.name}: {reason}; add to its end{', and give the same command again' * (not is_logged)}"
        )
    if ending in ("doubted", "contradicted") or not bits:
        return replace(result, reason=reason)
    if delivery.lost and len(delivery.lost) == len(full) + run.full:
        return replace(result, reason="all the bits of the receipt were lost in a stop")
    return replace(result, verdict="proved")


def generate(
    table: PefFile,
    data: Sequence[Readable],
    output: Path,
    *,
    seed: Path,
    receipt: Path | None = None,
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
    log: Path | None = None,
    new_trials: bool = False,
    reuse_seed: bool = False,
    keep_seed: Path | None = None,
) -> Generation:
    """Like `exact.Generator`, from files. `error` defaults to the one that the table was designed for, or 2^-64.

    1. The table is proved, and the files are neither its calibration data nor each other.
    2. If the receipt exists, its blocks are found again in the trials and the seed, and the run goes on after them.
    3. Each block is scored and tested, and is hashed if the rule allows it.
    4. Its receipt goes to disk, then its bits go to `output`, and then `on_block` is told of it.

    `on_notice` gets sentences that cannot wait for the end, such as how many bytes a live seed must now give.
    A `log` takes the place of the receipt, and only grows. With `new_trials`, the data follow its blocks, and do not
    hold them. With `reuse_seed`, its blocks share one seed. `keep_seed` is a file for the bytes of a live seed.
    """
    notify = on_notice or (lambda _: None)
    with ending_pipe(output), ExitStack() as stack:
        stated = (origin_of(table).planned_error or DEFAULT_ERROR) if error is None else error
        terms = to_terms(stated, bits, max_trials, repeat, adaptive, record_hash, despite_doubts)
        terms = replace(terms, reuse_seed=reuse_seed)
        files = _Files(as_paths(data), output, _record_path(receipt, log, new_trials or reuse_seed), seed, keep_seed)
        files.require_apart(table)
        source = stack.enter_context(closing(Seed(seed, seed_format, patient=True)))
        with reporting(progress):
            verification = verify(table.pef, table.model)
        require_usable(verification)
        if not verification:
            return Generation(verification.verdict, unproved(verification))
        stream = TrialStream([Part(table, files.data)], table.model.shape, data_format, None, for_bits=True)
        is_timed = bool(source_bias_of(table.model.settings)) and stream.is_live
        if is_timed and reuse_seed:
            raise InputError(
                "a weak seed may be shared only if it is drawn after the last trial; record the trials first"
            )

        delivery, past = Delivery(files.record, output, notify, stack), Past()
        record: ReceiptFile | LogFile
        if log is None:
            stream.look_ahead(Guard(table.model), progress)
            record, supply = _with_receipt(files.record, verification, terms, delivery, source, notify)
        else:
            request = to_request(data_format, table.model.shape)
            record = LogFile(log, verification, terms, request, stack, new_trials=new_trials)
            supply, delivery.is_endless = LogSeed(source, notify, record, is_shared=reuse_seed), True
            if new_trials:
                delivery.go_on(record.covered_bytes, is_cut=record.is_cut)
            else:
                delivery.resume(record.earlier.entries, can_remake=not source.is_live)
            past = record.start()
            stream.look_ahead(Guard(table.model, past.guard), progress)
        supply.must_be_new = is_timed and source.is_live
        if keep_seed is not None:
            supply.kept = KeptSeed(keep_seed, supply.last, supply.offset, stack, is_shared=reuse_seed)
        if is_timed and not source.is_live:
            delivery.warn(_OLD_SEED)
        run = Run(verification, record, past, delivery, supply, on_block)
        run.planned_trials = _planned_trials(table, terms)
        try:
            run.read(stream, progress)
        except Mismatch as mismatch:
            advice = f"if these trials are new, give {argument('new_trials')}" if log else ANEW
            raise InputError(f"{files.record}: the run cannot go on, since {mismatch}; {advice}") from None
        record.finish()
        delivery.finish(keep_note=source.is_live or log is not None)
    notes, warnings = stream.remarks()
    spent = None if run.blocks else spent_error(terms, run.series.started)
    told = run.blocks[-1].warnings if run.blocks else ()
    warnings += tuple(doubt for doubt in run.series.guard.doubts_of_files if doubt not in told)
    warnings += (*delivery.warnings, *privacy_warnings(output), *filter(None, [spent]))
    plain = Generation("rejected", None, assumptions=assumptions_of(table, reuse_seed), warnings=warnings, notes=notes)
    if isinstance(record, LogFile):
        plain = replace(plain, log_sha256=record.last, total_error=record.tally.started * terms.error)
    else:
        plain = replace(plain, total_error=record.blocks * terms.error)
    return _result(run, record, delivery, source, plain)
