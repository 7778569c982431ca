"""Do the work of an accepted entropy certificate or receipt again, from its trials, seed and output."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

from certificates import checker
from certificates.checker import Outcome
from certificates.files.streams import Path, Progress, Reader, blocks, name_of
from certificates.readers.request import DataFormat, to_request
from certificates.readers.seeds import Seed
from certificates.receipt_checker import DATA_NOT_CHECKED, ENDS_NOT_CHECKED, OUTPUT_NOT_CHECKED
from certificates.records.accepted import Accepted
from certificates.tasks.check_counts import rejected, weighed, without
from certificates.tasks.checking import Checked
from certificates.tasks.policy import Policy, design_of
from certificates.tasks.reused_data import CalibrationReused, listed_hashes
from certificates.tasks.trial_stream import Part, TrialStream
from exact.errors import InputError, argument, located
from exact.generation.replay import BlockReplay, Replay
from exact.generation.seed_use import Mismatch, SeedUse
from exact.models.settings import source_bias_of
from exact.models.shape import Shape
from exact.models.trials import Cells
from exact.numbers.rounding import in_ranges
from exact.plausibility.findings import Finding, obstacle
from exact.proofs.guard import Guard
from exact.proofs.segments import total_counts


def _as_logged(given: DataFormat, where: list[str], flip: list[str], shape: Shape) -> DataFormat:
    """A log says which rows are trials and how they were flipped."""
    logged = replace(given, where=where, flip=flip)
    ours, theirs = to_request(given, shape), to_request(logged, shape)
    if (ours.where and set(ours.where) != set(theirs.where)) or (ours.flips and set(ours.flips) != set(theirs.flips)):
        raise InputError(f"the log records its {argument('where')} and {argument('flip')}; leave them out")
    return logged


def stream_for(
    claim: Accepted,
    policy: Policy | None,
    data: Sequence[Path],
    data_format: DataFormat | None,
    progress: Progress | None,
    *,
    for_bits: bool,
) -> TrialStream:
    shape, stated = claim.tables[0].model.shape, claim.document["claim"]
    if "where" in stated:
        data_format = _as_logged(data_format or DataFormat(), stated["where"], stated["flip"], shape)
    return TrialStream([Part(design_of(policy), data)], shape, data_format, progress, for_bits=for_bits)


def _confirmed(checked: Checked, stream: TrialStream, words: str, *now_checked: str) -> Checked:
    outcome, (notes, warnings) = without(checked.outcome, *now_checked), stream.remarks()
    outcome = replace(outcome, claim=f"{outcome.claim} {words}", notes=notes, warnings=outcome.warnings + warnings)
    return replace(checked, outcome=outcome)


def _replayed_segments(claim: Accepted, stream: TrialStream, sink: Callable[[Cells], object] | None) -> list[Finding]:
    guard = Guard(claim.tables[0].model)
    replay, beyond = Replay(claim.parts, guard), 0
    for _, _, cells, counts, _ in stream.read(guard):
        if counts:
            beyond += replay.add_counts(counts)
            continue
        for piece in replay.add(cells):
            if sink:
                sink(piece.cells)
        guard.add(replay.rest, are_counted=False)
        beyond += len(replay.rest)
    digests = tuple(item.sha256 for item in stream.files)
    if claim.run.hashes not in (None, digests, listed_hashes(stream.files, stream.paths)):
        raise Mismatch("the SHA-256 of the files is not the certificate's; give the same files, in the same order")
    if not (replay.agrees and replay.is_complete):
        raise Mismatch("the trials do not give the certificate's counts")
    if beyond and not claim.run.stopped_early:
        raise Mismatch(f"the files hold {beyond} trials that the certificate leaves out")
    return guard.in_trials(total_counts(counts for _, counts in claim.parts))


def with_segments(
    checked: Checked,
    claim: Accepted,
    policy: Policy | None,
    stream: TrialStream,
    sink: Callable[[Cells], object] | None = None,
) -> Checked:
    """Hold an entropy certificate against its files. `sink` gets the trials that it counts."""
    try:
        findings = _replayed_segments(claim, stream, sink)
    except (Mismatch, CalibrationReused) as error:
        return rejected(f"data: {error}")
    checked = _confirmed(checked, stream, "The data files give these counts.", checker.DATA_NOT_CHECKED)
    return weighed(checked, claim, findings, "data", policy)


class _OutputFile:
    """The file that should hold the bits, compared a block at a time. A stop can have cost it whole blocks."""

    def __init__(self, path: Path) -> None:
        self._path, self._reader, self._ahead = path, Reader(blocks(path)), b""
        self.missing: list[int] = []
        self._awaited: tuple[int, bytes] | None = None
        """The first block since the last that was found."""

    def _peek(self, size: int) -> bytes:
        with located(name_of(self._path)):
            self._ahead += self._reader.read(max(size - len(self._ahead), 0))
        return self._ahead[:size]

    def compare(self, number: int, bits: bytes) -> None:
        if self._peek(len(bits)) == bits:
            self._ahead, self._awaited = self._ahead[len(bits) :], None
        else:
            self.missing.append(number)
            self._awaited = self._awaited or (number, bits)

    def require_nothing_else(self) -> None:
        """Part of a block may stand at the end."""
        number, bits = self._awaited or (0, b"")
        if not bits.startswith(self._peek(len(bits) + 1)):
            fault = f"does not hold the bits of block {number}" if number else "holds more bits than the receipt covers"
            raise Mismatch(f"the output file {fault}")


def _replayed_blocks(
    claim: Accepted, stream: TrialStream, seed: Seed | None, output: _OutputFile | None
) -> tuple[list[Finding], int]:
    """The doubts about the trials, and how many lie beyond the last block."""
    receipt, guard = claim.receipt, Guard(claim.receipt.model)
    replay, bias = BlockReplay(receipt, guard), source_bias_of(receipt.model.settings)
    use = SeedUse(seed.read if seed else bytes, bias, is_shared=receipt.terms.reuse_seed)
    doubts, beyond = dict[Finding, None](), 0
    for arrival in chain(stream.read(guard), [None]):
        cells, opens_file = (arrival.cells, arrival.opens_file) if arrival else (replay.rest[:0], False)
        for entry, filling in replay.add(cells, opens_file=opens_file, is_last=arrival is None):
            number, findings = replay.parts.done, guard.in_trials(entry.counts)
            if grave := obstacle(findings, despite_doubts=True):
                raise Mismatch(f"in block {number}, {grave.words}")
            doubts |= dict.fromkeys(findings)
            guard.end_block(entry.counts)
            if entry.bits and seed:
                piece = use.recorded(entry, number, seed.read)
                if output:
                    output.compare(number, filling.contents.output(piece, receipt.price(entry), entry.bits))
        beyond += len(replay.rest)
    replay.require_complete()
    beyond += replay.gaps.skipped
    if beyond and not receipt.terms.bits and receipt.entries and receipt.entries[-1].trials != receipt.terms.max_trials:
        raise Mismatch(
            f"the receipt is of one block of all the trials, and leaves out the last {beyond}; an end that is chosen "
            "afterwards can steer the bits. If the file has grown since, give it as it was"
        )
    if output:
        output.require_nothing_else()
    return [*doubts, *guard.noted], beyond


def with_blocks(
    checked: Checked,
    claim: Accepted,
    policy: Policy | None,
    stream: TrialStream,
    seed: Seed | None,
    output: Path | None,
) -> Checked:
    """Find each block of a receipt again in the trials, and with the seed and the output compute its bits again."""
    held = None if output is None else _OutputFile(output)
    try:
        findings, beyond = _replayed_blocks(claim, stream, seed, held)
    except (Mismatch, CalibrationReused) as error:
        return rejected(f"data: {error}")
    words = f"The data files give these blocks{f', and hold {beyond} more trials' * bool(beyond)}."
    words += " The seed is the one that they name." * bool(seed)
    words += " The output file holds the bits of all of them." * bool(held)
    checked = _confirmed(checked, stream, words, DATA_NOT_CHECKED, ENDS_NOT_CHECKED, *[OUTPUT_NOT_CHECKED] * bool(held))
    checked = weighed(checked, claim, list(dict.fromkeys(findings)), "data", policy)
    if checked.claim and held and held.missing:
        lack = f"data: the output file does not hold the bits of block {in_ranges(held.missing)}"
        return Checked(Outcome("undecided", reason=f"{lack}, as if the run was cut off; all else agrees"))
    return checked
