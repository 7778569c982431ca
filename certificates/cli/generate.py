"""The command `pefcert generate`: turn trials into uniform bits, with a receipt or a log."""

import sys
from argparse import ArgumentParser, Namespace
from collections import deque
from collections.abc import Iterator
from contextlib import redirect_stdout

from certificates import receipt_checker
from certificates.cli import console, options, results
from certificates.files.bit_writer import ending_pipe, is_standard_output
from certificates.readers.pefs import PefFile
from certificates.readers.records import HERALD
from certificates.records.values import encode
from certificates.tasks.generation import Generation, assumptions_of, generate
from exact.generation.blocks import RECORDED, Block, entry_of
from exact.models.naming import model_name
from exact.models.settings import source_bias_of
from exact.numbers.rounding import bound
from exact.proofs.protocols import raw_chsh

EXAMPLE = (
    "pefcert generate examples/made-table.json examples/made-trials.csv --seed /dev/urandom "
    "-o uniform.bin --receipt receipt.json"
)
_FIELDS = (
    *("verdict", "reason", "bits", "first_trial", "trials", "counts", "leak_bits", "field_bits", "seed_offset"),
    *("seed_bits", "error", "total_error", "settings_bits", "side_information", "warnings"),
)


def arguments(parser: ArgumentParser) -> None:
    options.add_pef(parser, "TABLE")
    parser.add_argument(
        "data", nargs="+", metavar="DATA", help="trials, in the order that they happened; - for standard input"
    )
    options.add_seed(parser, "random bits that are independent of the run; each byte is used once", required=True)
    options.add_output(
        parser, "the bits: a file that only you can read, or - for a pipe", metavar="BITS", required=True
    )
    parser.add_argument("--receipt", metavar="FILE", help="it may be published; a run goes on from it")
    parser.add_argument(
        "--bits", type=options.count, metavar="K", help="end a block when it gives K bits (default: one block of all)"
    )
    parser.add_argument("--repeat", action="store_true", help="go on with further blocks until the trials end")
    parser.add_argument(
        "--error", metavar="S", help="each block's distance from uniform (default: the design's, or 2^-64)"
    )
    service = parser.add_argument_group("to run as a service")
    service.add_argument("--log", metavar="FILE", help="in place of --receipt: a record that only grows")
    service.add_argument("--continue", dest="new_trials", action="store_true", help="these trials follow the log's")
    service.add_argument("--reuse-seed", action="store_true", help="all blocks share one seed, under an assumption")
    service.add_argument("--keep-seed", metavar="FILE", help="keep the bytes that a pipe or a device gave")
    blocks = parser.add_argument_group("blocks")
    blocks.add_argument("--max-trials", type=options.count, metavar="N", help="end a block at N trials, full or not")
    blocks.add_argument("--adaptive", action="store_true", help="redesign the table between blocks, from the receipt")
    blocks.add_argument("--no-hash", action="store_true", help="leave the trials' SHA-256 out, which saves 256 bits")
    options.add_despite_doubts(blocks)
    options.add_data_format(parser, layout_flag="--data-layout")


class _Printer:
    """Prints each block as it is written. The conditions follow the first that gives bits."""

    def __init__(self, given: Namespace, file: PefFile) -> None:
        self._given, self._file, self._assumptions = given, file, assumptions_of(file, given.reuse_seed)
        self._told: set[str] = set()
        self.has_bits = False
        self.notices: deque[str] = deque(maxlen=200)

    def notice(self, words: str) -> None:
        self.notices.append(words)
        console.tell("note", words)

    def _conditions(self, block: Block) -> Iterator[str]:
        given, model = self._given, self._file.model
        yield f"  against: {block.side_information} side information, in {model_name(model)}"
        yield console.Brief(f"  error: {bound(block.error)}{' a block' * given.repeat}")
        yield console.Detail(f"  error: {receipt_checker.meaning(block.error)}")
        yield results.SCOPE
        yield results.cost_line(block.settings_bits, block.seed_bits) + ", which all blocks share" * given.reuse_seed
        yield from console.details("series", [receipt_checker.SERIES_LIMITS] * given.repeat)
        yield from results.padding_line(block.bits)
        yield from results.assumption_lines(self._assumptions)
        where, flip, weak = given.where or (), given.flip or (), bool(source_bias_of(model.settings))
        yield from results.special_assumption_lines(weak=weak, reuse_seed=given.reuse_seed, where=where, flip=flip)
        yield from console.details("assumes", (f"only the rows with {text} are trials, {HERALD}" for text in where))
        fixed = "a rule that was fixed before the run"
        yield from console.details("assumes", (f"the outcomes were flipped by {text}, {fixed}" for text in flip))
        yield from results.counts_line(None, raw_chsh(block.counts, model.shape))
        yield from results.table_lines(self._file.pef.table)
        yield console.Detail(f"  read: {results.reading_words(self._file)}")

    def __call__(self, block: Block) -> None:
        console.warn(warning for warning in block.warnings if warning not in self._told)
        self._told = set(block.warnings)
        trials = f"trials {block.first_trial + 1} to {block.first_trial + block.trials}"
        if block:
            lines = [
                f"proved: {block.bits} uniform bits from {trials}",
                *(() if self.has_bits else self._conditions(block)),
            ]
        elif entry_of(block).ending == "unfinished" and block.first_trial:
            lines = [f"left over: {trials}, which do not fill a block"]
        else:
            lines = [f"rejected: no bits from {trials}", f"  reason: {block.reason}"]
        self.has_bits |= bool(block)
        fields = {name: getattr(block, name) for name in _FIELDS} | {"assumptions": self._assumptions}
        fields |= results.SCOPE_FIELD
        if entry_of(block).ending not in RECORDED:
            fields["counts"] = None
        with redirect_stdout(sys.stderr if is_standard_output(self._given.output) else sys.stdout):
            console.show(self._given.json, encode(fields), lines)


def _closing(given: Namespace, result: Generation, printer: _Printer) -> Iterator[str]:
    record = "log" if given.log else "receipt"
    if result.earlier_blocks:
        more = "" if printer.has_bits else ", and there are no new ones"
        yield f"resumed: the {record} had {result.earlier_blocks} blocks already{more}"
    if not (result.blocks or result):
        yield f"{result.verdict}: {result.reason}"
    yield from (f"  read: {note}" for note in result.notes)
    if result.bits:
        covers = f", which now covers {result.bits}" * (result.bits != result.written_bits)
        kept = f"their {record} to {given.log or given.receipt}{covers}"
        yield f"  written: {result.written_bits} bits to {given.output}, and {kept}"
    if result.bits and (given.repeat or result.total_error > min((own.error for own in result.blocks), default=0)):
        yield f"  total error: {bound(result.total_error)}, for all the blocks of the {record}"
    if result.log_sha256:
        yield f"  last line: SHA-256 {result.log_sha256}"
    if result.bits and result.blocks and entry_of(result.blocks[-1]).ending in ("doubted", "contradicted"):
        yield "  the run ended on a fault in its data, which casts doubt on the earlier bits too"


def run(given: Namespace) -> int:
    with ending_pipe(given.output):
        return _run(given)


def _run(given: Namespace) -> int:
    file = options.pef_file(given, given.pef, beside_data=True)
    printer = _Printer(given, file)
    result = generate(
        file,
        given.data,
        given.output,
        seed=given.seed,
        receipt=given.receipt,
        bits=given.bits,
        repeat=given.repeat,
        error=given.error,
        max_trials=given.max_trials,
        adaptive=given.adaptive,
        record_hash=not given.no_hash,
        despite_doubts=given.despite_doubts,
        seed_format=given.seed_format or "raw",
        data_format=options.data_format(given, [file]),
        progress=console.progress,
        on_block=printer,
        on_notice=printer.notice,
        log=given.log,
        new_trials=given.new_trials,
        reuse_seed=given.reuse_seed,
        keep_seed=given.keep_seed,
    )
    console.warn(warning for warning in result.warnings if warning not in printer.notices)
    lines = list(_closing(given, result, printer))
    with redirect_stdout(sys.stderr if is_standard_output(given.output) else sys.stdout):
        if not given.json and lines:
            console.show(False, {}, lines)
        elif not (result.blocks or result):
            console.show(True, {"verdict": result.verdict, "reason": result.reason, "bits": 0}, ())
    return console.status([result.verdict])
