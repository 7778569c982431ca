"""The receipt of a run on disk, which is whole whenever the run is stopped."""

import json
import os
from dataclasses import replace
from typing import Any

from certificates import limits, receipt_checker
from certificates.files.output import write_atomically
from certificates.files.streams import Path
from certificates.records.accepted import Accepted
from certificates.records.claims import RECEIPT_FORMAT
from certificates.records.receipts import ReceiptText, encode_block, encode_table, encode_terms
from certificates.tasks.checking import certificate_bytes, confirmed
from certificates.tasks.delivery import ANEW
from certificates.tasks.issuing import table_proof
from exact.errors import InputError, LimitError, argument, located
from exact.generation.blocks import Entry, Receipt, Terms
from exact.proofs.validity import Verification

_ARGUMENTS = {"error": "error", "block_bits": "bits", "max_trials": "max_trials", "adaptive": "adaptive"}
_ARGUMENTS |= {name: name for name in ("reuse_seed", "where", "flip")}
_A_YEAR = 365 * 24 * 3600


def accepted_run(path: Path) -> Accepted:
    """The receipt or log in a file, once its checker has passed it."""
    try:
        # The usual time limit is for strangers' files. A slow machine must not end a run of its own.
        found = confirmed(path, None, _A_YEAR)
    except InputError:
        raise InputError("this file is no receipt, and would be lost; choose another name") from None
    if found.claim is None or found.claim.kind != "receipt":
        raise InputError(f"no run can go on from this file ({found.outcome.reason or 'it is no receipt'}); {ANEW}")
    return found.claim


def require_same_run(claim: dict[str, Any], stated: dict[str, Any], is_same_table: bool) -> None:
    names = {field: argument(name) for field, name in _ARGUMENTS.items()} | {"hashed": argument("record_hash")}
    differing = [names.get(field, "the model") for field, value in stated.items() if claim.get(field) != value]
    if differing or not is_same_table:
        raise InputError(f"this file is of a run that differs in {[*differing, 'the table'][0]}; {ANEW}")


class ReceiptFile:
    """`earlier` has the blocks that were in the file already."""

    def __init__(self, path: Path, table: Verification, terms: Terms) -> None:
        self._path, stated = path, encode_terms(table.model, terms)
        self._text, self.earlier = ReceiptText(stated), Receipt(table.model, terms, [])
        self._is_written = False
        if os.path.exists(path):
            with located(os.fspath(path)):
                self._resume(accepted_run(path), table, stated)

    def _resume(self, accepted: Accepted, table: Verification, stated: dict[str, Any]) -> None:
        if accepted.document["format"] != RECEIPT_FORMAT:
            raise InputError(f"this file is a log; give it as {argument('log')}")
        claim, entries, terms = accepted.document["claim"], accepted.receipt.entries, self.earlier.terms
        require_same_run(claim, stated, accepted.tables[0].pef == table.pef)
        if len(entries) > 1 and not terms.repeat:
            raise InputError(f"this receipt is of a series of blocks; give {argument('repeat')} to go on with it")
        is_doubted = entries[-1].ending == "doubted"
        if is_doubted and not terms.despite_doubts:
            raise InputError(
                f"this run ended on a doubt about its data; {argument('despite_doubts')} takes it up again"
            )
        self.earlier = replace(self.earlier, entries=entries)
        for item, own in zip(claim["tables"], accepted.tables, strict=True):
            self._text.add_table(item, own.proof)
        # A block in doubt hashed nothing and took no seed, so it is judged and entered again.
        for block in claim["blocks"][: len(entries) - is_doubted]:
            self._text.add_block(block)

    def enter(self, entry: Entry, table: Verification) -> None:
        """Add a block to the receipt in memory."""
        text, stated = self._text, encode_table(table.pef)
        proof = None if stated in text.tables else table_proof(table)
        more = json.dumps([proof, encode_block(entry, 0)])
        if (
            len(text.lines) == receipt_checker.MAX_BLOCKS
            or text.size + 2 * len(more) > limits.JSON_BYTES
            or text.containers + more.count("[") + more.count("{") + 99 > limits.JSON_CONTAINERS
        ):
            raise LimitError(f"{self._path}: the receipt is at its limit of 50,000 blocks or 64 MiB; {ANEW}")
        if proof:
            text.add_table(stated, proof)
        text.add_block(encode_block(entry, text.tables.index(stated)))

    @property
    def blocks(self) -> int:
        return len(self._text.lines)

    def save(self) -> None:
        write_atomically(self._path, self._text.pieces())
        self._is_written = True

    def finish(self) -> None:
        """Mend the file, if another program has been at it since the last block."""
        if self._is_written and not (
            os.path.exists(self._path) and certificate_bytes(self._path) == b"".join(self._text.pieces())
        ):
            self.save()
