"""The log of a run on disk, which only grows, and from whose end alone a run can go on."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict
from typing import Any

from certificates import limits
from certificates.files.bit_writer import write_all
from certificates.files.locks import is_named, open_locked
from certificates.files.output import cannot_write, sync, write_atomically
from certificates.files.streams import BLOCK, Path
from certificates.log_checker import Tally, digest, is_log, table_name
from certificates.readers.request import Request
from certificates.records.claims import FOURTH_FORMAT
from certificates.records.receipts import encode_block, encode_table, encode_terms
from certificates.tasks.delivery import ANEW
from certificates.tasks.issuing import table_proof
from certificates.tasks.receipt_file import accepted_run, require_same_run
from exact import limits as exact_limits
from exact.errors import InputError, argument, located
from exact.generation.blocks import Entry, Receipt, Terms
from exact.generation.series import Past
from exact.models.shape import bits_of_a_trial
from exact.models.tables import in_rows
from exact.plausibility.marks import MARK_BYTES
from exact.proofs.guard import GuardState
from exact.proofs.prices import Rule
from exact.proofs.validity import Verification
from exact.search.planning import even_totals, longest_block

_TALLY_EVERY = 256
_NOT_OURS = "this file is no log, and would be lost; choose another name"


def _encoded(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields).encode() + b"\n"


class LogFile:
    """Opening it puts the terms and this start on disk.

    With `new_trials` only its end is read. Otherwise it is checked whole, and `earlier` has its blocks.
    """

    def __init__(
        self, path: Path, table: Verification, terms: Terms, request: Request, stack: ExitStack, *, new_trials: bool
    ) -> None:
        self._path, self._table, self._terms, self._new_trials = path, table, terms, new_trials
        self._stated = encode_terms(table.model, terms) | {
            "reuse_seed": terms.reuse_seed,
            "where": sorted(map("=".join, request.where)),
            "flip": sorted(map(str, request.flips)),
        }
        self.tally, self.earlier, self._pending = Tally(), Receipt(table.model, terms, []), list[bytes]()
        self.recent_seeds, self._marks = set[str](), list[bytes]()
        self.seed_start: str | None = None
        """What stands for the first bytes of this start's seed, until a block has recorded it."""
        if not (os.path.exists(path) and os.path.getsize(path)):
            self._create()
        self._descriptor = open_locked(path, os.O_RDWR, path)
        stack.callback(os.close, self._descriptor)
        with located(os.fspath(path)):
            self._read_end()
            self._require_may_go_on()
            if not new_trials and self.tally.blocks:
                self.earlier = Receipt(
                    table.model, terms, (found := accepted_run(path).receipt).entries, found.restarts
                )

    def _create(self) -> None:
        header = _encoded({"format": FOURTH_FORMAT, "kind": "log", "terms": self._stated})
        self.last = digest(header)
        self._add_table(self._table)
        write_atomically(self._path, [header, *self._pending])
        self._pending = []

    def _lines_backward(self) -> Iterator[bytes]:
        """The first is what follows the last whole line."""
        end, rest = os.fstat(self._descriptor).st_size, b""
        while end and len(rest) <= limits.JSON_BYTES:
            start = os.lseek(self._descriptor, max(end - max(BLOCK // 4, len(rest)), 0), os.SEEK_SET)
            rest, *lines = (os.read(self._descriptor, end - start) + rest).split(b"\n")
            yield from reversed(lines)
            end = start

    def _read_end(self) -> None:
        """Find the last tally and the marks of the last blocks, and require those lines to be chained."""
        with open(self._descriptor, "rb", closefd=False) as file:
            first = file.readline(limits.JSON_BYTES)
        if not (is_log(first) and first.endswith(b"\n")):
            raise InputError(_NOT_OURS)
        lines = self._lines_backward()
        self._cut = len(next(lines, b""))
        self._size = os.fstat(self._descriptor).st_size - self._cut
        later, tally, blocks, size, expected = list[dict[str, Any]](), None, 0, 0, None
        try:
            stated = json.loads(first)["terms"]
            for text in lines:
                if expected is None:
                    self.last = digest(text)
                if expected not in (None, digest(text)):
                    raise ValueError
                line, size = json.loads(text), size + len(text)
                kind, expected = line.pop("type"), line.pop("previous")
                if kind == "marks":
                    marks = bytes.fromhex(line["marks"])
                    self._marks += [marks[i : i + MARK_BYTES] for i in range(0, len(marks), MARK_BYTES)]
                self.recent_seeds.update([line["seed"]["sha256"]] if kind == "block" and "seed" in line else ())
                if tally is None and kind == "tally":
                    tally = Tally(**line)
                elif tally is None:
                    later.append(line | {"type": kind})
                blocks += kind == "block"
                if tally and (blocks > limits.REMEMBERED_BLOCKS or size > limits.JSON_BYTES):
                    break
            self.tally = tally or Tally()
            for line in reversed(later):
                self.tally.add(line, stated)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"this log has been changed, and `pefcert check` says where; {ANEW}") from None
        is_same = self._terms.adaptive or self.tally.table == table_name(encode_table(self._table.pef))
        require_same_run(stated, self._stated, is_same)

    def _require_may_go_on(self) -> None:
        tally, terms = self.tally, self._terms
        if tally.ending == "contradicted":
            raise InputError(f"the data of its last block contradict the assumptions, so no run can go on; {ANEW}")
        if tally.ending == "doubted" and not terms.despite_doubts:
            raise InputError(
                f"this run ended on a doubt about its data; {argument('despite_doubts')} takes it up again"
            )
        if (tally.started + 1) * terms.error >= 1:
            raise InputError(f"one more block would bring the total error to 1 or more; {ANEW}")
        if self._cut and not self._new_trials:
            raise InputError(
                "its last line was cut off, so the trials after the last block count as used; "
                f"give new ones, with {argument('new_trials')}"
            )
        if tally.blocks and self._new_trials and terms.reuse_seed and self._stated["source_bias"] != "0":
            raise InputError(f"a weak seed may be shared only by trials that came before it; {ANEW}")

    @property
    def covered_bytes(self) -> int:
        """Of the output. Each block's bits are whole bytes, unless it is the only one of its start."""
        bits = self._terms.bits
        return self.tally.bits // bits * -(-bits // 8) if bits else self.tally.bits // 8

    @property
    def is_cut(self) -> bool:
        return bool(self._cut)

    @property
    def seed_offset(self) -> int:
        """Where this start's seed begins. A line that was cut off may have been of a block with the longest seed."""
        if self._terms.reuse_seed or not self._cut:
            return self.tally.seed_used
        terms, shape = self._terms, self._table.model.shape
        longest = min(longest_block(self._table.model), terms.max_trials or exact_limits.TRIALS)
        rule = Rule.of(self._table.model, self._table.pef.beta, terms.error, terms.record_hash)
        bits = terms.bits or min(exact_limits.HASH_OUTPUT_BITS, longest * bits_of_a_trial(shape))
        return self.tally.seed_used + -(-rule.price(even_totals(self._table.model, longest), bits).seed_bits // 8)

    def start(self) -> Past:
        """Record this start, in place of any line that was cut off."""
        tally, offset = self.tally, self.seed_offset
        self._add("start", new_trials=self._new_trials, repeat=self._terms.repeat, seed_offset=offset)
        self._add("tally", **asdict(tally))
        self.save()
        if tally.blocks and not self._new_trials:
            return Past(started=tally.started - 1 - tally.blocks)
        counts = in_rows(tally.counts, self._table.model.shape.outputs) if tally.counts else None
        return Past(tally.started - 1, sum(tally.counts), offset, GuardState(counts, tuple(self._marks)))

    def _add(self, kind: str, **fields: Any) -> None:
        line = {"type": kind, "previous": self.last, **fields}
        self._pending.append(_encoded(line))
        self.last = digest(self._pending[-1])
        self.tally.add(line, self._stated)

    def _add_table(self, table: Verification) -> None:
        if self.tally.table != table_name(stated := encode_table(table.pef)):
            self._add("table", **stated, validity=table_proof(table))
            self._add("tally", **asdict(self.tally))

    def enter(self, entry: Entry, table: Verification) -> None:
        """Add a block in memory. Its marks come first, so that they outlast a cut in its own line."""
        self._add_table(table)
        start = {"seed_start": self.seed_start} if entry.bits and self.seed_start else {}
        self.seed_start = None if start else self.seed_start
        self._add("marks", marks=b"".join(entry.marks).hex(), **start)
        self._add("block", **{key: value for key, value in encode_block(entry, 0).items() if key != "table"})
        if self.tally.blocks % _TALLY_EVERY == 0:
            self._add("tally", **asdict(self.tally))

    def finish(self) -> None:
        """Require the file to be as we left it."""
        if not is_named(self._descriptor, self._path) or os.fstat(self._descriptor).st_size != self._size + self._cut:
            raise InputError(f"{self._path}: another program has moved or changed this log; put it back as it was")

    def save(self) -> None:
        """The lines are on disk when this returns. If they do not fit, the last stays cut off, and counts as used."""
        data, self._pending = b"".join(self._pending), []
        self.finish()
        try:
            os.lseek(self._descriptor, self._size, os.SEEK_SET)
            write_all(self._descriptor, data)
            sync(self._descriptor)
            if self._cut > len(data):
                os.ftruncate(self._descriptor, self._size + len(data))
        except OSError as error:
            with suppress(OSError):
                sync(self._descriptor)
            raise cannot_write(self._path, error) from None
        self._size, self._cut = self._size + len(data), 0
