"""A receipt as exact values, and as the JSON of docs/specification-receipt.md."""

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certificates.files.documents import dumps
from certificates.records.claims import RECEIPT_FORMAT, confirmed_tables
from certificates.records.values import encode, encode_definition, encode_settings, encode_shape
from exact.generation.blocks import Block, Ending, Terms, record_of
from exact.models.model import Model
from exact.models.settings import source_bias_of
from exact.models.tables import Table
from exact.proofs.pef import Pef
from exact.proofs.prices import Price, Rule


@dataclass(frozen=True)
class Entry:
    """One block of an accepted receipt."""

    ending: Ending
    pef: Pef
    counts: Table[int]
    sha256: str | None
    bits: int
    seed_bytes: int
    seed_sha256: str | None

    @property
    def trials(self) -> int:
        return sum(map(sum, self.counts))

    @property
    def output_bytes(self) -> int:
        return -(-self.bits // 8)


@dataclass(frozen=True)
class Receipt:
    model: Model
    error: Fraction
    block_bits: int | None
    entries: list[Entry]

    def rule(self, entry: Entry) -> Rule:
        return Rule.of(self.model, entry.pef.beta, self.error, entry.sha256 is not None)

    def price(self, entry: Entry) -> Price:
        return self.rule(entry).price(list(map(sum, entry.counts)), entry.bits)


def receipt_of(document: dict[str, Any]) -> Receipt:
    """The document must have passed its checker."""
    claim, tables, entries = document["claim"], confirmed_tables(document), []
    for block in claim["blocks"]:
        seed, counts = block.get("seed", {}), tuple(map(tuple, block["counts"]))
        pef, bits = tables[block["table"]].pef, block.get("bits", 0)
        entries.append(
            Entry(block["ending"], pef, counts, block.get("sha256"), bits, seed.get("bytes", 0), seed.get("sha256"))
        )
    return Receipt(tables[0].model, Fraction(claim["error"]), claim["block_bits"], entries)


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


def encode_block(block: Block, table: int) -> dict[str, Any]:
    """Nothing may be added that depends on the outcomes, since only these fields are paid for."""
    record = record_of(block)
    fields: dict[str, Any] = {"ending": record.ending, "table": table, "counts": encode(block.counts)}
    if record.trials_sha256:
        fields["sha256"] = record.trials_sha256
    if block.bits:
        seed = {"offset": block.seed_offset, "bytes": -(-block.seed_bits // 8), "sha256": record.seed_sha256}
        fields |= {"bits": block.bits, "seed": seed}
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
