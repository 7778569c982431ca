"""A receipt as exact values, and as the JSON of docs/specification-receipt.md."""

import json
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from certificates.files.documents import dumps
from certificates.records.claims import RECEIPT_FORMAT, ConfirmedTable
from certificates.records.values import encode, encode_definition, encode_settings, encode_shape
from exact.generation.blocks import Entry, Receipt, Terms
from exact.models.model import Model
from exact.models.settings import source_bias_of
from exact.proofs.pef import Pef


def entry_in(block: dict[str, Any], pef: Pef) -> Entry:
    """A block that has passed its checker."""
    seed, counts = block.get("seed", {}), tuple(map(tuple, block["counts"]))
    taken = seed.get("offset", 0), seed.get("bytes", 0), seed.get("sha256")
    return Entry(block["ending"], pef, counts, block.get("sha256"), block.get("bits", 0), *taken)


def terms_in(claim: dict[str, Any]) -> Terms:
    bits, error = claim["block_bits"], Fraction(claim["error"])
    return Terms(
        error,
        bits,
        claim["max_trials"],
        bits is not None,
        claim["adaptive"],
        claim["hashed"],
        False,
        claim.get("reuse_seed", False),
    )


def receipt_of(claim: dict[str, Any], tables: Sequence[ConfirmedTable]) -> Receipt:
    entries = [entry_in(block, tables[block["table"]].pef) for block in claim["blocks"]]
    return Receipt(tables[0].model, terms_in(claim), entries)


def encode_terms(model: Model, terms: Terms) -> dict[str, Any]:
    """The fields of the claim that are fixed before the first block."""
    return {
        "model": encode_definition(model),
        **encode_shape(model),
        **encode_settings(model),
        "source_bias": encode(source_bias_of(model.settings)),
        "error": encode(terms.error),
        "block_bits": terms.bits,
        "max_trials": terms.max_trials,
        "hashed": terms.record_hash,
        "adaptive": terms.adaptive,
    }


def encode_table(pef: Pef) -> dict[str, Any]:
    return {"beta": encode(pef.beta), "pef": encode(pef.table)}


def encode_block(entry: Entry, table: int) -> dict[str, Any]:
    fields: dict[str, Any] = {"ending": entry.ending, "table": table, "counts": list(map(list, entry.counts))}
    if entry.sha256:
        fields["sha256"] = entry.sha256
    if entry.bits:
        seed = {"offset": entry.seed_offset, "bytes": entry.seed_bytes, "sha256": entry.seed_sha256}
        fields |= {"bits": entry.bits, "seed": seed}
    return fields


class ReceiptText:
    """A receipt that grows. Each table and block is encoded once, and a block takes one line."""

    def __init__(self, terms: dict[str, Any]) -> None:
        self._terms = "".join(f"  {json.dumps(key)}: {dumps(value, '  ')},\n" for key, value in terms.items()).encode()
        self.tables: list[dict[str, Any]] = []
        self._proofs: list[bytes] = []
        self.lines: list[bytes] = []
        self.size, self.containers = len(self._terms), self._terms.count(b"[") + self._terms.count(b"{")

    def _counted(self, text: str) -> bytes:
        self.size += len(text) + 8
        self.containers += text.count("[") + text.count("{")
        return text.encode()

    def add_table(self, table: dict[str, Any], proof: dict[str, Any]) -> None:
        self._counted(json.dumps(table))
        self.tables.append(table)
        self._proofs.append(self._counted(json.dumps(proof)))

    def add_block(self, block: dict[str, Any]) -> None:
        self.lines.append(self._counted(json.dumps(block)))

    def pieces(self) -> list[bytes]:
        between = b",\n   "
        tables = between.join(json.dumps(table).encode() for table in self.tables)
        return [
            b'{\n "format": "%s",\n "kind": "receipt",\n "claim": {\n' % RECEIPT_FORMAT.encode() + self._terms,
            b'  "tables": [\n   %s\n  ],\n  "blocks": [\n   ' % tables,
            between.join(self.lines),
            b'\n  ]\n },\n "proof": {\n  "validity": [\n   %s\n  ]\n }\n}\n' % between.join(self._proofs),
        ]
