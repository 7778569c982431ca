"""What `pefcert check` asks of an accepted receipt, beyond what the stand-alone checker does."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from certificates.checker import FIT_NOT_CHECKED, Outcome
from certificates.files.streams import Path, Progress, Reader, blocks, name_of
from certificates.readers.data import DataReader, require_trials
from certificates.readers.pefs import readings_of
from certificates.readers.request import DataFormat
from certificates.readers.seeds import Seed
from certificates.receipt_checker import DATA_NOT_CHECKED, OUTPUT_NOT_CHECKED
from certificates.records.receipts import Receipt, receipt_of
from certificates.tasks.policy import Policy, design_of
from certificates.tasks.replay import Mismatch, Replay, recorded_seed
from certificates.tasks.reuse import calibration_among
from certificates.tasks.scrutiny import reused_calibration, with_doubts
from exact.errors import located
from exact.extractors.seeds import SeedTest
from exact.generation.guard import doubts_and_misfit
from exact.generation.series import output_of
from exact.models.settings import source_bias_of
from exact.models.tables import flat
from exact.models.trials import Cells
from exact.plausibility.doubts import equal_rows_doubt
from exact.plausibility.order import Order
from exact.proofs.segments import total_counts


def _without(outcome: Outcome, *checked: str) -> Outcome:
    return replace(outcome, not_checked=tuple(text for text in outcome.not_checked if text not in checked))


def scrutinised_receipt(outcome: Outcome, document: dict[str, Any], policy: Policy | None) -> Outcome:
    """The counts of each block with bits, and of all blocks together, are tested as `generate` tests them."""
    receipt, doubts = receipt_of(document), outcome.warnings
    tables = {f"block {number}": entry.counts for number, entry in enumerate(receipt.entries, 1) if entry.bits}
    everything = total_counts(entry.counts for entry in receipt.entries)
    if reason := reused_calibration({}, [entry.counts for entry in receipt.entries], policy):
        return Outcome("rejected", reason=reason)
    if everything not in tables.values():
        tables = {"all blocks": everything} | tables
    for name, counts in tables.items():
        found, cause = doubts_and_misfit(receipt.model, counts)
        if cause:
            return Outcome("rejected", reason=f"contradiction: in {name}, {cause}")
        doubts += tuple(f"in {name}, {doubt}" for doubt in found if len(doubts) < 4)
    if receipt.block_bits is None and (equal := equal_rows_doubt(everything)):
        doubts += (equal,)
    return with_doubts(replace(_without(outcome, FIT_NOT_CHECKED), warnings=()), doubts, policy)


class _Bits:
    """The file that should hold the output, compared a block at a time."""

    def __init__(self, path: Path) -> None:
        self._path, self._reader = path, Reader(blocks(path))
        self.matched = self.missing = 0

    def _next(self, size: int) -> bytes:
        with located(name_of(self._path)):
            return self._reader.read(size)

    def require(self, output: bytes, number: int) -> None:
        """A run that was stopped between its receipt and its bits lacks its last blocks."""
        held = self._next(len(output))
        if held and held != output:
            raise Mismatch(f"the output file does not hold the bits of block {number}")
        self.matched, self.missing = self.matched + bool(held), self.missing + (not held)

    def require_ended(self) -> None:
        if self._next(1):
            raise Mismatch("the output file holds more bits than the receipt covers")


class _Recount:
    def __init__(self, receipt: Receipt, seed: Seed | None, bits: _Bits | None) -> None:
        self._receipt, self._seed, self._bits = receipt, seed, bits
        self._order, self._test = Order(receipt.model), SeedTest(source_bias_of(receipt.model.settings))
        self.replay, self.beyond = Replay(receipt, self._order), 0

    def take(self, cells: Cells) -> None:
        for entry, contents in self.replay.add(cells):
            number = self.replay.done
            if fault := self._order.fault() or contents.outcomes.sign_of_sorting(flat(entry.counts)):
                raise Mismatch(f"in block {number}, {fault}")
            if entry.bits and self._seed:
                piece = recorded_seed(entry, number, self._seed, self._test)
                if self._bits:
                    price = self._receipt.price(entry)
                    self._bits.require(output_of(contents, self._receipt.model.shape, piece, price, entry.bits), number)
        self.beyond += len(self.replay.rest)


def recounted_receipt(
    outcome: Outcome,
    document: dict[str, Any],
    policy: Policy | None,
    data: Sequence[Path],
    seed: Seed | None,
    output: Path | None,
    data_format: DataFormat | None,
    progress: Progress | None,
) -> Outcome:
    """Find each block again in the trials, and with the seed and the output compute its bits again."""
    receipt, design, bits = receipt_of(document), design_of(policy), None if output is None else _Bits(output)
    recount = _Recount(receipt, seed, bits)
    reader = DataReader(receipt.model.shape, data_format, progress, readings_of([design] if design else []))
    data = reader.sources(data)
    try:
        read = [require_trials(reader.read_record(path, recount.take), path) for path in data]
        recount.replay.require_complete()
        if bits:
            bits.require_ended()
    except Mismatch as mismatch:
        return Outcome("rejected", reason=f"data: {mismatch}")
    if design and (reason := calibration_among(design, read, data)):
        return Outcome("rejected", reason=f"data: {reason}")
    words, warnings = "The data files give these blocks", outcome.warnings + reader.finish()
    words += f", and hold {recount.beyond} more trials." if recount.beyond else "."
    if seed:
        words += " The seed is the one that they name."
    if bits and bits.matched:
        words += f" The output file holds the bits of {f'the first {bits.matched}' if bits.missing else 'all'} of them."
    if bits and bits.missing:
        warnings += (f"the output file lacks the bits of the last {bits.missing} blocks, as if the run was cut off",)
    outcome = _without(outcome, DATA_NOT_CHECKED, *[OUTPUT_NOT_CHECKED] * bool(bits and not bits.missing))
    return replace(
        outcome, claim=f"{outcome.claim} {words}", warnings=warnings, notes=tuple(item.note for item in read)
    )
