"""A certificate that its checker has accepted, decoded once into typed values."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from certificates.records.claims import ConfirmedTable, confirmed_tables
from exact.models.tables import Table, flat, to_table
from exact.numbers.parsing import to_count, to_fraction
from exact.proofs.goals import Goal, to_side_information

if TYPE_CHECKING:
    from exact.generation.blocks import Receipt
    from exact.keys.table import KeyTable
    from exact.plausibility.parts import Counted


@dataclass(frozen=True)
class Run:
    """The terms of an entropy certificate. `hashes` are those of its data files, if it has them."""

    goal: Goal
    trials: int
    max_trials: int
    stopped_early: bool
    hashes: tuple[str, ...] | None


@dataclass(frozen=True)
class Key:
    """The terms of a key's length."""

    table: KeyTable
    counts: Table[int]
    key_trials: int
    disclosed: int
    error: Fraction
    bits: int


@dataclass(frozen=True)
class Accepted:
    """Each property is for the kinds that have it."""

    document: dict[str, Any]

    @property
    def kind(self) -> str:
        return str(self.document["kind"])

    @property
    def is_for_a_key(self) -> bool:
        return self.kind in ("key", "key-table", "key-refutation")

    @cached_property
    def tables(self) -> list[ConfirmedTable]:
        """The PEFs and QEFs. A key table is neither."""
        return [] if self.is_for_a_key else confirmed_tables(self.document)

    @cached_property
    def key(self) -> Key:
        from certificates.records.keys import table_of

        claim = self.document["claim"]
        counts, error = to_table(claim["counts"], to_count), Fraction(claim["error"])
        return Key(table_of(claim), counts, claim["key_trials"], claim["disclosed"], error, claim["bits"])

    @cached_property
    def receipt(self) -> Receipt:
        from certificates.records.receipts import receipt_of

        return receipt_of(self.document["claim"], self.tables)

    @cached_property
    def parts(self) -> list[Counted]:
        """The model and the counts of each segment or block."""
        if self.kind == "receipt":
            return [(self.receipt.model, entry.counts) for entry in self.receipt.entries]
        return [(table.model, table.counts) for table in self.tables if table.counts]

    @cached_property
    def run(self) -> Run:
        claim = self.document["claim"]
        target = None if claim["target_bits"] is None else Fraction(claim["target_bits"])
        side = to_side_information(claim.get("side_information"), self.tables[0].model)
        return Run(
            Goal(Fraction(claim["epsilon"]), Fraction(claim["kappa"]), target, side),
            sum(sum(flat(counts)) for _, counts in self.parts),
            claim["max_trials"],
            claim["stopped_early"],
            tuple(claim["data_sha256"]) if "data_sha256" in claim else None,
        )

    @property
    def claims_bits(self) -> bool:
        """Whether the claim falls if its assumptions are shown false. A bare estimate only gets a warning."""
        return self.kind != "entropy" or self.run.goal.bits is not None

    @property
    def calibration(self) -> list[Table[int]]:
        """The counts that a design was made from."""
        return [to_table(source["counts"], to_count) for source in self.document["claim"].get("calibration", [])]

    @property
    def distribution(self) -> Table[Fraction]:
        return to_table(self.document["claim"]["distribution"], to_fraction)
