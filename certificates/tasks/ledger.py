"""The receipt and the bits of a run on disk. Whenever it is stopped, the receipt is whole and covers every bit."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from types import TracebackType
from typing import Any

from certificates import limits, receipt_checker
from certificates.files.delivery import Lock, Outlet
from certificates.files.output import write_atomically
from certificates.files.streams import Path
from certificates.records.receipts import Receipt, ReceiptText, encode_block, encode_table, encode_terms, receipt_of
from certificates.tasks.issuing import table_proof
from certificates.tasks.recheck import certificate_bytes
from exact.errors import InputError, LimitError, located
from exact.generation.blocks import Block, Terms, record_of
from exact.proofs.validity import Verification

ANEW = "for a new run, give a new receipt, a new output, new trials and a seed that has not been used"
_FLAGS = {
    "error": "--error",
    "block_bits": "--bits",
    "max_trials": "--max-trials",
    "hashed": "--no-hash",
    "adaptive": "--adaptive",
}


def _accepted(path: Path) -> dict[str, Any]:
    raw = certificate_bytes(path)
    try:
        outcome = receipt_checker.check(raw)
    except ValueError:
        raise InputError("this file is no receipt, and would be lost; choose another name") from None
    if outcome.kind != "receipt":
        raise InputError(f"no run can go on from this file ({outcome.reason or 'it is no receipt'}); {ANEW}")
    return dict(json.loads(raw))


def _require_same_run(claim: dict[str, Any], terms: dict[str, Any], table: Verification) -> None:
    differing = [_FLAGS.get(name, "the model") for name, value in terms.items() if claim.get(name) != value]
    if differing or claim["tables"][0] != encode_table(table.pef):
        raise InputError(f"this receipt is of a run that differs in {[*differing, 'the table'][0]}; {ANEW}")


class Ledger:
    """`earlier` is the receipt of the run that this one continues. Its first `delivered` bytes of output are out."""

    def __init__(self, path: Path, output: Path, table: Verification, terms: Terms) -> None:
        self._path, self._outlet = path, Outlet(output)
        self._text = ReceiptText(stated := encode_terms(table.model, terms))
        self._lock = Lock(path)
        try:
            with located(os.fspath(path)):
                self.earlier = self._resumed(table, terms, stated) if os.path.exists(path) else None
            self.delivered = self._delivered()
        except BaseException:
            self._lock.close()
            raise

    def _resumed(self, table: Verification, terms: Terms, stated: dict[str, Any]) -> Receipt:
        document = _accepted(self._path)
        claim, receipt = document["claim"], receipt_of(document)
        _require_same_run(claim, stated, table)
        if receipt.entries[-1].ending == "doubted":
            if not terms.despite_doubts:
                raise InputError("this run ended on a doubt about its data; --despite-doubts takes it up again")
            # That block hashed nothing and took no seed, so it is simply judged again.
            receipt = replace(receipt, entries=receipt.entries[:-1])
        for item, proof in zip(claim["tables"], document["proof"]["validity"], strict=True):
            self._text.add_table(item, proof)
        for block in claim["blocks"][: len(receipt.entries)]:
            self._text.add_block(block)
        return receipt

    def _delivered(self) -> int:
        """Bits are made again only if the lock file shows that they never got out, so none can be handed out twice."""
        recorded = sum(entry.output_bytes for entry in self.earlier.entries) if self.earlier else 0
        length, pending = self._outlet.length(), self._lock.pending
        if self._outlet.is_pipe or length == recorded:
            self._lock.note(None)
            return recorded
        if self.earlier is None:
            raise InputError(f"{self._outlet.path}: this file exists, and no receipt covers it; choose another name")
        if pending is None or not pending <= length < recorded:
            raise InputError(
                f"{self._outlet.path}: the receipt covers {recorded} bytes, and this file has {length}; "
                f"put the file back as it was. Otherwise, {ANEW}"
            )
        return pending

    def __enter__(self) -> "Ledger":
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._outlet.close()
        self._lock.close()

    def deliver(self, data: bytes) -> None:
        """Write bits that the receipt on disk covers."""
        if data:
            self._outlet.write(data, self.delivered)
            self.delivered += len(data)
        self._lock.note(None)

    def enter(self, block: Block) -> None:
        """Add a block to the receipt in memory."""
        text, table = self._text, record_of(block).table
        stated = encode_table(table.pef)
        proof = None if stated in text.tables else table_proof(table)
        more = json.dumps([proof, encode_block(block, 0)])
        if (
            len(text.lines) == receipt_checker.MAX_BLOCKS
            or text.size + 2 * len(more) > limits.JSON_BYTES
            or text.containers + more.count("[") + more.count("{") + 99 > limits.JSON_CONTAINERS
        ):
            raise LimitError(f"{self._path}: the receipt is at its limit of 50,000 blocks or 64 MiB; {ANEW}")
        if proof:
            text.add_table(stated, proof)
        text.add_block(encode_block(block, text.tables.index(stated)))

    def commit(self, blocks: Sequence[Block]) -> None:
        """Put the receipt on disk, and only then the bits of these blocks, which have been entered."""
        data = b"".join(block.output for block in blocks)
        if data and not self._outlet.is_pipe:
            self._lock.note(self.delivered)
        write_atomically(self._path, self._text.pieces())
        self.deliver(data)
